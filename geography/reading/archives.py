"""Compressed files, opened in memory and within the limit on size."""

import gzip
import io
import zipfile
import zlib
from pathlib import PurePosixPath

from geography.errors import InputError
from geography.files import MOST_BYTES, TOO_LARGE

GZIP, ZIP, PARQUET = b"\x1f\x8b", b"PK\x03\x04", b"PAR1"  # the bytes that such files start with


def gunzipped(data: bytes) -> bytes:
    if not data.startswith(GZIP):
        return data
    try:
        data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MOST_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"the gzip file is damaged ({error})") from None
    if len(data) > MOST_BYTES:
        raise InputError(TOO_LARGE)
    return data


def members(data: bytes) -> dict[PurePosixPath, bytes]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            files = [
                each
                for each in archive.infolist()
                if not each.is_dir() and "__MACOSX" not in each.filename
            ]
            if sum(each.file_size for each in files) > MOST_BYTES:
                raise InputError(TOO_LARGE)
            return {PurePosixPath(each.filename): archive.read(each) for each in files}
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        RuntimeError,
        NotImplementedError,
        UnicodeError,
    ) as error:
        raise InputError(f"the zip file cannot be opened ({error})") from None

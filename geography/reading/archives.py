"""Compressed files, opened in memory and within the limit on size."""

import gzip
import io
import lzma
import zipfile
import zlib
from pathlib import PurePosixPath

from geography.errors import InputError
from geography.files import MOST_BYTES, TOO_LARGE

# The bytes that such files start with.
GZIP = b"\x1f\x8b"
ZIP = b"PK\x03\x04"
PARQUET = b"PAR1"

MOST_MEMBERS = 10_000

_DAMAGED_ZIP = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    OSError,
    EOFError,
    RuntimeError,
    ValueError,
)


def gunzipped(data: bytes) -> bytes:
    """The content of a gzip file. Any other file comes back as it is."""
    if not data.startswith(GZIP):
        return data
    try:
        content = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MOST_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"the gzip file is damaged ({error})") from None
    if len(content) > MOST_BYTES:
        raise InputError(TOO_LARGE)
    return content


def members(data: bytes) -> dict[PurePosixPath, bytes]:
    """The content of each file in a zip archive, without those that macOS adds."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            files = [each for each in archive.infolist() if _is_users_file(each)]
            if len(files) > MOST_MEMBERS:
                raise InputError(f"it holds over {MOST_MEMBERS:,} files, which is the limit")
            if sum(each.file_size for each in files) > MOST_BYTES:
                raise InputError(TOO_LARGE)
            return {PurePosixPath(each.filename): _content(archive, each) for each in files}
    except InputError:
        raise
    except _DAMAGED_ZIP as error:
        raise InputError(f"the zip file cannot be opened ({error})") from None


def _is_users_file(member: zipfile.ZipInfo) -> bool:
    name = PurePosixPath(member.filename).name
    if not name or name.startswith("._") or "__MACOSX" in member.filename:
        return False
    return not member.is_dir()


def _content(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    with archive.open(member) as file:
        # With a size, a member that understates its own is not unpacked whole.
        return file.read(member.file_size + 1)

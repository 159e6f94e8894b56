"""The maps that are more than one file: a Shapefile, and a GeoPackage that is being edited."""

from __future__ import annotations

from pathlib import Path

SHAPEFILE_SIDES = (".shx", ".dbf", ".prj", ".cpg")
LOG = "-wal"  # after a GeoPackage's whole name


def side_files(path: Path) -> dict[str, Path]:
    """The files that belong to this one, by the name that they would have in its own spelling."""
    try:
        if path.suffix.lower() == ".shp":
            return _beside_shapefile(path)
        log = Path(f"{path.resolve()}{LOG}")
        return {path.name + LOG: log} if log.is_file() and log.stat().st_size else {}
    except (OSError, ValueError, RuntimeError):  # reading the file itself will say what is wrong
        return {}


def _beside_shapefile(path: Path) -> dict[str, Path]:
    """Names match in any case, as they do on Windows and macOS."""
    by_name = {each.name.lower(): each for each in sorted(path.parent.iterdir())}
    found = {}
    for suffix in SHAPEFILE_SIDES:
        exact = path.with_suffix(suffix)
        side = exact if exact.is_file() else by_name.get(exact.name.lower())
        if side is not None and side.is_file():
            found[exact.name] = side
    return found

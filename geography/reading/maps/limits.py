"""How large a map may be. `docs/maps.md` states these limits."""

from collections.abc import Iterator
from contextlib import contextmanager

import shapely

from geography.errors import InputError

MOST_FEATURES = 2_000_000
MOST_POINTS = 20_000_000  # in the features that are used
MOST_IN_TEXT = 12_000_000  # points, lists or elements, each of which takes some 150 bytes to parse
MOST_CROSSINGS = 100_000  # of one polygon's edges; repair takes time and memory for each
LONGEST_OUTLINE = 250_000  # degrees in all; measuring an area puts 20 points on each
DEEPEST = 100  # collections within collections, or folders within folders

_ADVICE = "simplify the map, or save only the part that you need"


def check_count(count: float, most: int, things: str) -> None:
    """Refuse a map that has more than `most` of these things."""
    if count > most:
        raise InputError(f"it has over {most:,} {things}, which is the limit; {_ADVICE}")


@contextmanager
def within_memory(file: object) -> Iterator[None]:
    """Refuse a map that is inside the limits and still too much for this machine."""
    too_large = InputError(f"{file}: there is not enough memory to read it; {_ADVICE}")
    try:
        yield
    except MemoryError:
        raise too_large from None
    except shapely.errors.GEOSException as error:
        if "bad_alloc" in str(error):
            raise too_large from None
        raise InputError(f"{file}: its shapes cannot be worked with ({error})") from None

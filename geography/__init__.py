"""License areas, sites, distances, coverage and conflicts. Knows nothing of money or time."""

from geography.errors import InputError, InputWarning
from geography.reading.areas import Areas, read_areas
from geography.surface import EARTH, PLANE

__all__ = ["EARTH", "PLANE", "Areas", "InputError", "InputWarning", "read_areas"]

"""The forms that an area, a license and sites can take, and the keys that go with each."""

from __future__ import annotations

from geography.errors import InputError
from market.validation import Invalid, Model
from scenarios.loading import map_schema, table_schema

Forms = dict[str, tuple[str, ...]]  # for the key that decides a form, the keys that go with it

_MAP_FILE = tuple(map_schema.MapFile.model_fields)
_SITE_FILE = (*table_schema.TableFile.model_fields, "layer", "geometry", "weight", "id", "in_turn")
_COLUMNS = ("frequency_column", "cost_column", "start_column", "end_column")

AREA: Forms = {"file": _MAP_FILE, "bbox": (), "polygon": (), "width": ("height",)}
LICENSE: Forms = {
    "shape": ("radius", "width", "height", "centers"),
    "file": _MAP_FILE + _COLUMNS,
    "bbox": (),
    "polygon": (),
}
PIECES: Forms = {"shape": ("size",), "file": _MAP_FILE}
SITES: Forms = {
    "file": (*_SITE_FILE, "scatter", "within"),
    "at": ("scatter", "within"),
    "clusters": ("spread", "within"),
    "within": (),
}


def form_of(table: Model, forms: Forms, optional: bool = False) -> str | None:
    """The key that decides a table's form. A key of another form would be ignored: an error."""
    given = [key for key in type(table).model_fields if getattr(table, key) is not None]
    form = next((key for key in forms if key in given), None)
    if form is None:
        if given or not optional:
            needed = [key for key in forms if key != "within"]
            raise InputError(f"needs one of the keys {', '.join(needed)}")
        return None
    for key in given:
        if key != form and key not in forms[form]:
            alone = " alone" if form == "within" else ""
            raise Invalid((key,), f"has no meaning beside `{form}`{alone}")
    return form

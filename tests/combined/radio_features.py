"""The features that take the place of interference distances. They run after all the others."""

from itertools import combinations

from tests.combined.features import feature

_MASTS = [(0.412, 0.537), (0.583, 0.461), (0.139, 0.871), (0.907, 0.223), (0.45, 0.35)]
_IDS = [f"mast {number}" for number in range(len(_MASTS))]
# Each model, with a limit at which the masts below reach some way across the map.
_MODELS = [
    ({"name": "log-distance", "exponent": 2.8}, -108),
    ("free-space", -76),
    ("3gpp-rma", -112),
    ("3gpp-uma", -128),
    ("hata", -118),
]


def _remove_distances(draft):
    bands = draft.settings.get("bands", {}).values()
    for table in (draft.table("geography"), *draft.populations("sellers").values(), *bands):
        table.pop("interference_distance", None)
        table.pop("path_loss", None)
    timeline = draft.settings.get("timeline", [])
    timeline[:] = [
        event for event in timeline if "geography.interference_distance" not in event.get("set", {})
    ]


def _masts(draft, dice):
    rows = [
        {"id": _IDS[row]} | draft.place(*point) | {"dBm": 36 + 2 * row, "height (m)": 9 + 8 * row}
        for row, point in enumerate(_MASTS)
    ]
    return {"file": draft.table_file(rows)} | dice.pick({}, {"in_turn": True})


def _power(dice):
    return dice.pick(40, [30, 47], {"dist": "uniform", "low": 35, "high": 45})


def _levels(dice, limit):
    return {"limit_dbm": limit} | dice.pick({}, {"margin_db": 3})


@feature
def radio(draft, dice):
    """Conflicts from powers and heights, which are drawn or stand in the table of sites."""
    if not draft.corner or not dice.chance(0.5):
        return
    _remove_distances(draft)
    model, limit = dice.pick(*_MODELS)
    draft.settings["radio"] = {"model": model, "mhz": 1900} | _levels(dice, limit)
    draft.settings["radio"] |= dice.pick({}, {"receiver_height": "6 ft"})
    for key, table in draft.populations("buyers").items():
        table["power_dbm"] = _power(dice)
        table["height"] = dice.pick("25 m", {"dist": "uniform", "low": "6 m", "high": "60 m"})
        if key != "buyers.replay" and dice.chance(0.4):
            table["sites"] = _masts(draft, dice) | dice.pick({}, {"scatter": draft.distance(0.1)})
            table |= {"power_dbm": {"column": "dBm"}, "height": {"column": "height"}}
        elif "members" not in table and dice.chance(0.3):
            draft.add_event(at=draft.time(1.5), set={f"{key}.power_dbm": 33})


@feature
def own_conflicts(draft, dice):
    """A user's conflict graph, or table of losses, between the sites of a table."""
    has_other_rule = draft.random_conflicts or "radio" in draft.settings
    if has_other_rule or "replay" in draft.settings["buyers"] or not dice.chance(0.2):
        return
    _remove_distances(draft)
    buyers = draft.populations("buyers").values()
    for table in buyers:
        table["sites"] = _masts(draft, dice)
        table.pop("radius", None)
    pairs = [{"source": one, "target": other} for one, other in combinations(_IDS, 2)]
    kind = dice.pick("graph", "complement", "frequencies", "losses", "losses")
    if kind == "losses":
        rows = [pair | {"loss": 120.5 + 3 * row} for row, pair in enumerate(pairs[1:])]
        draft.settings["radio"] = {"model": {"file": draft.table_file(rows)}} | _levels(dice, -95)
        for table in buyers:
            table["power_dbm"] = dice.pick({"column": "dBm"}, _power(dice))
        return
    rows = pairs[::2]
    if kind == "frequencies":
        rows = [pair | {"frequency": ("A", "", "B")[row % 3]} for row, pair in enumerate(pairs)]
    complement = {"complement": True} if kind == "complement" else {}
    draft.table("geography")["conflicts"] = {"file": draft.table_file(rows)} | complement


@feature
def protected_areas(draft, dice):
    """Incumbents at a point or in an area, with values of their own or from their file."""
    has_model = "mhz" in draft.settings.get("radio", {})
    if not has_model or not dice.chance(0.6):
        return
    limit = draft.settings["radio"]["limit_dbm"]
    form = dice.pick("at", "bbox", "polygon", "file")
    if form == "file":
        boxes = [(0, 0, 0.1, 0.1), (0.9, 0.85, 1, 1)]
        properties = [{"limit": limit - 2, "ft": 20}, {"limit": limit + 6, "ft": 30}]
        table = {
            "area": {"file": draft.map_file(boxes, properties)},
            "limit_dbm": {"column": "limit"},
            "height": {"column": "ft", "unit": "ft"},
        }
    else:
        areas = {
            "at": {"at": draft.point(0.13, 0.07)},
            "bbox": draft.bbox(0.85, 0.1, 0.95, 0.3),
            "polygon": {"polygon": [draft.point(*at) for at in [(0, 1), (0.2, 1), (0, 0.8)]]},
        }
        table = {"area": areas[form], "name": "radar", "limit_dbm": limit}
    sellers = draft.populations("sellers").values()
    frequencies = [name for each in sellers for name in each.get("frequencies", [])]
    if frequencies and dice.chance(0.6):
        table["frequencies"] = [dice.pick(*frequencies)]
    draft.settings["protected"] = [table]


def transmitter_keys(draft):
    """What a new population of buyers must say, beside the draft's rule of interference."""
    first = next(iter(draft.settings["buyers"].values()))
    if "height" in first:
        return {"power_dbm": 40, "height": "25 m"}
    if "power_dbm" in first or "conflicts" in draft.table("geography"):
        return {key: first[key] for key in ("sites", "power_dbm") if key in first}
    return {}

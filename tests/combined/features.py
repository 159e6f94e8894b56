"""One function for each feature, which may write it into a draft. They run in this order.

A feature takes every amount from the draft's units, and rolls the same dice in any frame. With
rolls of 0 it adds as little as it can, which is what shrinking relies on. It keeps clear of the
pairs that the docs say are refused, and of no others.
"""

import math

from agents.strategies import STRATEGIES
from agents.strategies.bandits import Bandit
from agents.switching.estimators import ESTIMATORS, ORACLE
from agents.switching.policies import POLICIES
from market.clearing import Mechanism
from market.mechanisms import MECHANISMS
from tests.combined.options import mechanism_of, options_of, some_options

FEATURES = {}

_HALVES = [(0, 0, 0.5, 1), (0.5, 0, 1, 1)]
_THIRDS = [(0, 0, 0.3, 1), (0.3, 0, 1, 0.4), (0.3, 0.4, 1, 1)]
_OVERLAPPING = [(0, 0, 0.7, 1), (0.4, 0, 1, 1)]
# The first lie on borders, and at the very interference distance from one another.
_ROUND_POINTS = [(0.5, 0.5), (0.3, 0.5), (0.5, 0.7), (0.8, 0.9), (0.3, 0.4)]
_POINTS = [(0.412, 0.537), (0.583, 0.461), (0.139, 0.871), (0.907, 0.223)]


def feature(function):
    """Have every generated scenario pass through this function of a draft and its dice."""
    FEATURES[function.__name__] = function
    return function


def _prices(draft, dice, low, high):
    """A quantity of money, mostly between these two amounts."""
    middle = round((low + high) / 2, 6)
    listed = [draft.price(each) for each in (low, middle, high)]
    kind = dice.pick(
        *("uniform", "uniform", "uniform", "constant", "list", "column"),
        *("normal", "lognormal", "exponential", "gamma"),
    )
    if kind == "column":
        rows = [{"price": each} for each in [*listed, listed[1]]]
        return {"file": draft.table_file(rows), "column": "price"}
    return {
        "uniform": {"dist": kind, "low": listed[0], "high": listed[2]},
        "constant": listed[1],
        "list": listed,
        "normal": {"dist": kind, "mean": listed[1], "sd": draft.price(0.2), "low": 0},
        "lognormal": {"dist": kind, "median": listed[1], "sigma": 1.3},
        "exponential": {"dist": kind, "rate": 1 / listed[1], "high": draft.price(2)},
        "gamma": {"dist": kind, "a": 2, "scale": draft.price(middle / 2)},
    }[kind]


def _values(draft, dice):
    return _prices(draft, dice, *dice.pick((0.2, 1), (0.6, 1.2), (0, 0.8)))


def _costs(draft, dice):
    return _prices(draft, dice, *dice.pick((0, 0.4), (0.1, 0.3), (0.2, 0.8)))


def _spread(dice, convert, low, high):
    """A constant, or a uniform quantity, in the units that `convert` gives."""
    uniform = {"dist": "uniform", "low": convert(low), "high": convert(high)}
    return dice.pick(convert(high), convert(low), uniform)


def _moment(draft, dice):
    """A time within the run, in periods: mostly that of an auction."""
    return dice.pick(*range(draft.rounds)) + dice.pick(0, 1, 1, 0.5, 0.3)


def _area(draft, dice):
    form = dice.pick("bbox", "polygon", "file")
    if form == "file":
        return {"file": draft.map_file(dice.pick(_HALVES, _THIRDS, _OVERLAPPING))}
    if form == "polygon":
        corners = [(0, 0), (1, 0.1), (0.9, 1), (0.5, 0.7), (0.1, 0.9)]
        return {"polygon": [draft.point(*corner) for corner in corners]}
    return draft.bbox(*dice.pick((0, 0, 1, 1), (0.3, 0.1, 0.9, 0.7)))


def _sites(draft, dice):
    form = dice.pick("clusters", "at", "file", "map")
    if form == "map":
        people = [{"people": count} for count in (1, 5, 2)]
        return {"file": draft.map_file(_THIRDS, people)} | dice.pick({}, {"weight": "people"})
    if form == "clusters":
        return {"clusters": dice.pick(1, 2), "spread": draft.distance(0.15)}
    points = dice.pick(_POINTS, _ROUND_POINTS)
    if form == "at":
        sites = {"at": [draft.point(*point) for point in points]}
    else:
        rows = [draft.place(*point) | {"people": 1 + row} for row, point in enumerate(points)]
        sites = {"file": draft.table_file(rows)} | dice.pick({}, {"weight": "people"})
    scatter = {"scatter": draft.distance(0.1)}
    within = {"within": dice.pick(draft.bbox(0.1, 0.1, 1, 1), draft.bbox(0, 0, 1, 0.95))}
    return sites | dice.pick({}, {}, scatter, scatter | within)


def _mechanism(draft, dice, names=tuple(MECHANISMS.entries)):
    name = dice.pick(*names)
    return {"name": name} | some_options(draft, dice, MECHANISMS, name)


def _mechanisms(draft):
    auctioneer = draft.settings["auctioneer"]
    return [auctioneer[key] for key in ("start", "then") if key in auctioneer]


def _all_serve(draft, ability):
    return all(getattr(mechanism_of(choice).serves, ability) for choice in _mechanisms(draft))


def _solves(draft):
    names = [choice["name"] for choice in _mechanisms(draft)]
    return "optimum" in names or any(Mechanism(name).promises.one_sided for name in names)


def _can_afford_hindsight(draft):
    """It clears a round again for each order and price, so solvers get only the smallest books."""
    return not _solves(draft) or (len(draft.populations()) == 2 and draft.rounds <= 4)


def _is_visitors(table):
    return "rate" in table or "per_round" in table


@feature
def clock(draft, dice):
    """The seed, the rounds, an awkward period and the lease cycle."""
    draft.rounds = dice.pick(3, 4, 5, 6, 8)
    draft.period = dice.pick(1, 1, 0.1, 0.3, 0.7, 15, 1 / 3)
    draft.cycle = dice.pick(1, 1, 2, 3, 1.5, 0.5)
    draft.round_prices = dice.chance(0.25)
    draft.settings |= {
        "format": 1,
        "seed": dice.pick(*range(50)),
        "rounds": draft.rounds + draft.frame.more_rounds,
        "period": dice.pick(draft.time(1), draft.time(1), f"{draft.time(1)} min"),
    }
    if draft.cycle != 1:
        draft.settings["lease_cycle"] = draft.time(draft.cycle)


@feature
def surface(draft, dice):
    """A plane with or without a unit, a random conflict graph, or a real map."""
    geography = draft.table("geography")
    kind = dice.pick("plane", "plane", "plane", "meters", "chance", "real", "real")
    draft.in_meters = kind == "meters"
    if kind == "real":
        draft.corner = dice.pick((-98, 30), (20, 69), (179.8, -17))
        geography["crs"] = "EPSG:4326"
    if kind == "chance":
        geography["conflict_probability"] = dice.pick(0.4, 0, 1)
    else:
        geography["interference_distance"] = draft.distance(dice.pick(0.2, 0.5, 0, 2))
    geography["region"] = _area(draft, dice)
    if dice.chance(0.2) and not draft.corner:
        geography["region"] = draft.bbox(0, 0, 1, 1)
        if not (draft.frame.east or draft.frame.north):
            geography["region"] = {"width": draft.distance(1), "height": draft.distance(1)}


@feature
def buyers(draft, dice):
    """One or two populations of visitors or residents."""
    for name in dice.pick(["phones"], ["phones", "links"]):
        arrivals = dice.pick(
            {"per_round": 3},
            {"rate": draft.rate(3)},
            {"rate": draft.rate(0.7)},
            {"members": 3, "each_round": True},
            {"members": 2, "rate": draft.rate(3)},
        )
        draft.table("buyers")[name] = arrivals | {"value": _values(draft, dice)}


@feature
def sellers(draft, dice):
    """One or two populations of residents or visitors, which may share frequencies."""
    for name in dice.pick(["towers"], ["towers", "radars"]):
        table = dice.pick(
            {"members": 2},
            {"members": 3, "each_round": True},
            {"per_round": 2},
            {"rate": draft.rate(2)},
        )
        table["cost"] = _costs(draft, dice)
        if dice.chance(0.5):
            table["frequencies"] = dice.pick(["A", "B"], ["A"], ["B", "C"])
        draft.table("sellers")[name] = table


@feature
def mechanism(draft, dice):
    """Any mechanism. Many serve one channel only, so the others get turns of their own."""
    several = [name for name, each in MECHANISMS.entries.items() if each().serves.several_channels]
    names = dice.pick(several, list(MECHANISMS.entries))
    draft.table("auctioneer")["start"] = _mechanism(draft, dice, names)


@feature
def switch(draft, dice):
    """A second mechanism, and a policy that is mostly keen enough to reach it."""
    if not dice.chance(0.55):
        return
    name = dice.pick(*POLICIES.entries, "treasury-guard")
    policy = {"policy": name} | some_options(draft, dice, POLICIES, name, chance=0.85)
    required = {"at-round": {"round": 2}, "sample-count": {"bids": 1}}
    keeps = name == "treasury-guard" or dice.chance(0.3)
    then = _mechanism(draft, dice, ["district-d"] if keeps else list(MECHANISMS.entries))
    draft.table("auctioneer").update(switch=required.get(name, {}) | policy, then=then)


@feature
def fallback(draft, dice):
    """Alarms that go off easily."""
    if "then" in draft.table("auctioneer") and dice.chance(0.4):
        drift = {"drift": 0.77, "window": dice.pick(1, 2)}
        floor = {"floor": dice.pick(0, draft.price(3))}
        alarms = dice.pick(drift, floor, drift | floor)
        draft.table("auctioneer")["fallback"] = alarms | dice.pick({}, {"wait": 1})


@feature
def estimator(draft, dice):
    """An estimator or the oracle, and what it remembers."""
    auctioneer = draft.table("auctioneer")
    if mechanism_of(auctioneer["start"]).serves.needs_priors:
        name = ORACLE
    elif dice.chance(0.8 if "then" in auctioneer else 0.3):
        name = dice.pick(*ESTIMATORS.entries, ORACLE)
    else:
        return
    chosen = {"name": name}
    if name != ORACLE:
        chosen |= some_options(draft, dice, ESTIMATORS, name)
    history = {"per_population": True, "refit": False, "window": 2, "forget": 0.3}
    for key, value in (history | {"count": dice.pick("once", "each")}).items():
        if dice.chance(0.25):
            chosen[key] = value
    auctioneer["estimator"] = chosen


@feature
def persistence(draft, dice):
    """Residents whose value or cost is drawn once."""
    for table in draft.populations().values():
        if "members" in table and dice.chance(0.3):
            table["persistent"] = True


@feature
def channels(draft, dice):
    """Several channels an order, and requests that would take fewer."""
    for key, table in draft.populations().items():
        buying = key.startswith("buyers")
        if dice.chance(0.4) and (not buying or _all_serve(draft, "several_channels")):
            table["channels"] = dice.pick(2, [1, 2], {"dist": "uniform", "low": 1, "high": 3})
        if (
            buying
            and dice.chance(0.4)
            and ("channels" not in table or _all_serve(draft, "flexible"))
        ):
            table["strict"] = False


@feature
def replay(draft, dice):
    """Real orders beside the drawn ones. A longer run has more rows, later in the file."""
    if not dice.chance(0.25):
        return
    sides = dice.pick(["buy"], ["buy", "sell"], ["sell"])
    columns = [name for name in ("place", "duration", "channels", "frequency") if dice.chance(0.5)]
    moments = [_moment(draft, dice) for _ in range(6)]
    later = [draft.rounds + 0.5, draft.rounds + 1] if draft.frame.more_rounds else []
    rows = []
    for row, moment in enumerate(moments + later):
        for side in sides:
            price = (0.6, 0.9, 0.3, 0.6, 1.1, 0.5, 7, 0.01)[row] / (1 if side == "buy" else 4)
            cells = {"time": draft.time(moment), "side": side, "price": draft.price(price)}
            if "place" in columns and not (side == "sell" and draft.random_conflicts):
                cells |= draft.place(*_POINTS[row % len(_POINTS)])
            if "duration" in columns and side == "buy":
                cells["duration"] = draft.time(draft.cycle / (1 + row % 2))
            if "channels" in columns and (side == "sell" or _all_serve(draft, "several_channels")):
                cells["channels"] = 1 + row % 2
            if "frequency" in columns and side == "sell":
                cells["frequency"] = "AB"[row % 2]
            rows.append(cells)
    draft.settings["replay"] = {"file": draft.table_file(rows)}
    if "buy" in sides:
        draft.table("buyers")["replay"] = {}
    if "sell" in sides:
        placed = "place" in columns and not draft.random_conflicts
        disc = {"license": {"shape": "disc", "radius": draft.distance(0.5)}}
        draft.table("sellers")["replay"] = disc if placed else {}


@feature
def sites(draft, dice):
    """Clusters, listed points and tables of sites."""
    for key, table in draft.populations("buyers").items():
        if key != "buyers.replay" and dice.chance(0.5):
            table["sites"] = _sites(draft, dice)


@feature
def radii(draft, dice):
    """Requests over a disc."""
    for table in draft.populations("buyers").values():
        if dice.chance(0.25) and not draft.random_conflicts:
            table["radius"] = _spread(dice, draft.distance, 0.03, 0.1)


@feature
def licenses(draft, dice):
    """Listed areas, and discs and rectangles around drawn centers."""
    for table in draft.populations("sellers").values():
        form = dice.pick(None, None, "area", "area", "disc", "rectangle")
        if form is None or "license" in table or (form == "disc" and draft.random_conflicts):
            continue
        if form == "area":
            table["license"] = _area(draft, dice)
            if "file" in table["license"]:
                table.pop("members", None)  # the file gives the residents
            continue
        table["license"] = {"shape": form}
        for size in ["radius"] if form == "disc" else ["width", "height"]:
            low, high = (0.2, 0.5) if form == "disc" else (0.6, 1)
            table["license"][size] = _spread(dice, draft.distance, low, high)
        if dice.chance(0.5):
            table["license"]["centers"] = _sites(draft, dice)


@feature
def license_columns(draft, dice):
    """Residents whose frequencies, costs and windows stand in their license file."""
    if not dice.chance(0.2):
        return
    properties = [
        {
            "frequency": "A;B",
            "cost": 0.31,
            "start": None,
            "end": draft.time(_moment(draft, dice) + 1),
        },
        {"frequency": "B", "cost": 0.13, "start": draft.time(_moment(draft, dice)), "end": None},
    ]
    table = dice.pick({"cost": _costs(draft, dice)}, {})
    columns = [name for name in properties[0] if dice.chance(0.6)]
    if not table:
        columns.append("cost")
        for area in properties:
            area["cost"] = draft.price(area["cost"])
    table["license"] = {"file": draft.map_file(dice.pick(_HALVES, _OVERLAPPING), properties)}
    table["license"] |= {f"{name}_column": name for name in columns}
    draft.table("sellers")["holders"] = table


@feature
def pieces(draft, dice):
    """Licenses cut by a grid, by hexagons or by the areas of a file."""
    for table in draft.populations("sellers").values():
        if "license" not in table or not dice.chance(0.35):
            continue
        shape = dice.pick("grid", "hexagons", "file")
        if shape == "file":
            table["pieces"] = {"file": draft.map_file(dice.pick(_HALVES, _THIRDS))}
        else:
            table["pieces"] = {"shape": shape, "size": draft.distance(dice.pick(0.5, 0.4))}


@feature
def own_distances(draft, dice):
    """A seller's own interference distance, or one for each of its frequencies."""
    for table in draft.populations("sellers").values():
        if dice.chance(0.2) and not draft.random_conflicts:
            distance = draft.distance(dice.pick(0.1, 0.4))
            first = table.get("frequencies", [None])[0]
            by_frequency = first and dice.chance(0.5)
            table["interference_distance"] = {first: distance} if by_frequency else distance


@feature
def patience(draft, dice):
    """Orders that wait. A resident seller offers anew instead."""
    for key, table in draft.populations().items():
        may_wait = key.startswith("buyers") or key == "sellers.replay" or _is_visitors(table)
        if may_wait and dice.chance(0.45):
            table["patience"] = dice.pick(2, 3, [1, 4])


@feature
def windows(draft, dice):
    """Leads and durations, some of which fill a lot to its very end."""

    def of_cycle(share):
        return draft.time(round(share * draft.cycle, 6))

    for table in draft.populations("buyers").values():
        if dice.chance(0.3):
            table["lead"] = _spread(dice, of_cycle, 0.1, 0.4)
        if dice.chance(0.4):
            table["duration"] = _spread(dice, of_cycle, 0.3, 0.6)


@feature
def bands(draft, dice):
    """Two bands, buyers that some of them suit, and buyers with a request in each."""
    if not dice.chance(0.3):
        return
    low = {"mhz": [600, 700]}
    high = {}
    if not draft.random_conflicts:
        high = dice.pick({}, {"interference_distance": draft.distance(0.1)})
    if (draft.corner or draft.in_meters) and dice.chance(0.6):
        limit = 120 + 28 * math.log10(draft.frame.length)
        low["path_loss"] = {"limit_db": limit, "exponent": 2.8}
    draft.settings["bands"] = {"low": low, "high": high}
    shared = dice.pick("low", "high")
    for key, table in draft.populations("sellers").items():
        # A frequency in two bands is refused, so it is rare, and then comes from a file.
        from_file = key in ("sellers.replay", "sellers.holders")
        is_tied = "frequencies" in table or (from_file and not dice.chance(0.15))
        table["band"] = shared if is_tied else dice.pick("high", "low")
    for key, table in draft.populations("buyers").items():
        suited = dice.pick(None, "low", ["high", "low"], "requests")
        if suited == "requests" and key != "buyers.replay":
            own = {
                name: table.pop(name) for name in ("value", "channels", "strict") if name in table
            }
            table["requests"] = {"low": own, "high": {"value": _values(draft, dice)}}
        elif suited not in (None, "requests"):
            table["band"] = suited


@feature
def feedback(draft, dice):
    """What agents are told."""
    draft.table("auctioneer")["feedback"] = dice.pick("own", "local", "book")


def _strategy(draft, dice):
    told = draft.table("auctioneer")["feedback"]
    if not _can_afford_hindsight(draft):
        told = "own"
    usable = [name for name, each in STRATEGIES.entries.items() if each.needs in ("own", told)]
    name = dice.pick(*usable)
    options = some_options(draft, dice, STRATEGIES, name)
    if "markups" in options:
        options.pop("factors", None)
    if STRATEGIES.entries[name].needs == "book":
        options.pop("waits", None)
    if name == "shade" and "markup" not in options:
        options.setdefault("factor", 0.8)
    return {"name": name} | options


@feature
def strategies(draft, dice):
    """A strategy, or a mix of two with or without imitation."""
    for table in draft.populations().values():
        kind = dice.pick("none", "none", "one", "one", "mix")
        if kind == "one":
            table["strategy"] = _strategy(draft, dice)
        elif kind == "mix":
            table["strategy"] = [_strategy(draft, dice) | {"share": share} for share in (1, 2)]
            if dice.chance(0.6):
                table["imitation"] = {"every": dice.pick(1, 2), "rate": dice.pick(1, 0.5)}


@feature
def learners(draft, dice):
    """Coalitions, and learners that are reset, frozen or loaded from an earlier run."""
    for table in draft.populations().values():
        strategy = table.get("strategy")
        if not isinstance(strategy, dict) or not STRATEGIES.entries[strategy["name"]].learns:
            continue
        if issubclass(STRATEGIES.entries[strategy["name"]], Bandit) and dice.chance(0.35):
            strategy.pop("bands", None)
            table["coalition"] = True
        table |= dice.pick({}, {"on_switch": "reset"}, {"on_switch": "keep"}, {"frozen": True})
        if dice.chance(0.15):
            table["load"] = "learners.json"


def _lies(draft, dice, buying, name):
    """The reports beside the price that this strategy could change, as its options."""
    channels = dice.pick(-1, 1) if buying and _all_serve(draft, "several_channels") else -1
    factor = dice.pick(0.5, 1.5)
    radius = draft.distance(0.05)
    if name == "shade":
        lies = {"extra_channels": channels, "duration_factor": factor, "extra_radius": radius}
    else:
        lies = {
            "extra_channels": [0, channels],
            "duration_factors": [1, factor],
            "extra_radii": [draft.distance(0), radius],
        }
    if not buying:
        return {"extra_channels": lies["extra_channels"]}
    if draft.random_conflicts:
        lies.popitem()
    return lies


@feature
def lies(draft, dice):
    """Reports of other channels, windows and areas than those needed."""
    for key, table in draft.populations().items():
        mix = table.get("strategy", [])
        requests = table.get("requests", {}).values() or [table]
        is_flexible = any(request.get("strict") is False for request in requests)
        for strategy in mix if isinstance(mix, list) else [mix]:
            entry = STRATEGIES.entries[strategy["name"]]
            if "extra_channels" not in options_of(entry) or entry.needs == "book":
                continue
            possible = _lies(draft, dice, key.startswith("buyers"), strategy["name"])
            if is_flexible and not _all_serve(draft, "flexible"):
                del possible["extra_channels"]
            strategy |= {name: lie for name, lie in possible.items() if dice.chance(0.3)}


@feature
def plays(draft, dice):
    """Members who are told which strategy of a mix to play, in place of its shares."""
    for table in draft.populations().values():
        mix = table.get("strategy")
        if isinstance(mix, list) and "members" in table and dice.chance(0.5):
            for part in mix:
                part.pop("share")
            table["plays"] = [dice.pick(0, 1) for _ in range(table["members"])]


@feature
def budgets(draft, dice):
    """Resident buyers whose money runs short."""
    for table in draft.populations("buyers").values():
        if "members" in table and dice.chance(0.4):
            refill = dice.pick({}, {"refill": draft.rate(draft.price(0.3))})
            table["budget"] = {"amount": draft.price(dice.pick(1.5, 0.7))} | refill


@feature
def participation_costs(draft, dice):
    """Orders that cost something to place, so that learners may stay out."""
    for table in draft.populations().values():
        if dice.chance(0.2):
            table["participation_cost"] = _spread(dice, draft.price, 0.02, 0.12)


@feature
def exploitability(draft, dice):
    """Learners who stop at some round, and what any agent could still gain."""
    if dice.chance(0.2):
        draft.table("learning")["freeze_round"] = dice.pick(2, 1, 3)
    # It clears each round some 60 times for every agent.
    is_small = len(draft.populations()) == 2 and draft.rounds <= 4
    if dice.chance(0.2) and is_small and not _solves(draft):
        draft.table("yardsticks")["exploitability"] = True


@feature
def measures(draft, dice):
    """Regret, the readings of the learners and the truthful twin."""
    if dice.chance(0.25) and _can_afford_hindsight(draft):
        dice.pick(*draft.populations().values())["regret"] = True
    if dice.chance(0.5):
        draft.table("learning")["every"] = dice.pick(2, 3, 100)
    if dice.chance(0.2):
        draft.table("learning")["truthful_twin"] = True


@feature
def yardsticks(draft, dice):
    """Each round's optimum, and the benchmark for requests of one channel."""
    if dice.chance(0.3):
        draft.table("yardsticks").update({"optimum": True} | dice.pick({}, {"time_limit": 600}))
    if not _all_serve(draft, "several_channels") and dice.chance(0.25):
        draft.table("yardsticks")["r2"] = True


@feature
def hindsight(draft, dice):
    """The bound on the whole run's welfare."""
    if dice.chance(0.15):
        draft.table("yardsticks")["hindsight"] = True


@feature
def no_switch(draft, dice):
    """The same world under the first mechanism, as a yardstick."""
    if "then" in draft.table("auctioneer") and dice.chance(0.25):
        draft.table("yardsticks")["no_switch"] = True


def _changes(draft, dice, key, table):
    """What an event could set in a population: for each dotted key, a new value."""
    changes = {}
    priced = {f"{key}.requests.{band}": each for band, each in table.get("requests", {}).items()}
    for path, each in (priced or {key: table}).items():
        for name, prices in (("value", _values), ("cost", _costs)):
            if name in each:
                changes[f"{path}.{name}"] = prices(draft, dice)
    if "rate" in table:
        changes[f"{key}.rate"] = draft.rate(dice.pick(5, 0))
    if "participation_cost" in table:
        changes[f"{key}.participation_cost"] = draft.price(0.07)
    if "patience" in table:
        changes[f"{key}.patience"] = dice.pick(1, 3)
    if "channels" in table and (key.startswith("buyers") or _is_visitors(table)):
        changes[f"{key}.channels"] = dice.pick(1, 2)
    for name in ("lead", "duration"):
        if name in table and key != "buyers.replay":
            changes[f"{key}.{name}"] = draft.time(draft.cycle / 4)
    return changes


def _add_change(draft, dice, key, value):
    """As a step, a ramp or a cycle."""
    at = _moment(draft, dice)
    until = draft.time(round(at + dice.pick(2, 0.5, 10), 6))
    shape = dice.pick({}, {"until": until}, {"cycle": draft.time(dice.pick(4, 2.5))})
    draft.add_event(at=draft.time(at), set={key: value}, **shape)


@feature
def changes(draft, dice):
    """Events that change a population, several of which may overlap."""
    for _ in range(dice.pick(0, 0, 1, 2, 3)):
        key, table = dice.pick(*draft.populations().items())
        possible = _changes(draft, dice, key, table)
        if possible:
            _add_change(draft, dice, *dice.pick(*possible.items()))


@feature
def changes_of_one_end(draft, dice):
    """Events that move the top of a uniform distribution, and leave its bottom alone."""
    taken = [key for event in draft.settings.get("timeline", []) for key in event["set"]]
    for key, table in draft.populations().items():
        name = "value" if key.startswith("buyers") else "cost"
        prices = table.get(name)
        is_uniform = isinstance(prices, dict) and prices.get("dist") == "uniform"
        if is_uniform and f"{key}.{name}" not in taken and dice.chance(0.3):
            _add_change(draft, dice, f"{key}.{name}.high", draft.price(dice.pick(1.6, 0.7)))


@feature
def changes_of_interference(draft, dice):
    """An event that changes how far new leases interfere."""
    if not dice.chance(0.15):
        return
    if draft.random_conflicts:
        _add_change(draft, dice, "geography.conflict_probability", 0.7)
    else:
        _add_change(draft, dice, "geography.interference_distance", draft.distance(0.35))


@feature
def comings_and_goings(draft, dice):
    """A population that enters or leaves, and may turn back."""
    if dice.chance(0.3):
        key = dice.pick(*draft.populations())
        moves = dice.pick(["leave"], ["enter"], ["leave", "enter"], ["enter", "leave"])
        moments = sorted(_moment(draft, dice) for _ in moves)
        for move, moment in zip(moves, moments, strict=True):
            draft.add_event(at=draft.time(moment), **{move: key})


@feature
def reclaims(draft, dice):
    """Incumbents who take a frequency back, everywhere or in an area, for good or for a while."""
    tables = draft.populations("sellers").values()
    frequencies = [name for table in tables for name in table.get("frequencies", [])]
    for _ in range(dice.pick(0, 0, 1, 2) if frequencies else 0):
        at = _moment(draft, dice)
        reclaim = {"frequency": dice.pick(*frequencies)}
        if dice.chance(0.5):
            reclaim["area"] = _area(draft, dice)
        if dice.chance(0.6):
            reclaim["until"] = draft.time(round(at + dice.pick(1, 0.2, 2), 6))
        draft.add_event(at=draft.time(at), reclaim=reclaim)


@feature
def reletting(draft, dice):
    """Sold lots stay on offer, all along or from or until a time."""
    if draft.cycle <= 1 or not _all_serve(draft, "prepaid") or not dice.chance(0.75):
        return
    for name, table in draft.settings["buyers"].items():
        if name != "replay" and dice.chance(0.8):
            table["duration"] = draft.time(0.4)  # so that it can fit what is left of a lot
    from_the_start = dice.pick(True, True, False)
    draft.table("rules")["relet"] = from_the_start
    if not from_the_start or dice.chance(0.2):
        moment = draft.time(_moment(draft, dice))
        draft.add_event(at=moment, set={"rules.relet": not from_the_start})


@feature
def areas_of_groups(draft, dice):
    """Areas for the groups, which may overlap or leave some of the map out."""
    if not draft.random_conflicts and dice.chance(0.2):
        boxes = dice.pick(_THIRDS, _OVERLAPPING, _HALVES[:1])
        draft.table("geography")["areas"] = {"file": draft.map_file(boxes)}


@feature
def rules(draft, dice):
    """A reserve, a fee, a cap and credits, any of which the timeline may bring in or move."""
    if not dice.chance(0.4):
        return
    levels = {
        "rules.reserve": [draft.price(0.45), draft.price(0.7), 0],
        "rules.fee": [draft.price(0.15), draft.price(0.35), 0],
        "rules.cap": [1, 2, 3],
    }
    levels |= {f"{key}.credit": [0.23, 0.41, 0] for key in draft.populations("buyers")}
    for key, choices in levels.items():
        owner, _, name = key.rpartition(".")
        table = draft.populations().get(owner, draft.table("rules"))
        if dice.chance(0.5):
            table[name] = dice.pick(*choices[:2])
        if not dice.chance(0.25):
            continue
        if name == "cap" and name not in table:  # no ramp leads from no cap to one
            draft.add_event(at=draft.time(_moment(draft, dice)), set={key: dice.pick(*choices)})
        else:
            _add_change(draft, dice, key, dice.pick(*choices))


def _scaled(prices, factor):
    """A quantity of money, or one of its ends, times a factor."""
    if isinstance(prices, list):
        return [each * factor for each in prices]
    if not isinstance(prices, dict):
        return prices * factor
    powers = dict.fromkeys(("low", "high", "mean", "sd", "median", "scale"), 1) | {"rate": -1}
    return prices | {key: prices[key] * factor ** powers[key] for key in powers if key in prices}


@feature
def prices_per_time(draft, dice):
    """Values and costs for a unit of time. Those in files would need other files for each frame."""
    for place, (key, table) in enumerate(draft.populations().items()):
        name = "value" if key.startswith("buyers") else "cost"
        holders = table.get("requests", {}).values() or [table]
        written = [(each, name) for each in holders]
        for event in draft.settings.get("timeline", []):
            moved = [path for path in event.get("set", {}) if path.startswith(f"{key}.")]
            written += [(event["set"], path) for path in moved if name in path.split(".")]
        is_typed = all(at in each and "'file'" not in str(each[at]) for each, at in written)
        if dice.chance(0.25) and is_typed and not draft.round_prices:
            table[f"{name}_per"] = "time"
            # The odd factor keeps a price from tying on paper with another population's.
            factor = draft.rate((1.13 + place / 37) / draft.cycle)
            for each, at in written:
                each[at] = _scaled(each[at], factor)
        elif dice.chance(0.1):
            table[f"{name}_per"] = "order"

"""The names of all that a scenario can use, and of all that one scenario does use."""

from typing import get_args

from pydantic import BaseModel

from agents.strategies import STRATEGIES
from agents.switching.estimators import ESTIMATORS, ORACLE
from agents.switching.policies import POLICIES
from market.mechanisms import MECHANISMS
from scenarios.loading import schema
from tests.combined.options import named_values, options_of

_REGISTRIES = (MECHANISMS, STRATEGIES, ESTIMATORS, POLICIES)

# These only say how a file is read, which the readers' own tests cover: they have no part in a run.
EXEMPT = {
    "what a report says": "title description currency",
    "which rows or features": "where sheet layer id merge header totals",
    "how text is read": "decimal delimiter quotes encoding zone day_first",
    "the unit of a column": "xy_unit time_unit duration_unit",
    "how places are written": "lat lon x y point west_positive geometry FromFile.crs",
    "what a replay's columns are called": """Replay.time Replay.side Replay.price Replay.duration
        Replay.channels Replay.frequency Replay.date""",
}
# Inherited options that are always refused: hindsight tells only what other prices would earn.
_REFUSED = {
    f"strategy {name}: {option}"
    for name in ("hedge", "regret-matching")
    for option in ("waits", "extra_channels", "duration_factors", "extra_radii")
}
# Inherited keys that are always refused: one is for single auctions, the others for planar maps.
_REFUSED |= {"GraphFile.domain", "ProtectedPlace.width", "ProtectedPlace.height"}


def _inner_types(annotation):
    yield annotation
    for argument in get_args(annotation):
        yield from _inner_types(argument)


def _model_in(annotation):
    for each in _inner_types(annotation):
        if isinstance(each, type) and issubclass(each, BaseModel):
            return each
    return None


def _names_of(annotation):
    return [value for each in _inner_types(annotation) for value in named_values(each)]


def _is_exempt(model, key):
    exempt = " ".join(EXEMPT.values()).split()
    reads_a_file = "file" in model.model_fields
    forms = [key, *(f"{parent.__name__}.{key}" for parent in model.__mro__)]
    return (reads_a_file or model is schema.ScenarioFile) and any(form in exempt for form in forms)


def _all_keys(model):
    for key, field in model.model_fields.items():
        if _is_exempt(model, key):
            continue
        yield f"{model.__name__}.{key}"
        yield from (f"{model.__name__}.{key} = {name}" for name in _names_of(field.annotation))
        if _model_in(field.annotation):
            yield from _all_keys(_model_in(field.annotation))


def all_features():
    """Every key and named value of a scenario, and every entry and option of a registry."""
    names = {
        *_all_keys(schema.ScenarioFile),
        *_all_keys(schema.EstimatorOptions),
        f"estimator {ORACLE}",
    }
    for registry in _REGISTRIES:
        for name, entry in registry.entries.items():
            names.add(f"{registry.kind} {name}")
            for option, annotation in options_of(entry).items():
                names.add(f"{registry.kind} {name}: {option}")
                names |= {f"{option} = {value}" for value in named_values(annotation)}
    return names - _REFUSED


def _used_keys(model, written):
    """Of one table, of a list of them, or of a table of them by name."""
    if isinstance(written, list):
        for each in written:
            yield from _used_keys(model, each)
    elif isinstance(written, dict):
        for key, value in written.items():
            if key not in model.model_fields:
                yield from _used_keys(model, value)
                continue
            yield f"{model.__name__}.{key}"
            yield f"{model.__name__}.{key} = {value}"
            inner = _model_in(model.model_fields[key].annotation)
            if inner:
                yield from _used_keys(inner, value)


def features_of(draft):
    """The names in `all_features` that a scenario uses, among others."""
    auctioneer = draft.table("auctioneer")
    names = set(_used_keys(schema.ScenarioFile, draft.settings))
    names |= set(_used_keys(schema.EstimatorOptions, auctioneer.get("estimator")))
    choices = [(MECHANISMS, auctioneer.get("start")), (MECHANISMS, auctioneer.get("then"))]
    choices += [(ESTIMATORS, auctioneer.get("estimator")), (POLICIES, auctioneer.get("switch"))]
    for table in draft.populations().values():
        mix = table.get("strategy")
        choices += [(STRATEGIES, each) for each in (mix if isinstance(mix, list) else [mix])]
    for registry, choice in choices:
        for option, value in (choice or {}).items():
            entry = f"{registry.kind} {choice.get('name') or choice['policy']}"
            names |= {f"{entry}: {option}", f"{option} = {value}"}
            if choice is not auctioneer.get("then"):  # which a run may never reach
                names.add(entry)
    return names

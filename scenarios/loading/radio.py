"""What takes the place of an interference distance: `[radio]`, or a user's own conflict graph."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from agents.specs import BuyerSpec, World
from agents.transmitters import TransmitterSpec
from geography.arrays import objects
from geography.errors import InputError, InputWarning, suggest
from geography.placement import Placement
from geography.surface import EARTH
from market.radio.loss_table import LossTable
from market.radio.path_loss import PathLoss
from market.radio.settings import Radio
from market.reading.graphs import read_graph
from market.reading.table_keys import GraphFile
from market.site_graph import SiteGraph
from market.validation import Invalid, dotted, validated
from scenarios.loading import radio_schema, schema
from scenarios.loading.inputs import Inputs
from scenarios.loading.keys import Key, at
from scenarios.loading.loss_tables import LossFile, read_losses
from scenarios.loading.places import Places
from scenarios.loading.protected import protected_areas
from scenarios.loading.radio_slips import warn_of_slips
from scenarios.loading.timeline import Timeline
from scenarios.loading.transmitters import MOST_HEIGHT, TransmitterKeys

_GRAPH_KEY = ("geography", "conflicts")


def is_loss_table(model: object) -> bool:
    """Whether `radio.model` names a user's table of losses."""
    return isinstance(model, Mapping) and "file" in model and "name" not in model


def with_transmitters(
    buyers: Sequence[BuyerSpec],
    file: schema.ScenarioFile,
    inputs: Inputs,
    places: Places,
    timeline: Timeline,
) -> tuple[BuyerSpec, ...]:
    """These buyers, with all that the scenario's rule of interference must know of them."""
    _refuse_other_rules(file, places)
    _refuse_unused_keys(file)
    if not (file.radio or file.geography.conflicts):
        return tuple(buyers)
    uses_ids = _uses_ids(file)
    by_family: dict[str, TransmitterSpec] = {}
    places_by_id: dict[str, list[float]] = {}
    equipped = []
    for spec in buyers:
        if spec.family not in by_family:
            keys = TransmitterKeys(spec, file.buyers[spec.family], inputs, places, timeline)
            transmitter = TransmitterSpec(
                site_id=keys.site_ids(places_by_id) if uses_ids else None,
                power_dbm=keys.power_dbm() if file.radio else None,
                height=None if uses_ids else keys.height(),
            )
            by_family[spec.family] = keys.with_sites(transmitter)
        transmitter = by_family[spec.family]
        labeled = transmitter.labeled_sites
        sites = spec.sites if labeled is None else _without_labels(labeled)
        equipped.append(replace(spec, transmitter=transmitter, sites=sites))
    return tuple(equipped)


def _without_labels(labeled: Placement) -> Placement:
    return lambda rng, count: labeled(rng, count)[:, :2].copy()


def _uses_ids(file: schema.ScenarioFile) -> bool:
    return is_loss_table(file.radio.model) if file.radio else bool(file.geography.conflicts)


def _distance_keys(file: schema.ScenarioFile) -> Iterator[tuple[Key, object]]:
    """Every key that sets an interference distance, with what is written there."""
    yield ("geography", "interference_distance"), file.geography.interference_distance
    yield ("geography", "conflict_probability"), file.geography.conflict_probability
    for name, sellers in file.sellers.items():
        yield ("sellers", name, "interference_distance"), sellers.interference_distance
    for name, band in file.bands.items():
        yield ("bands", name, "interference_distance"), band.interference_distance
        yield ("bands", name, "path_loss"), band.path_loss


def _refuse_other_rules(file: schema.ScenarioFile, places: Places) -> None:
    if file.radio and file.geography.conflicts:
        raise Invalid(_GRAPH_KEY, "takes the place of [radio]; remove one of the two")
    if not (file.radio or file.geography.conflicts):
        return
    rule = "[radio]" if file.radio else dotted(_GRAPH_KEY)
    for key, written in _distance_keys(file):
        if written is not None:
            raise Invalid(key, f"{rule} decides who conflicts; remove one of the two")
    if not _uses_ids(file) and places.surface is not EARTH:
        cause = 'needs a real map; for longitudes and latitudes, set geography.crs = "EPSG:4326"'
        raise Invalid(("radio",), cause)


def _refuse_unused_keys(file: schema.ScenarioFile) -> None:
    if file.protected and not file.radio:
        raise Invalid(("protected",), "needs [radio], whose model gives the loss to each area")
    if file.protected and _uses_ids(file):
        raise Invalid(("protected",), "needs a loss model, since a table has no loss to an area")
    for name, buyers in file.buyers.items():
        for key in ("power_dbm", "height"):
            if getattr(buyers, key) is not None and not file.radio:
                raise Invalid(("buyers", name, key), "has no meaning without [radio]")
        if buyers.sites.id and not _uses_ids(file):
            message = f"buyers.{name}.sites.id is not used, since no file lists conflicts or losses"
            warnings.warn(message, InputWarning, 2)
        if buyers.height is not None and _uses_ids(file):
            message = f"buyers.{name}.height is not used, since the losses come from a table"
            warnings.warn(message, InputWarning, 2)


def with_interference(
    world: World, file: schema.ScenarioFile, inputs: Inputs, places: Places
) -> World:
    """The world with the scenario's radio settings, or its conflict graph, if it has either."""
    if file.geography.conflicts:
        with at(*_GRAPH_KEY):
            graph = _site_graph(file.geography.conflicts, inputs)
            _check_ids(graph.ids, file.geography.conflicts.file, world, file, inputs)
            _check_frequencies(graph, file.geography.conflicts.file, world)
        return replace(world, conflicts=graph)
    if not file.radio:
        return world
    with at("radio"):
        loss = _loss(file.radio, inputs)
        if isinstance(loss, LossTable):
            with at("model"):
                _check_ids(loss.ids, file.radio.model["file"], world, file, inputs)
    radio = Radio(
        loss=loss,
        band_mhz={} if isinstance(loss, LossTable) else _band_mhz(file, file.radio),
        limit_dbm=file.radio.limit_dbm,
        margin_db=file.radio.margin_db,
    )
    if isinstance(loss, PathLoss):
        with at("radio"):
            height = places.distance(file.radio, "receiver_height", positive=True)
            if height > MOST_HEIGHT:
                raise Invalid(("receiver_height",), f"must be at most {MOST_HEIGHT / 1000:g} km")
        protected = protected_areas(file.protected, file, world.sellers, inputs, places)
        radio = replace(radio, receiver_height=height, protected=protected)
    warn_of_slips(radio, file.radio)
    return replace(world, radio=radio)


def _loss(table: radio_schema.Radio, inputs: Inputs) -> PathLoss | LossTable:
    with at("model"):
        if not is_loss_table(table.model):
            return _path_loss(table.model, inputs)
        keys = validated(LossFile, table.model)
        path = inputs.locate(keys.file)
        known_as = ("losses", path, keys.model_dump_json())
        losses, facts = inputs.remembered(known_as, lambda: read_losses(path, keys))
    inputs.facts.extend(f"{keys.file}: {fact}" for fact in facts)
    return losses


def _path_loss(written: object, inputs: Inputs) -> PathLoss:
    options = dict(written) if isinstance(written, Mapping) else {"name": written}
    source = options.pop("name", None)
    if source is None or isinstance(source, int | float | list | dict):
        raise InputError(f"must be a name, or a table with `name` or `file`, not {written!r:.60}")
    return PathLoss.named(source, options, inputs.locate)


def _band_mhz(file: schema.ScenarioFile, table: radio_schema.Radio) -> dict[str, float]:
    """The lowest frequency of each band that is sold, which reaches farthest."""
    found = {}
    for sellers in file.sellers.values():
        name = sellers.band or ""
        own = file.bands[name].mhz if name else None
        mhz = own[0] if own else table.mhz
        if mhz is None:
            unless = f", unless bands.{name} has `mhz`" if name else ""
            raise Invalid(("radio", "mhz"), f"this key is required{unless}")
        found[name] = mhz
    return found


def _site_graph(keys: GraphFile, inputs: Inputs) -> SiteGraph:
    if keys.domain:
        raise Invalid(("domain",), "is for single auctions")
    path = inputs.locate(keys.file)

    def read() -> tuple[SiteGraph, list[str]]:
        listed = read_graph(path, None, keys.table_options())
        graph = listed.complement() if keys.complement else listed
        numbers = {name: number for number, name in enumerate(graph.weights)}
        found = SiteGraph(
            ids=tuple(numbers),
            first=np.array([numbers[edge[0]] for edge in graph.edges], dtype=np.int64),
            second=np.array([numbers[edge[1]] for edge in graph.edges], dtype=np.int64),
            frequency=objects([edge[2] if len(edge) > 2 else None for edge in graph.edges]),
        )
        return found, [f"{len(numbers):,} node(s) and {len(graph.edges):,} edge(s)", *listed.facts]

    graph, facts = inputs.remembered(("conflicts", path, keys.model_dump_json()), read)
    inputs.facts.extend(f"{keys.file}: {fact}" for fact in facts)
    return graph


def _check_ids(
    named: Sequence[str], name: str, world: World, file: schema.ScenarioFile, inputs: Inputs
) -> None:
    """Refuse an id that no site has, as its conflicts would be lost. `where` may explain that."""
    known: dict[str, None] = {}
    for buyers in world.buyers:
        assert buyers.transmitter is not None and buyers.transmitter.site_id is not None
        known |= dict.fromkeys(filter(None, buyers.transmitter.site_id))
    unknown = [site for site in named if site not in known]
    if unknown:
        cause = (
            f"{name}: {len(unknown):,} id(s) are in no file of sites, such as {unknown[0]!r:.50}"
        )
        is_filtered = any(buyers.sites.where for buyers in file.buyers.values())
        if not is_filtered or len(unknown) == len(named):
            raise InputError(f"{cause}; {suggest(unknown[0], known)}")
        warnings.warn(f"{cause}; `where` may have left them out", InputWarning, 2)
    unlisted = len(known.keys() - set(named))
    if unlisted:
        inputs.facts.append(f"{name}: {unlisted:,} site(s) are not in it, and meet no interference")


def _check_frequencies(graph: SiteGraph, name: str, world: World) -> None:
    held = [frequency for sellers in world.sellers for frequency in sellers.frequencies]
    for frequency in dict.fromkeys(graph.frequency):
        if frequency is not None and frequency not in held:
            cause = f"no seller lists the frequency {frequency!r:.50}, so its conflicts never hold"
            warnings.warn(f"{name}: {cause}", InputWarning, 2)
            return

"""The commands for one auction."""

import json
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from scenarios.cli.terminal import AsJson, print_json, print_table, settings

# The rest of the project is imported inside each command, so that `--help` starts quickly.
if TYPE_CHECKING:
    from market.auction import Auction
    from market.clearing import Mechanism
    from market.outcome import Outcome

Name = Annotated[
    str,
    typer.Option(
        "--mechanism", "-m", help="A name from `airmarket mechanisms`, or my_file.py:Name."
    ),
]
Options = Annotated[
    list[str] | None,
    typer.Option("--option", metavar="KEY=VALUE", help="An option of the mechanism."),
]
Rules = Annotated[
    list[str] | None,
    typer.Option("--rule", metavar="KEY=VALUE", help="A regulator's reserve, fee or cap."),
]
Seed = Annotated[
    int, typer.Option(min=0, help="Seeds a randomized mechanism, and random auctions.")
]


def _mechanism(name: str, options: list[str] | None) -> "Mechanism":
    from market.clearing import Mechanism
    from market.reading.units import meters

    return Mechanism(name, settings(options, "--option"), measure=meters)


def _rules(given: list[str] | None) -> dict[str, Any]:
    from geography.errors import located
    from market.reading.rule_schema import RulesTable
    from market.validation import validated

    keys = settings(given, "--rule")
    with located("--rule"):
        return validated(RulesTable, keys).model_dump(exclude_unset=True)


def clear(
    auction: Annotated[
        Path | None, typer.Argument(help="A .json file, or .jsonl with one auction a line.")
    ] = None,
    buyers: Annotated[
        Path | None, typer.Option(help="A table of requests, in place of that file.")
    ] = None,
    sellers: Annotated[Path | None, typer.Option(help="A table of offers.")] = None,
    conflicts: Annotated[
        Path | None, typer.Option(help="A conflict graph: DIMACS, GraphML or an edge list.")
    ] = None,
    interference_distance: Annotated[
        str | None, typer.Option(help='For tables: a number, or text such as "25 km".')
    ] = None,
    mechanism: Name = "district-u",
    option: Options = None,
    rule: Rules = None,
    seed: Seed = 0,
    lp: Annotated[
        Path | None, typer.Option(help="With `optimum`: a new file for its model, in LP format.")
    ] = None,
    graphml: Annotated[Path | None, typer.Option(help="A new file for the conflict graph.")] = None,
    explain: Annotated[
        bool, typer.Option("--explain", help="Show on standard error how each table was read.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Clear an auction."""
    import numpy as np

    from geography.errors import InputError, located
    from market import write_lp

    chosen = _mechanism(mechanism, option)
    files = {"buyers": buyers, "sellers": sellers, "conflicts": conflicts}
    facts: list[str] = []
    outcomes = []
    for place, each in _auctions(auction, files, interference_distance, _rules(rule), facts):
        if graphml:
            _write_graph(each, graphml)
        if lp:
            if mechanism != "optimum" or lp.exists():
                raise InputError(
                    f"--lp {lp}: needs --mechanism optimum, one auction, "
                    "and a file that does not exist yet"
                )
            write_lp(each, lp, **chosen.options)
        with located(place):
            outcome = chosen.clear(each, np.random.default_rng(seed))
        outcomes.append(outcome.to_json() if as_json else _Summary.of(outcome))
    if explain:
        for fact in dict.fromkeys(facts):
            print(fact if fact.isprintable() else repr(fact), file=sys.stderr)
    for answer in outcomes:  # only now, so that a bad line leaves no partial result
        if isinstance(answer, _Summary):
            print_table(answer.rows)
            print(answer.footer)
        else:
            print_json(answer)


def _auctions(
    path: Path | None,
    files: Mapping[str, Path | None],
    distance: str | None,
    rules: Mapping[str, Any],
    facts: list[str],
) -> Iterable[tuple[str, "Auction"]]:
    """The auctions of a file, or the one that the other options describe, each with its place."""
    from geography.errors import InputError
    from market.reading.auction_file import each_auction, read_auction

    document: dict[str, Any] = {key: {"file": str(file)} for key, file in files.items() if file}
    if distance is not None:
        try:
            document["interference_distance"] = float(distance)
        except ValueError:
            document["interference_distance"] = distance
    if bool(path) == bool(document):
        raise InputError("give either an auction file, or --sellers with --buyers or --conflicts")
    if path:
        return each_auction(path, facts, rules)
    return [("the auction", read_auction(document, facts, rules))]


def _write_graph(auction: "Auction", path: Path) -> None:
    import networkx as nx

    from geography.errors import InputError
    from scenarios.storage.formats import writing

    if path.exists():
        raise InputError(f"--graphml {path}: needs one auction, and a file that does not exist yet")
    with writing(path) as spare:
        nx.write_graphml(auction.conflict_graph(), spare)


@dataclass(frozen=True)
class _Summary:
    """An outcome as the terminal shows it."""

    rows: list[list[str]]  # who pays, and who is paid
    footer: str

    @classmethod
    def of(cls, outcome: "Outcome") -> "_Summary":
        sellers_of: dict[str, list[str]] = {}
        for lease in outcome.leases:
            sellers_of.setdefault(lease.buyer, []).append(lease.seller)
        rows = []
        for buyer, charge in outcome.charges.items():
            rows.append([buyer, "pays", f"{charge:.6g}", "for " + ", ".join(sellers_of[buyer])])
        for seller, payment in outcome.payments.items():
            rows.append([seller, "gets", f"{payment:.6g}", ""])
        served = f"{len(sellers_of)} of {len(outcome.auction.requests)} request(s) served"
        notes = _on_rules(outcome)
        notes += [f"{key} {json.dumps(value)}" for key, value in outcome.notes.items()]
        return cls(rows, "; ".join([served, f"revenue {outcome.revenue:.6g}", *notes]))


def _on_rules(outcome: "Outcome") -> list[str]:
    """What the rules did, if there are any. Fees and credits are already in the revenue."""
    from market.entry import RuledOutcome

    if not isinstance(outcome, RuledOutcome):
        return []
    kept_out = len(outcome.auction.requests) - len(outcome.entry.rows)
    return [
        f"that is with fees of {outcome.fees:.6g}, and after credits of {outcome.credits:.6g}",
        f"the rules kept out {kept_out} request(s)",
    ]


def audit(
    auction: Annotated[
        Path | None, typer.Argument(help="A .json or .jsonl file. Without one, random auctions.")
    ] = None,
    mechanism: Name = "district-u",
    option: Options = None,
    rule: Rules = None,
    random: Annotated[
        int | None, typer.Option(min=1, help="How many random auctions. Default: 200.")
    ] = None,
    family: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=VALUE",
            help="The most buyers, sellers or channels; the prior; or a credit.",
        ),
    ] = None,
    promised_only: Annotated[
        bool, typer.Option("--promised-only", help="Pass what is not promised.")
    ] = False,
    groups: Annotated[
        int | None, typer.Option(help="Also search groups of up to this many orders, from 2 to 5.")
    ] = None,
    lies: Annotated[
        str, typer.Option(help="The kinds to search, with commas: price, channels, window, area.")
    ] = "price",
    save: Annotated[
        Path | None, typer.Option(help="A new file for the random counter-example.")
    ] = None,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Look for infeasible leases, losses, deficits and profitable lies. Exits with 1 on a find."""
    from geography.errors import InputError, located
    from market.auditing.family import search_family
    from market.auditing.groups import check_group_size
    from market.auditing.kinds import checked_kinds
    from market.auditing.random_auctions import RandomAuctions
    from market.auditing.single import Auditor
    from market.plugins.options import checked_options
    from market.reading.auction_file import each_auction
    from scenarios.storage.formats import write_json

    chosen = _mechanism(mechanism, option)
    audits = []
    if auction and (random or family or save):
        raise InputError(
            "--random, --family and --save are for random auctions; leave out the file"
        )
    if groups is not None:
        with located("--groups"):
            check_group_size(groups)
    largest_group = groups or 1
    with located("--lies"):
        kinds = checked_kinds(lies)
    if save and save.exists():
        raise InputError(f"{save}: already exists; name a new file")
    if auction:
        for place, each in each_auction(auction, rules=_rules(rule)):
            with located(place):
                audits.append(Auditor(each, chosen, seed, largest_group, kinds).run())
    else:
        sizes = checked_options(RandomAuctions, settings(family, "--family"), "--family")
        sizes["serves"] = chosen.serves
        sizes["rules"] = _rules(rule)
        auctions = RandomAuctions(**sizes)
        count = random or 200
        audits.append(
            search_family(chosen, auctions, count, seed, promised_only, largest_group, kinds)
        )
    for found in audits:
        if save and found.counter_example:
            write_json(save, found.counter_example)
        if as_json:
            print_json(found.to_json())
        else:
            print(found)
            if found.counter_example:
                print(f"Counter-example: {save or json.dumps(found.counter_example)}")
    if any(found.broken_promises if promised_only else found.faults for found in audits):
        raise typer.Exit(1)


def mechanisms(as_json: AsJson = False) -> None:
    """List the mechanisms, with their promises and options."""
    from market import catalog
    from scenarios.storage.formats import to_json

    if as_json:
        print_json(to_json(catalog.declarations()))
        return
    print_table(catalog.table())
    print(f"\n{catalog.AGAINST_REPORTS}")
    print(catalog.UNDER_RULES)
    for declared in catalog.declarations():
        print(f"\n{declared['name']}: {declared['summary']}")
        for name, option in declared["options"].items():
            print(f"  {_option_usage(name, option)}")


def _option_usage(name: str, option: Mapping[str, Any]) -> str:
    """An option as one would type it, with its default."""
    default = "..." if option["default"] is None else json.dumps(option["default"]).replace('"', "")
    choices = f" (one of {', '.join(option['choices'])})" if "choices" in option else ""
    return f"--option {name}={default}{choices}"

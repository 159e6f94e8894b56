"""The commands for one auction."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from scenarios.cli.terminal import AsJson, print_json, print_table, settings

if TYPE_CHECKING:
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
Seed = Annotated[
    int, typer.Option(min=0, help="Seeds a randomized mechanism, and random auctions.")
]


def _mechanism(name: str, options: list[str] | None) -> "Mechanism":
    from market.clearing import Mechanism

    return Mechanism(name, settings(options, "--option"))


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
        float | None, typer.Option(help="For tables; meters on a real map.")
    ] = None,
    mechanism: Name = "district-u",
    option: Options = None,
    seed: Seed = 0,
    lp: Annotated[
        Path | None, typer.Option(help="With `optimum`: a new file for its model, in LP format.")
    ] = None,
    graphml: Annotated[Path | None, typer.Option(help="A new file for the conflict graph.")] = None,
    as_json: AsJson = False,
) -> None:
    """Clear an auction."""
    import numpy as np

    from geography.errors import InputError, located
    from market import load_auction, write_lp
    from market.reading.auction_file import each_auction

    chosen, answers = _mechanism(mechanism, option), []
    tables = {"buyers": buyers, "sellers": sellers, "conflicts": conflicts}
    parts: dict[str, Any] = {key: {"file": str(path)} for key, path in tables.items() if path}
    parts |= (
        {} if interference_distance is None else {"interference_distance": interference_distance}
    )
    if bool(auction) == bool(parts):
        raise InputError("give either an auction file, or --sellers with --buyers or --conflicts")
    for place, each in each_auction(auction) if auction else [("the auction", load_auction(parts))]:
        if graphml:
            _write_graph(each, graphml)
        if lp and (mechanism != "optimum" or lp.exists()):
            raise InputError(
                f"--lp {lp}: needs --mechanism optimum, one auction, and a file that does not exist yet"
            )
        if lp:
            write_lp(each, lp, **chosen.options)
        with located(place):
            outcome = chosen.clear(each, np.random.default_rng(seed))
        answers.append(outcome.to_json() if as_json else _rows(outcome))
    for answer in answers:  # only now, so that a bad line leaves no partial result
        _print(answer)


def _write_graph(auction: Any, path: Path) -> None:
    import networkx as nx

    from geography.errors import InputError
    from scenarios.storage.formats import writing

    if path.exists():
        raise InputError(f"--graphml {path}: needs one auction, and a file that does not exist yet")
    with writing(path) as spare:
        nx.write_graphml(auction.conflict_graph(), spare)


def _print(answer: Any) -> None:
    if isinstance(answer, dict):
        print_json(answer)
    else:
        print_table(answer[0])
        print(answer[1])


def _rows(outcome: "Outcome") -> tuple[list[list[str]], str]:
    held: dict[str, list[str]] = {}
    for lease in outcome.leases:
        held.setdefault(lease.buyer, []).append(lease.seller)
    rows = [
        [name, "pays", f"{charge:.6g}", "for " + ", ".join(held[name])]
        for name, charge in outcome.charges.items()
    ]
    rows += [[name, "gets", f"{payment:.6g}", ""] for name, payment in outcome.payments.items()]
    notes = "".join(f"; {key} {json.dumps(value)}" for key, value in outcome.notes.items())
    served = f"{len(held)} of {len(outcome.auction.requests)} request(s) served"
    return rows, f"{served}; revenue {outcome.revenue:.6g}{notes}"


def audit(
    auction: Annotated[
        Path | None, typer.Argument(help="A .json or .jsonl file. Without one, random auctions.")
    ] = None,
    mechanism: Name = "district-u",
    option: Options = None,
    random: Annotated[
        int | None, typer.Option(min=1, help="How many random auctions. Default: 200.")
    ] = None,
    family: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=VALUE", help="The most buyers, sellers or channels; or the prior."
        ),
    ] = None,
    promised_only: Annotated[
        bool, typer.Option("--promised-only", help="Pass what is not promised.")
    ] = False,
    save: Annotated[
        Path | None, typer.Option(help="A new file for the random counter-example.")
    ] = None,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Look for infeasible leases, losses, deficits and profitable lies. Exits with 1 if it finds one."""
    from geography.errors import InputError, located
    from market.auditing.family import search_family
    from market.auditing.random_auctions import RandomAuctions
    from market.auditing.single import Auditor
    from market.plugins.options import checked_options
    from market.reading.auction_file import each_auction
    from scenarios.storage.formats import write_json

    chosen, audits = _mechanism(mechanism, option), []
    if auction and (random or family or save):
        raise InputError(
            "--random, --family and --save are for random auctions; leave out the file"
        )
    if save and save.exists():
        raise InputError(f"{save}: already exists; name a new file")
    if auction:
        for place, each in each_auction(auction):
            with located(place):
                audits.append(Auditor(each, chosen, seed).run())
    else:
        sizes = checked_options(RandomAuctions, settings(family, "--family"), "--family")
        sizes["serves"] = chosen.serves
        audits.append(
            search_family(chosen, RandomAuctions(**sizes), random or 200, seed, promised_only)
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
    for each in catalog.declarations():
        print(f"\n{each['name']}: {each['summary']}")
        for name, option in each["options"].items():
            choices = f" (one of {', '.join(option['choices'])})" if "choices" in option else ""
            print(
                f"  --option {name}={json.dumps(option['default'])}{choices}".replace(
                    '"', ""
                ).replace("=null", "=...")
            )

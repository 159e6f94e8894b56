"""What each built-in mechanism declares, for `airmarket mechanisms` and the docs."""

import inspect
from dataclasses import asdict
from typing import Any, Literal, get_args, get_origin, get_type_hints

from market.mechanisms import MECHANISMS
from market.plugins.options import parameters

AGAINST_REPORTS = (
    "No loss against reports means that no buyer pays more than it bid, and no seller gets less "
    "than it asked. An agent that overbids or underasks can still lose against its true value."
)
UNDER_RULES = (
    "Each keeps these promises under a regulator's reserve, fee, cap and credits, but for one: "
    "credits can cost the treasury money, so with them no budget is sure to balance."
)


def declarations() -> list[dict[str, Any]]:
    """Each mechanism's name, summary, promises, errata and options, ready for JSON."""
    return [
        {
            "name": name,
            "summary": " ".join(str(inspect.getdoc(entry)).split("\n\n")[0].split()),
            "promises": asdict(entry().promises),
            "serves": asdict(entry().serves),
            "errata": [
                asdict(erratum) | {"fault": str(erratum)}
                for erratum in getattr(entry, "errata", ())
            ],
            "options": {
                option: _option(entry, option, default)
                for option, (default, _) in parameters(entry).items()
            },
        }
        for name, entry in MECHANISMS.entries.items()
    ]


def known_flaw(name: str) -> str | None:
    """What a built-in mechanism breaks of its paper's promises, and its repair. None if nothing."""
    errata = getattr(MECHANISMS.entries.get(name), "errata", ())
    if not errata:
        return None
    faults = ", and ".join(map(str, errata))
    return (
        f"{name} is the algorithm as published. Against its paper's claims, {faults}. "
        f"The repair is {errata[0].repair}."
    )


def _option(entry: object, name: str, default: object) -> dict[str, Any]:
    kind = get_type_hints(entry)[name]
    return {"default": default} | (
        {"choices": list(get_args(kind))} if get_origin(kind) is Literal else {}
    )


def table() -> list[list[str]]:
    """A row for each mechanism, after a header."""
    rows = [
        [
            "mechanism",
            "truthful: buyers",
            "truthful: sellers",
            "no loss against reports",
            "balanced",
            "serves",
            "relets",
            "options",
            "repair",
        ]
    ]
    for each in declarations():
        promises, serves = each["promises"], each["serves"]
        orders = (
            "any request"
            if serves["flexible"]
            else "strict requests"
            if serves["several_channels"]
            else "one channel"
        )
        rows.append(
            [
                each["name"],
                promises["truthful_for_buyers"],
                "asks ignored" if promises["one_sided"] else promises["truthful_for_sellers"],
                "yes" if promises["individually_rational"] else "no",
                promises["budget_balanced"],
                orders + (", needs priors" if serves["needs_priors"] else ""),
                "yes" if serves["prepaid"] else "no",
                ", ".join(each["options"]),
                ", ".join(dict.fromkeys(erratum["repair"] for erratum in each["errata"])),
            ]
        )
    return rows

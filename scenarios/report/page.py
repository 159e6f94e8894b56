"""The frame of a report, and the parts that both kinds have."""

from __future__ import annotations

import base64
import hashlib
import io
import json
from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from market.mechanisms import MECHANISMS
from scenarios.figures.gallery import pictures
from scenarios.markup import Markup, joined, table, tag
from scenarios.results import Results
from scenarios.studies.sweep_results import SweepResults

_HERE = Path(__file__).parent


def page(title: str, *sections: Markup, with_map: bool = False) -> str:
    script = (_HERE / "map.js").read_text("utf-8") if with_map else ""
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=policy),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        Markup('<link rel="icon" href="data:,">'),
        tag("title", f"{title} - Airmarket"),
        tag("style", Markup((_HERE / "style.css").read_text("utf-8"))),
    )
    body = tag(
        "body",
        tag("main", tag("h1", title), *sections),
        tag("script", Markup(script)) if script else "",
    )
    return f"<!doctype html>\n{tag('html', head, body, lang='en')}\n"


def section(title: str, *content: Any) -> Markup:
    return tag("section", tag("h2", title), *content)


def note(*content: Any) -> Markup:
    return tag("p", *content, class_="note")


def figure_sections(
    results: Results | SweepResults, headings: Mapping[str, tuple[str, str]]
) -> list[Markup]:
    """A section, with its title and note, for each kind of figure that the results have."""
    images = defaultdict(list)
    for picture in pictures(results):
        picture.save(svg := io.BytesIO(), "svg")
        source = "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()
        words = (
            picture.ax.get_title("left"),
            picture.ax.get_ylabel(),
            "by " + picture.ax.get_xlabel(),
        )
        images[picture.section].append(tag("img", src=source, alt=", ".join(filter(None, words))))
    return [
        section(title, note(text), tag("div", *images[key], class_="figures"))
        for key, (title, text) in headings.items()
        if images[key]
    ]


def known_faults(mechanisms: Iterable[Any]) -> Markup:
    """A warning for each of these mechanisms that breaks a promise of its paper."""
    warnings = []
    for name in dict.fromkeys(name for name in mechanisms if isinstance(name, str)):
        if errata := getattr(MECHANISMS.entries.get(name), "errata", ()):
            broken = ", and ".join(map(str, errata))
            text = f" is the algorithm as published. Against its paper's claims, {broken}. The repair is "
            warnings.append(
                tag(
                    "p",
                    tag("code", name),
                    text,
                    tag("code", errata[0].repair),
                    ".",
                    class_="warning",
                )
            )
    return joined(*warnings)


def provenance(settings: Any, inputs: Mapping[str, str], versions: Mapping[str, str]) -> Markup:
    files = table([["input file", "SHA-256"], *inputs.items()]) if inputs else ""
    text = json.dumps(settings, indent=1, ensure_ascii=False)
    shown = (
        text
        if len(text) < 200_000
        else text[:200_000] + "\n... (the rest is in the folder's JSON file)"
    )
    return joined(
        files,
        tag("details", tag("summary", "Every setting"), tag("pre", shown)),
        note(", ".join(f"{name} {version}" for name, version in versions.items())),
    )

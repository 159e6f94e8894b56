"""The frame of a report, and the parts that both kinds have."""

from __future__ import annotations

import base64
import hashlib
import json
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from scenarios.amounts import SHARES, Units, decimals_for
from scenarios.markup import Markup, joined, paragraph, table, tag, with_code
from scenarios.metric_catalog import describe
from scenarios.wording import Rows, paragraphs_in

_HERE = Path(__file__).parent
_MOST_SETTINGS = 200_000  # characters


def page(title: str, *sections: Markup, with_map: bool = False) -> str:
    """A whole HTML document. `with_map` adds the script that draws maps."""
    scripts = sorted(_HERE.glob("map*.js")) if with_map else []
    script = "\n".join(path.read_text("utf-8") for path in scripts)
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=_policy(script)),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        Markup('<link rel="icon" href="data:,">'),
        tag("title", f"{title} - Airmarket"),
        tag("style", *(Markup(path.read_text("utf-8")) for path in sorted(_HERE.glob("*.css")))),
    )
    body = tag(
        "body",
        tag("main", tag("h1", title), *sections),
        tag("script", Markup(script)) if script else "",
    )
    return f"<!doctype html>\n{tag('html', head, body, lang='en')}\n"


def _policy(script: str) -> str:
    """The page may fetch nothing, and run no script but this one."""
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    return (
        "default-src 'none'; img-src data:; style-src 'unsafe-inline'; "
        f"script-src 'sha256-{digest}'"
    )


def section(title: str, *content: object) -> Markup:
    """A part of the page, under its heading."""
    return tag("section", tag("h2", title), *content)


def note(*content: object) -> Markup:
    """A paragraph in small print."""
    parts = [with_code(part) if type(part) is str else part for part in content]
    return tag("p", *parts, class_="note")


def description(text: str | None) -> Markup:
    """A user's description, as it was written."""
    return joined(*(tag("p", each, class_="description") for each in paragraphs_in(text)))


def definitions(rows: Rows) -> Markup:
    """A list of names, each with what it stands for."""
    entries = [joined(tag("dt", name), tag("dd", with_code(text))) for name, text in rows]
    return tag("dl", *entries)


def cards(values: Mapping[str, float], units: Units, *others: Markup) -> Markup:
    """A card for each of these metrics' values, and then the `others`."""
    own = []
    for key, value in values.items():
        metric = describe(key)
        decimals = max(decimals_for(100 * value, 2), 1) if metric.unit in SHARES else None
        own.append(
            card(metric.heading, units.text(value, metric.unit, "", decimals), metric.definition)
        )
    return tag("div", *own, *others, class_="cards")


def card(name: str, figure: str, definition: str) -> Markup:
    """A figure in large print, between its name and its definition."""
    return tag("div", name, tag("b", figure), tag("small", definition))


def cautions_box(sentences: Sequence[str]) -> Markup:
    """What to know before quoting the page, set off from the rest. Nothing if there is none."""
    if not sentences:
        return Markup()
    heading = tag("p", tag("strong", "Before you quote this"))
    return tag("div", heading, *map(paragraph, sentences), class_="warning")


def figure(svg: bytes, labels: Sequence[str], definition: str) -> Markup:
    """A drawing above its definition. A screen reader is told its title's and axes' `labels`."""
    source = "data:image/svg+xml;base64," + base64.b64encode(svg).decode()
    title, up, across = labels
    told = ", ".join(filter(None, [title, up, f"by {across}"])).replace("\n", " ")
    caption = tag("figcaption", definition) if definition else ""
    return tag("figure", tag("img", src=source, alt=told), caption)


def figures_by_section(figures: Iterable[tuple[str, Markup]]) -> dict[str, Markup]:
    """The figures of each section, side by side where there is room."""
    by_section = defaultdict(list)
    for kind, each in figures:
        by_section[kind].append(each)
    return {kind: tag("div", *own, class_="figures") for kind, own in by_section.items()}


def figure_sections(
    figures: Mapping[str, Markup], headings: Mapping[str, tuple[str, str]]
) -> list[Markup]:
    """A section, with its title and note, for each of these kinds of figure that there is."""
    return [
        section(title, note(text) if text else "", figures[kind])
        for kind, (title, text) in headings.items()
        if kind in figures
    ]


def provenance(settings: object, inputs: Mapping[str, str], versions: Mapping[str, str]) -> Markup:
    """The input files' hashes, every setting, and the libraries' versions."""
    hashes = [[tag("code", name), tag("code", digest)] for name, digest in inputs.items()]
    files = table([["Input file", "SHA-256"], *hashes]) if inputs else ""
    text = json.dumps(settings, indent=1, ensure_ascii=False)
    if len(text) > _MOST_SETTINGS:
        text = text[:_MOST_SETTINGS] + "\n... (the rest is in the folder's JSON file)"
    return joined(
        files,
        tag("details", tag("summary", "Every setting"), tag("pre", text)),
        note(", ".join(f"{name} {version}" for name, version in versions.items())),
    )

"""The frame of a report, and the parts that both kinds have."""

from __future__ import annotations

import base64
import hashlib
import io
import json
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

from scenarios.comparing.sweep_results import SweepResults
from scenarios.figures.gallery import Picture, pictures
from scenarios.markup import Markup, joined, table, tag
from scenarios.results import Results

_HERE = Path(__file__).parent
_MOST_SETTINGS = 200_000  # characters


def page(title: str, *sections: Markup, with_map: bool = False) -> str:
    """A whole HTML document. `with_map` adds the script that draws a run's map."""
    script = (_HERE / "map.js").read_text("utf-8") if with_map else ""
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=_policy(script)),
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
    return tag("p", *content, class_="note")


def figure_sections(
    results: Results | SweepResults, headings: Mapping[str, tuple[str, str]]
) -> list[Markup]:
    """A section, with its title and note, for each kind of figure that the results have."""
    images = defaultdict(list)
    for picture in pictures(results):
        images[picture.section].append(_image(picture))
    sections = []
    for kind, (title, text) in headings.items():
        if images[kind]:
            figures = tag("div", *images[kind], class_="figures")
            sections.append(section(title, note(text), figures))
    return sections


def _image(picture: Picture) -> Markup:
    svg = io.BytesIO()
    picture.save(svg, "svg")
    source = "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()
    ax = picture.ax
    labels = (ax.get_title("left"), ax.get_ylabel(), f"by {ax.get_xlabel()}")
    return tag("img", src=source, alt=", ".join(filter(None, labels)))


def provenance(settings: object, inputs: Mapping[str, str], versions: Mapping[str, str]) -> Markup:
    """The input files' hashes, every setting, and the libraries' versions."""
    files = table([["input file", "SHA-256"], *inputs.items()]) if inputs else ""
    text = json.dumps(settings, indent=1, ensure_ascii=False)
    if len(text) > _MOST_SETTINGS:
        text = text[:_MOST_SETTINGS] + "\n... (the rest is in the folder's JSON file)"
    return joined(
        files,
        tag("details", tag("summary", "Every setting"), tag("pre", text)),
        note(", ".join(f"{name} {version}" for name, version in versions.items())),
    )

"""The docs against the code: their examples run, and their lists are whole."""

import re
import shlex
from importlib.util import find_spec
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from pydantic import BaseModel

from agents.strategies import STRATEGIES
from agents.switching.estimators import ESTIMATORS
from agents.switching.policies import POLICIES
from market import catalog
from market.plugins.options import parameters
from market.reading import band_schema
from scenarios.loading import map_schema, schema, table_schema
from scenarios.metrics import METRICS
from scenarios.storage.tables import COLUMNS, column_names
from scenarios.studies.study_file import StudyFile

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def text(*names):
    return "".join((ROOT / f"docs/{name}.md").read_text("utf-8") for name in names)


def missing(names, page):
    words = {
        word
        for quoted in re.findall(r"`([^`\n]+)`", page)
        for word in re.findall(r"[\w-]+", quoted)
    }
    return set(names) - words


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run_and_the_links_lead_somewhere(page, cli, tmp_path):
    for language, block in re.findall(r"```(\w+)\n(.*?)```", page.read_text("utf-8"), re.S):
        if "scenarios.environments" in block and not find_spec("pettingzoo"):
            continue
        if named := re.match(r"# file: (\S+)\n", block):
            (tmp_path / named[1]).write_text(block[named.end() :], "utf-8")
        elif language == "python":
            exec(block, {})  # noqa: S102 - the project's own docs
        for line in block.splitlines() if language == "sh" else ():
            _, *arguments = shlex.split(line, comments=True)
            status, _, err = cli(*arguments)
            assert status == ("exits with 1" in line), (line, err)
    plt.close("all")
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        assert (target := page.parent / file if file else page).exists()
        assert not anchor or re.search(
            f"(?im)^#+ `?{anchor.replace('-', '[- ]')}", target.read_text("utf-8")
        ), (file, anchor)


def test_every_key_of_a_scenario_and_a_study_is_explained():
    models = [
        each
        for each in (
            *vars(schema).values(),
            *vars(map_schema).values(),
            *vars(table_schema).values(),
            band_schema.PathLoss,
        )
        if isinstance(each, type) and issubclass(each, BaseModel)
    ]
    keys = {key for model in models for key in model.model_fields}
    pages = text("scenarios", "inputs", "maps", "tables", "strategies", "switching")
    assert missing(keys, pages + text("radio", "radio-models")) == set()
    assert missing(StudyFile.model_fields, text("studies")) == set()


@pytest.mark.parametrize(
    ("registry", "page"),
    [(STRATEGIES, "strategies"), (POLICIES, "switching"), (ESTIMATORS, "switching")],
)
def test_every_choice_and_option_is_explained(registry, page):
    options = [option for entry in registry.entries.values() for option in parameters(entry)]
    assert missing([*registry.entries, *options], text(page)) == set()


def test_the_table_of_mechanisms_is_their_own_declarations():
    assert all(f"| {' | '.join(row)} |" in text("mechanisms") for row in catalog.table())


def test_every_metric_and_column_is_explained():
    assert missing(METRICS, text("metrics")) == set()
    for table in COLUMNS:
        section = text("results").split(f"### `{table}.parquet`")[1].split("###")[0]
        assert missing(column_names(table), section) == set()

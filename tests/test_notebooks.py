"""The notebooks: they can be read as committed, they run, and their answers follow."""

import os
import re
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import pytest
from nbclient import NotebookClient

FOLDER = Path(__file__).parents[1] / "notebooks"
NAMES = sorted(path.stem for path in FOLDER.glob("*.ipynb"))
# A Unix home or system folder, or a Windows drive.
LOCAL_PATH = re.compile(r"/(home|Users|root|tmp|work|var|usr|opt)/|\b[A-Z]:\\|site-packages")


def code_cells(name):
    notebook = nbformat.read(FOLDER / f"{name}.ipynb", 4)
    nbformat.validate(notebook)
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


@pytest.mark.parametrize("name", NAMES)
def test_a_notebook_is_committed_with_its_figures_and_nothing_of_a_machine(name):
    cells = code_cells(name)
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    for cell in cells:
        assert not re.search(r"\bassert\b|environ", cell.source)
        shown = [output.get("data", {}) for output in cell.outputs]
        assert any("image/png" in data for data in shown) == ("plt.show()" in cell.source)
        for output, data in zip(cell.outputs, shown, strict=True):
            assert output.output_type != "error" and output.get("name") != "stderr"
            texts = [output.get("text", ""), data.get("text/plain", ""), data.get("text/html", "")]
            assert not LOCAL_PATH.search("".join(texts))


@pytest.mark.parametrize("name", NAMES)
def test_a_notebook_links_to_pages_that_exist(name):
    text = (FOLDER / f"{name}.ipynb").read_text("utf-8")
    links = re.findall(r"\]\((\.\./[^)#]+)", text)
    assert links and all((FOLDER / link).is_file() for link in links)


@pytest.fixture
def run_notebook(monkeypatch, tmp_path):
    """Runs a notebook with smaller sizes than its first cell sets, and returns its variables."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(plt, "show", lambda: plt.close("all"))

    def run(name, **sizes):
        first, *rest = code_cells(name)
        variables = {}
        exec(first.source, variables)  # noqa: S102 - the project's own notebooks
        assert set(sizes) <= set(variables)
        variables.update(sizes)
        for cell in rest:
            exec(cell.source, variables)  # noqa: S102
        return variables

    return run


def test_sellers_find_the_flaw_and_the_repair_removes_it(run_notebook):
    found = run_notebook("1-how-agents-adapt", rounds=1500)
    assert found["audits"]["district-u"].faults
    assert not found["audits"]["district-u-repaired"].faults
    for name, lying_pays in (("district-u", True), ("district-u-repaired", False)):
        best = max(found["profit"](name, ask) for ask in found["asks"])
        assert (best > found["profit"](name, 0.1) + 1e-9) == lying_pays
    price = found["table"]["price"]
    served = found["table"]["served"]
    assert price["district-u", "learning"] > price["district-u-repaired", "learning"] + 0.1
    assert price["district-u-repaired", "learning"] > price["district-u-repaired", "truthful"]
    assert served["district-u", "learning"] < served["district-u", "truthful"]


def test_an_early_guarded_switch_is_best_and_the_clock_better(run_notebook):
    found = run_notebook("2-when-to-switch", replications=3)
    assert found["served"] > 1.7 and found["revenue"] < 1 / 3
    ratio = found["table"]["welfare over true-priors"]
    assert ratio["clock"] > ratio["guarded"] > 0.95 > ratio["late"] > ratio["never"]
    debt = found["summary"].query("metric == 'ever_in_debt'")["mean"]
    assert debt["guarded"] < debt["true-priors"]


RURAL_CHECKS = """
gain = points["difference"]
assert gain["clock", "reletting"] > gain["clock", "shorter-leases"] > gain["clock", "rural-credit"]
assert gain["one-price", "shorter-leases"] > 2 * gain["one-price", "reletting"] > 0
assert gains["treasury"]["clock", "rural-credit"] < 0 < gains["treasury"]["clock", "reletting"]
welfare = changed.query("metric == 'welfare'")["difference"]
assert ((gains.sum(axis=1) - welfare).abs() < 1e-6 * welfare.abs().max()).all()
"""


def test_the_best_change_for_rural_buyers_depends_on_the_mechanism(tmp_path, monkeypatch):
    """This one runs in a real kernel, from which its sweep starts worker processes."""
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.delenv("MPLBACKEND", raising=False)
    first, *rest = code_cells("3-a-different-market")
    smaller = nbformat.v4.new_code_cell("replications = 2\nrounds = 20")
    checks = nbformat.v4.new_code_cell(RURAL_CHECKS)
    notebook = nbformat.v4.new_notebook(cells=[first, smaller, *rest, checks])
    NotebookClient(notebook, timeout=400, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.outputs]
    assert any("image/png" in output.get("data", {}) for output in outputs)

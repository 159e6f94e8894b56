"""report.html: one file that works offline."""

from pathlib import Path

from geography.errors import InputError
from scenarios.report.run_page import run_page
from scenarios.report.study_page import study_page
from scenarios.results import Results
from scenarios.storage.formats import writing
from scenarios.studies.sweep_results import SweepResults


def write_report(results: Results | SweepResults, path: str | Path | None = None) -> Path:
    """Write the report of a run or a sweep, by default into its folder."""
    if path is None:
        if results.folder is None:
            raise InputError("these results are in no folder, so name a file for the report")
        path = results.folder / "report.html"
    page = run_page(results) if isinstance(results, Results) else study_page(results)
    with writing(Path(path)) as spare:
        spare.write_text(page, "utf-8", errors="replace")
    return Path(path)

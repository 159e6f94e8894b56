"""report.html: one file that works offline."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

from geography.errors import InputError
from scenarios.report.run_page import run_page
from scenarios.results import Results
from scenarios.storage.formats import writing

if TYPE_CHECKING:
    from scenarios.comparing.sweep_results import SweepResults


def write_report(results: Results | SweepResults, path: str | Path | None = None) -> Path:
    """Write the report of a run or a sweep as one HTML file that works offline.

    It goes to `path`, by default report.html in the results' folder, and that path is returned.
    """
    if path is not None:
        path = Path(os.path.expanduser(path))
    elif results.folder is not None:
        path = results.folder / "report.html"
    else:
        raise InputError("these results are in no folder, so name a file for the report")
    if isinstance(results, Results):
        page = run_page(results)
    else:
        from scenarios.report.study_page import study_page  # matplotlib is slow to import

        page = study_page(results)
    with writing(path) as spare:
        spare.parent.mkdir(parents=True, exist_ok=True)
        spare.write_text(page, "utf-8", errors="replace")
    return path

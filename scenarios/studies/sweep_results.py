"""The former home of these names, until everything imports them from their own."""

from scenarios.comparing.sweep_results import FORMAT, SweepResults, open_folder, open_sweep
from scenarios.studies.replaying import replay

__all__ = ["FORMAT", "SweepResults", "open_folder", "open_sweep", "replay"]

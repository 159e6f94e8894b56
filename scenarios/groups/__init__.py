"""Who gains, and where: a run's totals, split by population or by area."""

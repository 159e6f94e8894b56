"""Running many runs: a study, and its sweep on one machine or on a cluster."""

"""From a scenario and the files that it names to the world that a simulation runs."""

"""What a run's figures show, apart from how they are drawn.

A run's report writes each chart as SVG, since loading and running matplotlib would take longer
than a short run itself. `scenarios.figures` draws the same charts with matplotlib.
"""

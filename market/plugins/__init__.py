"""Choosing a mechanism, strategy, estimator or policy by name, or from a file of the user."""

"""Empirical games: which runs estimate their payoffs, and where their equilibria lie."""

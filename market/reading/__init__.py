"""Auctions, conflict graphs and distributions, from the files and tables that users write."""

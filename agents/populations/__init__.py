"""Buyers and sellers: how they arrive, choose a price, wait, trade and learn."""

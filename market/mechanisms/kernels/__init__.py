"""The compiled inner loops of the District mechanisms, and helpers that other kernels share.

District-U is `coloring`. For District-D, read `trades`, `recording`, `following` and `repricing` in
that order. `tests/oracles/district.py` is the plain version of both, and `market.graph` explains
slots, edges and rivals.

A helper may make no array (see `market.jit`), so it writes into one that it is given.
"""

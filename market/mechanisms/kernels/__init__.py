"""The compiled inner loops of the District mechanisms, and helpers that other kernels share.

District-U is `coloring`. For District-D, read `trades`, `recording`, `following` and `repricing` in
that order. `tests/oracles/district.py` is the plain version of both, and `market.graph` explains
slots, edges and rivals.

Nothing that is compiled here makes an array, which would nearly double the time of compiling. Each
kernel stands behind a plain function that makes them.
"""

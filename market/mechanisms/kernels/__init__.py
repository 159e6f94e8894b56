"""The compiled inner loops of the District mechanisms, and the helpers that other kernels share with them.

`tests/oracles/district.py` is their plain version. Slots are explained in `market.graph`.
"""

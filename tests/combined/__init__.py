"""Small scenarios that combine every feature, and the checks that each of them must pass.

A new feature joins by one function in `features.py`, or by one line in `options.py`.
"""

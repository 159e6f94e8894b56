"""Reuse in space and time, with the true optimum, VCG and the repairs.

The paper is Huang, Sun, Li, Chen, Xiao and Huang, "Truthful Auction Mechanisms with Performance
Guarantee in Secondary Spectrum Markets". These files share some terms:

- A *slot* is a request and a lot that it can trade with, so it is a possible lease.
- A request's *weight* is what serving it counts for: its bid, or in revenue mode its virtual value.
- A *row* is a set of slots of which at most one may be held.
- *IP(1)* is the paper's integer program: hold the slots of most weight that its rows allow.
- *LP(2)* is the same program with fractions allowed. A slot's fraction, from 0 to 1, is its
  *share*, and a request's share is the sum over its slots.
- A winner's *critical price* is the lowest bid with which it would still win.

Start with `weighted.py` and `one_sided.py`, on which the mechanisms are built.
"""

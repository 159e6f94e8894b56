"""The clock auction. `mechanism` is its face, and the other files are compiled.

`procedure` tells the whole story, and `clocks` is the only file that reads a bid or an ask.
"""

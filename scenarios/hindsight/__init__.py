"""A proven bound on the welfare of an auctioneer who knows every need and value in advance.

`books` collects a world's orders, and `choices` lists what the auctioneer could do with them.
`program` writes that as an integer program, which `bounding` solves as far as a fixed amount of
work allows. `result` is what a run stores. `docs/hindsight.md` has the method.
"""

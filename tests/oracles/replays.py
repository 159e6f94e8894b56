"""Other prices tried in the plain way, with one clearing for each try and no promise believed."""

import numpy as np


def replay(clearing, side, rows, prices):
    """Takes the place of `Clearing.replay`."""
    traded = np.zeros(prices.shape, dtype=np.int64)
    transfer = np.zeros(prices.shape)
    known = {}
    for place, tried in enumerate(prices):
        key = tried.tobytes()
        if key not in known:
            clearing._rng.bit_generator.state = clearing._rng_state
            auction = clearing.outcome.auction.with_report(side, rows, tried)
            known[key] = clearing._mechanism.clear(auction, clearing._rng).results(side)
        traded[place] = known[key][0][rows]
        transfer[place] = known[key][1][rows]
    return traded, transfer

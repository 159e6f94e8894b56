"""The mechanism of the scenario demand-reduction, and an example of a user's own."""

import numpy as np

import market


class UniformPrice:
    """Sells each lot once, to the highest bids, all at the highest bid that is turned down.

    A request for two channels counts as two bids, so its second can set the price of its first.
    Asks are ignored, and the price passes to the sellers.
    """

    promises = market.Promises(truthful_for_buyers="no", one_sided=True)

    def clear(self, auction: market.Auction, rng: np.random.Generator) -> market.Outcome:
        """Serve requests from the highest bid down, until one cannot have all that it asked."""
        leases: list[tuple[int, int]] = []
        price = 0.0
        for request in np.argsort(-auction.bids, kind="stable").tolist():
            wanted = auction.requests.channels[request]
            own = _free_lots(auction, request, leases)[:wanted]
            is_short = len(own) < wanted
            if not (is_short and auction.requests.strict[request]):
                leases += [(request, lot) for lot in own]
            if is_short:
                price = float(auction.bids[request])
                break
        charges = {request: 0.0 for request, _ in leases}
        for request, _ in leases:
            charges[request] += price
        return market.Outcome.of(auction, leases, charges, {lot: price for _, lot in leases})


def _free_lots(auction: market.Auction, request: int, leases: list[tuple[int, int]]) -> list[int]:
    """Unsold lots that a request could have, together and beside these leases."""
    taken = list(leases)
    for lot in auction.tradable(request):
        lease = (request, lot)
        if not any(lot == other[1] or auction.interferes(lease, other) for other in taken):
            taken.append(lease)
    return [lot for _, lot in taken[len(leases) :]]

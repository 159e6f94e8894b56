"""Whether an outcome keeps the market's rules. Both the audit and a running simulation ask."""

import numpy as np

from market.outcome import Outcome


def violations(outcome: Outcome) -> list[str]:
    """One sentence for each broken rule."""
    auction = outcome.auction
    requests, offers, lots = auction.requests, auction.offers, auction.lots
    request, lot = outcome.lease_request, outcome.lease_lot
    if ((request < 0) | (request >= len(requests)) | (lot < 0) | (lot >= len(lots))).any():
        return ["a lease names a request or a lot that is not in the auction"]
    found = []
    holders: dict[int, dict[int, int]] = {}  # for each channel, the lot that each request holds
    for buyer, seller in zip(request.tolist(), lot.tolist(), strict=True):
        name, seller_name = requests.ids[buyer], offers.ids[lots.offer[seller]]
        if seller not in auction.tradable(buyer):
            found.append(f"{name} cannot trade with {seller_name}")
        on_channel = holders.setdefault(int(lots.channel[seller]), {})
        if buyer in on_channel:
            found.append(f"{name} is given the channel of {seller_name} twice")
        rivals = auction.graph.rival[auction.graph.rival_start[buyer] : auction.graph.rival_start[buyer + 1]]
        for rival in sorted(on_channel.keys() & set(rivals.tolist())):
            if auction.interferes((buyer, seller), (rival, on_channel[rival])):
                found.append(f"{requests.ids[rival]} and {name} interfere on the channel of {seller_name}")
        on_channel[buyer] = seller
    held = outcome.bought
    short = requests.strict & (held > 0) & (held < requests.channels)
    for row in np.flatnonzero((held > requests.channels) | short).tolist():
        found.append(f"{requests.ids[row]} wants {requests.channels[row]} channel(s) and is given {held[row]}")
    for ids, money, traded in ((requests.ids, outcome.charged, held), (offers.ids, outcome.paid, outcome.sold)):
        for row in np.flatnonzero(~np.isfinite(money) | (money < 0) | ((traded == 0) & (money != 0))).tolist():
            found.append(f"{ids[row]} trades {traded[row]} channel(s) for a total of {money[row]:g}")
    return found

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
    start, end = outcome.lease_windows()
    holders: dict[
        int, dict[int, list[int]]
    ] = {}  # for each channel, the leases that each request holds
    for lease, (buyer, seller) in enumerate(zip(request.tolist(), lot.tolist(), strict=True)):
        name, seller_name = requests.ids[buyer], offers.ids[lots.offer[seller]]
        if seller not in auction.tradable(buyer):
            found.append(f"{name} cannot trade with {seller_name}")
        on_channel = holders.setdefault(int(lots.channel[seller]), {})
        for rival in sorted(on_channel.keys() & {buyer, *auction.graph.rivals(buyer).tolist()}):
            for other in (
                other
                for other in on_channel[rival]
                if start[other] < end[lease] and start[lease] < end[other]
            ):
                if rival == buyer:
                    found.append(f"{name} is given the channel of {seller_name} twice")
                elif auction.interferes((buyer, seller), (rival, lot[other])):
                    found.append(
                        f"{requests.ids[rival]} and {name} interfere on the channel of {seller_name}"
                    )
        on_channel.setdefault(buyer, []).append(lease)
    for row in (
        []
        if outcome.windows is None
        else np.unique(request[~np.isnan(outcome.windows[:, 0])]).tolist()
    ):
        opens, closes = np.sort(start[request == row]), np.sort(end[request == row])
        if [*opens, requests.end[row]] != [requests.start[row], *closes]:
            found.append(f"the pieces of {requests.ids[row]} do not make up its window")
    held = outcome.bought
    short = requests.strict & (held > 0) & (held < requests.channels)
    for row in np.flatnonzero((held > requests.channels) | short).tolist():
        found.append(
            f"{requests.ids[row]} wants {requests.channels[row]} channel(s) and is given {held[row]}"
        )
    for ids, money, traded in (
        (requests.ids, outcome.charged, held),
        (offers.ids, outcome.paid, outcome.sold),
    ):
        for row in np.flatnonzero(
            ~np.isfinite(money) | (money < 0) | ((traded == 0) & (money != 0))
        ).tolist():
            found.append(
                f"{ids[row]} trades {traded[row]} channel(s) for a total of {money[row]:g}"
            )
    return found

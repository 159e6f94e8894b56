"""District-D's winners, and their critical prices.

A winner's critical price comes from the pass without it. That pass is rerun as `following`
describes: its next trade is the better of the record's next one and the best followed one. The
margins are the very numbers that a whole new pass would give, in the same order.
"""

import numpy as np

from geography.arrays import Floats, Ints
from market.graph import Graph
from market.jit import borrowing, filling, inlined
from market.mechanisms.kernels.following import (
    Rerun,
    follow,
    follow_affected,
    follow_holders,
    new_rerun,
    start_rerun,
)
from market.mechanisms.kernels.recording import Recording, new_recording, record_pass
from market.mechanisms.kernels.tournament import rescore
from market.mechanisms.kernels.trades import (
    NO_LOT,
    PassState,
    VirtualMarket,
    choose,
    grant,
    index_market,
    least_outlay,
    new_market,
    new_state,
)


def trade_and_price(
    graph: Graph,
    demand: Ints,
    worth: Floats,
    cost: Floats,
    by_worth: Ints,
    by_cost: Ints,
    keep: float,
    share: int,
    shares: int,
) -> tuple[Ints, Floats, Floats]:
    """Make the trade of highest margin while that margin is at least `_lowest_margin`.

    Returns the slots won, each winner's critical virtual bid and each sold lot's critical virtual
    ask. So that threads can divide the work, a step's winners are priced only if its number leaves
    the remainder `share` when divided by `shares`. With a `share` of -1, none is.
    """
    requests = len(demand)
    lots = len(cost)
    slots = len(graph.slot_lot)
    record = new_recording(requests, slots, lots)
    critical_bids = np.zeros(requests)
    critical_asks = np.zeros(lots)
    trades = _trade_and_price(
        graph,
        new_market(graph, demand, worth, cost),
        new_state(requests, slots, lots),
        record,
        new_rerun(requests, lots),
        by_worth,
        by_cost,
        np.empty(max(requests, lots), np.int64),
        keep,
        share,
        shares,
        critical_bids,
        critical_asks,
    )
    return record.slots[: record.slot_start[trades]], critical_bids, critical_asks


@filling
def _trade_and_price(
    graph: Graph,
    market: VirtualMarket,
    state: PassState,
    record: Recording,
    rerun: Rerun,
    by_worth: Ints,
    by_cost: Ints,
    room: Ints,
    keep: float,
    share: int,
    shares: int,
    critical_bids: Floats,
    critical_asks: Floats,
) -> int:
    """Record the pass, fill in the critical prices, and count the steps that are traded.

    `room` has a place for each request, or for each lot, which each helper uses in its turn.
    """
    index_market(graph, market, by_worth, by_cost, room)
    record_pass(graph, market, state, record, room)
    step = np.int64(0)
    surplus = 0.0
    while record.margin[step] > -np.inf and record.margin[step] >= _lowest_margin(keep, surplus):
        if step % shares == share:
            # The buyer, and then each lot that it is first to lease. One call serves for both,
            # because each would be compiled in full.
            first = record.slot_start[step]
            for at in range(first - 1, record.slot_start[step + 1]):
                lot = NO_LOT if at < first else graph.slot_lot[record.slots[at]]
                if lot != NO_LOT and record.used_at[lot] != step:
                    continue
                price = _critical_price(
                    graph, market, record, state, rerun, step, surplus, keep, lot, room
                )
                if lot == NO_LOT:
                    critical_bids[record.request[step]] = price
                else:
                    critical_asks[lot] = price
        surplus += record.margin[step]
        step += 1
    return int(step)


@borrowing
def _lowest_margin(keep: float, surplus: float) -> float:
    """The bound on the next trade: it may lose only what the surplus so far has above `keep`."""
    return min(0.0, keep - surplus)


@inlined
def _critical_price(
    graph: Graph,
    market: VirtualMarket,
    record: Recording,
    state: PassState,
    rerun: Rerun,
    step: int,
    surplus: float,
    keep: float,
    lot: int,
    chosen: Ints,
) -> float:
    """The worst virtual price at which `lot`, or for NO_LOT the step's buyer, would still win.

    Nothing before the step depends on that winner. At each step from there on, it would have had to
    match the margin of the trade made without it, or at the end the bound.
    """
    mark = start_rerun(state, rerun)
    buyer = record.request[step]
    if lot == NO_LOT:
        price = np.inf
        first_taker = 0
        # Its options are kept up to date, but it never trades.
        follow(graph, market, record, state, rerun, buyer, step, lot)
        state.waiting[buyer] = False
        rescore(state.tree, state.margin, buyer, -np.inf)
    else:
        price = -np.inf
        first_taker = market.taker_start[lot]
        takers = market.takers[first_taker : market.taker_start[lot + 1]]
        follow_holders(graph, market, record, state, rerun, takers, step, lot)

    to_match = np.inf  # the lowest margin since the followed requests' state last changed
    while True:
        best_followed = state.tree[1]
        margin = state.margin[best_followed]

        # Recorded trades that come first, and that no followed request feels, need no work.
        while (
            rerun.is_felt[step] != mark
            and record.margin[step] > margin
            and record.margin[step] >= _lowest_margin(keep, surplus)
        ):
            to_match = min(to_match, record.margin[step])
            surplus += record.margin[step]
            step += 1

        recorded_buyer = record.request[step]
        recorded_slots = record.slots[record.slot_start[step] : record.slot_start[step + 1]]
        wins_tie = margin == record.margin[step] and best_followed <= recorded_buyer
        followed_leads = margin > record.margin[step] or wins_tie
        if not followed_leads and rerun.is_followed[recorded_buyer] == mark:
            # The recorded buyer is not in its recorded state, so this trade does not happen now.
            follow_affected(graph, market, record, state, rerun, recorded_slots, step, lot)
            step += 1
            continue

        # The price at which the absent winner could have come before the next trade.
        margin = max(margin, record.margin[step])
        bound = _lowest_margin(keep, surplus)
        to_match = min(to_match, max(margin, bound))
        if lot == NO_LOT:
            outlay = least_outlay(graph, market, state, buyer, market.demand[buyer], lot)
            price = min(price, (to_match + outlay) / market.demand[buyer])
            has_no_chance = outlay == np.inf
        else:
            first_taker, price = _highest_cost(
                graph, market, state, lot, first_taker, to_match, price
            )
            has_no_chance = first_taker == market.taker_start[lot + 1]
        if has_no_chance or margin < bound or margin == -np.inf:
            return price

        if followed_leads:
            winner = best_followed
            choose(graph, market, state, winner, lot, chosen)
            slots = chosen[: market.demand[winner]]
            if winner == recorded_buyer and _same(slots, recorded_slots):
                step += 1
            else:
                follow_affected(graph, market, record, state, rerun, slots, step, lot)
        else:
            winner = recorded_buyer
            slots = recorded_slots
            step += 1
            for slot in slots:
                # If no followed request can take the lot, `grant` need not tell its takers.
                leased = graph.slot_lot[slot]
                state.used[leased] |= rerun.is_tracked[leased] != mark
        grant(graph, market, state, winner, lot, slots)
        to_match = np.inf
        surplus += margin


@borrowing
def _highest_cost(
    graph: Graph,
    market: VirtualMarket,
    state: PassState,
    lot: int,
    first_taker: int,
    margin: float,
    highest: float,
) -> tuple[int, float]:
    """Raise `highest` to the most that a lot could cost with some taker still reaching `margin`.

    The search starts at the place `first_taker` in `market.takers`. Returns the place of the first
    taker that is still in the running, and the cost.
    """
    for at in range(first_taker, market.taker_start[lot + 1]):
        slot = market.takers[at]
        taker = graph.slot_request[slot]
        if state.blocked[slot] or not state.waiting[taker]:
            first_taker += at == first_taker
        elif market.worth[taker] - margin <= highest:
            break  # the later takers are worth no more
        else:
            other_lots = least_outlay(graph, market, state, taker, market.demand[taker] - 1, lot)
            highest = max(highest, market.worth[taker] - other_lots - margin)
    return first_taker, highest


@borrowing
def _same(slots: Ints, others: Ints) -> bool:
    same = True
    for place in range(len(others)):
        same &= slots[place] == others[place]
    return same

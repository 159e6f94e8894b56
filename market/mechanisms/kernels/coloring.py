"""District-U's assignment of channels to the admitted buyers."""

import numpy as np

from geography.arrays import Bools, Ints
from market.graph import Graph
from market.jit import compiled
from market.mechanisms.kernels.rivals import new_rival, write_victims
from market.mechanisms.kernels.tournament import no_scores, rescore, tournament

FIXED, LEAST_NEIGHBORS, DSATUR = 0, 1, 2


@compiled
def color(
    graph: Graph, demand: Ints, least: Ints, buyers: Bools, sellers: Bools, order: int
) -> Ints:
    """Give each admitted buyer in turn its earliest free lots: `demand` of them, and no fewer than `least`."""
    count = len(demand)
    free = np.empty(len(graph.slot_lot), np.bool_)
    scores = no_scores(count)
    for request in range(count):
        options = rivals = 0
        for slot in range(graph.slot_start[request], graph.slot_start[request + 1]):
            free[slot] = sellers[graph.slot_lot[slot]]
            options += free[slot]
        for edge in range(graph.rival_start[request], graph.rival_start[request + 1]):
            rivals += buyers[graph.rival[edge]] and new_rival(graph, request, edge)
        if buyers[request]:
            scores[request] = (
                -options if order == DSATUR else -rivals if order == LEAST_NEIGHBORS else 0
            )
    tree = tournament(scores)
    won, wins = np.empty(min(demand.sum(), len(free)), np.int64), 0
    victims = np.empty(len(graph.rival), np.int64)
    while scores[tree[1]] > -np.inf:
        request = tree[1]
        rescore(tree, scores, request, -np.inf)
        if order == LEAST_NEIGHBORS:
            for edge in range(graph.rival_start[request], graph.rival_start[request + 1]):
                if new_rival(graph, request, edge):
                    rescore(tree, scores, graph.rival[edge], scores[graph.rival[edge]] + 1)
        first, last = graph.slot_start[request], graph.slot_start[request + 1]
        options = 0
        for slot in range(first, last):
            options += free[slot]
        if options < least[request]:
            continue
        for _ in range(min(options, demand[request])):
            best = -1
            for slot in range(first, last):
                if free[slot] and (best < 0 or graph.slot_lot[slot] < graph.slot_lot[best]):
                    best = slot
            free[best], won[wins] = False, best
            wins += 1
            for at in range(write_victims(graph, best, victims, 0)):
                victim = victims[at]
                if free[victim]:
                    free[victim] = False
                    if order == DSATUR:
                        rival = graph.slot_request[victim]
                        rescore(tree, scores, rival, scores[rival] + 1)
    return won[:wins]

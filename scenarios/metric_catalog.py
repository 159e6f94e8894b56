"""Every metric's plain name, unit and definition. Reports, summaries and lists read them here."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

# A `share` is shown in percent. A `share of runs` is 0 or 1 in each run. A `time` is in the
# period's unit, a `round` is a round's number, and a `number` has no unit.
Unit = Literal["money", "share", "share of runs", "time", "round", "number"]
Better = Literal["higher", "lower"]


@dataclass(frozen=True)
class Metric:
    """A measure of a run, as a reader meets it.

    `key` is its column, and `name` is what a sentence calls it. `better` is the direction in which
    it ranks variants, or None if it cannot rank them.
    """

    key: str
    name: str
    unit: Unit
    better: Better | None
    definition: str

    @property
    def heading(self) -> str:
        """The name as it starts a line."""
        return self.name[:1].upper() + self.name[1:]

    @property
    def phrase(self) -> str:
        """The name inside a sentence, with an article if it takes one."""
        return self.name if self.name in ("welfare", "revenue") else f"the {self.name}"


def _by_key(*metrics: Metric) -> dict[str, Metric]:
    return {metric.key: metric for metric in metrics}


# In the order of a sweep's columns. A new one goes at the end.
BUILT_IN = _by_key(
    Metric(
        "welfare",
        "welfare",
        "money",
        "higher",
        "The gain from trade over a run: what the leases are worth to their buyers, less what the "
        "lots sold cost their sellers and any cost of taking part.",
    ),
    Metric(
        "served_share",
        "served share",
        "share",
        "higher",
        "The share of requests that won a lease. One that still waits at the end is not served.",
    ),
    Metric(
        "channel_share",
        "share of channels won",
        "share",
        "higher",
        "The channels that requests won and could use, out of all that they needed.",
    ),
    Metric(
        "charges",
        "total charged to buyers",
        "money",
        None,
        "What all buyers paid over a run.",
    ),
    Metric(
        "payments",
        "total paid to sellers",
        "money",
        None,
        "What all sellers received over a run.",
    ),
    Metric(
        "revenue",
        "revenue",
        "money",
        "higher",
        "What the auctioneer kept over a run: charges to buyers, less payments to sellers and "
        "refunds.",
    ),
    Metric(
        "lowest_treasury",
        "lowest treasury balance",
        "money",
        "higher",
        "The least that the auctioneer held after any round. The treasury is its revenue so far.",
    ),
    Metric(
        "ever_in_debt",
        "risk of debt",
        "share of runs",
        "lower",
        "The share of runs in which the auctioneer's treasury ever fell below zero.",
    ),
    Metric(
        "deepest_debt",
        "deepest debt",
        "money",
        "lower",
        "How far the auctioneer's treasury fell below zero, at its lowest.",
    ),
    Metric(
        "switched",
        "chance of a switch",
        "share of runs",
        None,
        "The share of runs in which the auctioneer changed to its second mechanism.",
    ),
    Metric(
        "switch_round",
        "round of the switch",
        "round",
        None,
        "The first round that the second mechanism cleared, in the runs that switched.",
    ),
    Metric(
        "fallbacks",
        "number of fallbacks",
        "number",
        "lower",
        "How often the auctioneer went back to its first mechanism.",
    ),
    Metric(
        "buyer_surplus",
        "buyer surplus",
        "money",
        "higher",
        "What buyers gained over a run: the value of their leases, less what they paid.",
    ),
    Metric(
        "seller_surplus",
        "seller surplus",
        "money",
        "higher",
        "What sellers gained over a run: what they were paid, less the cost of what they sold.",
    ),
    Metric(
        "selling_share",
        "selling share",
        "share",
        "higher",
        "The share of offers that sold anything.",
    ),
    Metric(
        "price_level",
        "mean price",
        "money",
        None,
        "What buyers paid for one channel, on average.",
    ),
    Metric(
        "price_spread",
        "spread of prices",
        "money",
        None,
        "The standard deviation of what buyers paid for one channel.",
    ),
    Metric(
        "waiting_time",
        "waiting time",
        "time",
        "lower",
        "The mean time from a request's arrival to the auction that served it, among those served.",
    ),
    Metric(
        "spectrum_use",
        "spectrum use",
        "share",
        "higher",
        "The share of the licensed area and time on the market in which a lot had a lease running.",
    ),
    Metric(
        "buyers_per_channel",
        "reuse of channels",
        "number",
        "higher",
        "The leases granted for each channel sold. Buyers who are far enough apart share a "
        "channel.",
    ),
    Metric(
        "population_fairness",
        "fairness among populations",
        "number",
        "higher",
        "Jain's index of the buyer populations' served shares. It is 1 if all are served alike.",
    ),
    Metric(
        "region_fairness",
        "fairness among regions",
        "number",
        "higher",
        "Jain's index of the served shares in a 4 by 4 grid over all requests. It is 1 if all "
        "parts are served alike.",
    ),
    Metric(
        "convergence_round",
        "round of convergence",
        "round",
        None,
        "The round from which each population's mean favored action stays within a tenth of its "
        "range of where it ends. It is undefined unless that covers the last fifth of the run.",
    ),
    Metric(
        "welfare_lost",
        "welfare lost to strategy",
        "money",
        "lower",
        "The welfare of the same run with truthful agents, less its own.",
    ),
    Metric(
        "efficiency",
        "efficiency by round",
        "share",
        None,
        "Welfare as a share of the most that each round could have given, after what earlier "
        "rounds leased. Splitting requests can take it above 100%.",
    ),
    Metric(
        "r2_share",
        "share of the one-price benchmark",
        "share",
        "higher",
        "Charges as a share of the most that one price could earn in each round from two winners "
        "or more.",
    ),
    Metric(
        "exploitability",
        "exploitability",
        "share",
        "lower",
        "The most that any one agent was found to gain by other prices, as a share of welfare.",
    ),
    Metric(
        "hindsight_bound",
        "hindsight bound",
        "money",
        None,
        "A welfare that not even an auctioneer who knew the future could exceed.",
    ),
    Metric(
        "hindsight_efficiency",
        "share of the hindsight bound",
        "share",
        None,
        "Welfare as a share of what an auctioneer who knew the future could not exceed. It ranks "
        "only variants that have the same bound.",
    ),
    Metric(
        "hindsight_gap",
        "gap of the hindsight bound",
        "share",
        None,
        "How far the hindsight bound may lie above the best welfare with hindsight, as a share of "
        "the bound.",
    ),
    Metric(
        "breach_share",
        "share of leases over the limit",
        "share",
        "lower",
        "The share of leases at whose site all other signals on the channel together were above "
        "the limit of interference, at some instant.",
    ),
    Metric(
        "unserved_uncovered",
        "share outside every license",
        "share",
        None,
        "The share of requests whose site no license of a suitable band covers, in their last "
        "auction.",
    ),
    Metric(
        "unserved_no_lot",
        "share that found no lot",
        "share",
        None,
        "The share of requests that lay in a license, but found no lot on offer for their window, "
        "in their last auction.",
    ),
    Metric(
        "unserved_blocked",
        "share blocked",
        "share",
        None,
        "The share of requests whose every lot was ruled out by an earlier lease, an incumbent or "
        "a protected area, in their last auction.",
    ),
    Metric(
        "unserved_rules",
        "share kept out by rules",
        "share",
        None,
        "The share of requests that a reserve, a fee or a cap kept out of the auction, in their "
        "last auction.",
    ),
    Metric(
        "unserved_lost",
        "share that lost",
        "share",
        None,
        "The share of requests that took part with a lot open to them, and did not win, in their "
        "last auction.",
    ),
    Metric(
        "unserved_unlisted",
        "share that entered no auction",
        "share",
        None,
        "The share of requests whose owners stayed out, left or still held them back at the end.",
    ),
    Metric(
        "fees",
        "total of fees",
        "money",
        None,
        "What buyers paid the treasury in fees over a run. It is a part of the charges.",
    ),
    Metric(
        "credits",
        "cost of credits",
        "money",
        None,
        "The part of the buyers' prices that the treasury bore over a run. Revenue is after it.",
    ),
    Metric(
        "relet_share",
        "share of leases relet",
        "share",
        None,
        "The share of leases that were of lots paid for in an earlier round. It is empty without "
        "reletting.",
    ),
)

# Metrics of one population. Each key is followed by it, as in `favored.buyers.operators`.
OF_LEARNERS = _by_key(
    Metric(
        "favored",
        "favored action",
        "number",
        None,
        "The factor or markup that the population's learners favor at the end, on average. Those "
        "who favor staying out are left out. It is empty for a mix of factors and markups.",
    ),
    Metric(
        "price_ratio",
        "price ratio",
        "number",
        None,
        "The population's bids or asks, over its true values or costs. It is 1 for the truth.",
    ),
    Metric(
        "participation",
        "participation",
        "share",
        None,
        "The share of the population's orders that were placed, where its members may stay out.",
    ),
    BUILT_IN["exploitability"],
)
OF_SIDE = {
    "buyers": ("served_share", "buyer_surplus", "price_level"),
    "sellers": ("seller_surplus",),
}


def split(key: str) -> tuple[str, str | None]:
    """A metric's measure, and its population, such as `buyers.rural`, if it is of one."""
    measure, _, population = key.partition(".")
    side, _, name = population.partition(".")
    if name and side in OF_SIDE and measure in (*OF_LEARNERS, *OF_SIDE[side]):
        return measure, population
    return key, None


def population_name(population: str) -> str:
    """A population such as `buyers.rural`, as a sentence calls it."""
    side, _, name = population.partition(".")
    return f'the "{name}" {side}'


def own_metric(key: str) -> Metric:
    """A study's own metric, of which nothing is known but its key."""
    return Metric(key, key.replace("_", " "), "number", None, "This study's own measure.")


def describe(key: str) -> Metric:
    """The metric of any key. One that is not built in is named after its key."""
    measure, population = split(key)
    if population is None:
        return BUILT_IN.get(key) or own_metric(key)
    general = OF_LEARNERS.get(measure) or BUILT_IN[measure]
    whose = population_name(population)
    return replace(
        general,
        key=key,
        name=f"{general.name} of {whose}",
        definition=f"{general.definition} This counts only {whose}.",
    )

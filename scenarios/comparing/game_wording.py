"""A solved game in words. The terminal, the report and Python say the same."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from scenarios.amounts import amount, counted
from scenarios.comparing.cells import CellRuns, describe, listing
from scenarios.comparing.equilibria import Finding
from scenarios.comparing.intervals import Interval
from scenarios.comparing.tables import in_words, interval_in, with_interval
from scenarios.games.bootstrap import CONFIDENCE
from scenarios.games.game import Game
from scenarios.metric_catalog import Metric, population_name
from scenarios.setting_words import capitalized
from scenarios.wording import Rows

LEGEND = (
    "Regret is the most that one member gains in a round by another listed strategy, and the bound "
    "is its one-sided 95% bootstrap bound. An equilibrium is firm if one with the same strategies "
    "exists in 95% of the resampled games."
)
DIFFERENCES = (
    "Each difference and ratio is to the first equilibrium of the baseline, world by world."
)
_LISTED_ONLY = (
    "An equilibrium is only among the listed strategies, with the same mix for all members of a "
    "population. A strategy that is not listed may earn more."
)
_NOISY = "too noisy to tell"
_MOST_TOLD = 6  # cells that the conclusion describes one by one


@dataclass(frozen=True, eq=False)
class GameWording:
    """Says what a game's `findings` and its table `equilibria` hold."""

    game: Game
    findings: Sequence[Finding]
    equilibria: pd.DataFrame
    cells: Sequence[CellRuns]  # all of the study's

    def _named(self) -> Iterator[tuple[str, Finding]]:
        """Each finding, with the labels that tell its cell from the game's others."""
        labels = [self.cells[played.position].labels for played in self.game.cells]
        varied = [key for key in labels[0] if len({each[key] for each in labels}) > 1]
        if len({cell.labels.get("world") for cell in self.cells}) > 1:
            varied = list(dict.fromkeys([*varied, "variant", "world"]))
        for own, finding in zip(labels, self.findings, strict=True):
            shown = [key for key in varied if own[key] is not None]
            yield describe(own, shown or ["variant"], self.cells[0].units), finding

    def _of(self, number: int) -> pd.DataFrame:
        return self.equilibria[self.equilibria["equilibrium"] == number]

    def is_firm(self, number: int) -> bool:
        """Whether the worlds suffice to say that there is such an equilibrium."""
        return bool(self._of(number)["persistence"].iloc[0] >= CONFIDENCE)

    def rows(self) -> Rows:
        """A header, a row for each population of each equilibrium, and one for a cell with none."""
        rows = [["Equilibrium", "Of", "Population", "Plays", "Regret", "Bound", "Verdict"]]
        for name, finding in self._named():
            if not finding.equilibria:
                rows.append(["-", name, "", "", "", "", _why_none(finding)])
            for number in finding.equilibria:
                own = self._of(number)
                first = own.iloc[0]
                verdict = f"{'firm' if self.is_firm(number) else _NOISY}, {first['stability']}"
                opening = [str(number), name]
                closing = [amount(first["regret"]), amount(first["regret_high"]), verdict]
                for population, shares in own.groupby("population", sort=False):
                    rows.append([*opening, str(population), _plays(shares), *closing])
                    opening = ["", ""]
                    closing = ["", "", ""]
        return rows

    def paragraph(self, market: str, metric: Metric, summary: pd.DataFrame) -> str:
        """What the game in this `market` came to, with a `metric` from the equilibria's summary."""
        sentences = [
            f"This study looks for equilibria in {market}. At an equilibrium, no agent gains by "
            "changing to another of the listed strategies."
        ]
        if len(self.findings) > _MOST_TOLD:
            return " ".join([*sentences, self._tally()])
        rows = summary[summary["metric"] == metric.key] if len(summary) else summary
        for name, finding in self._named():
            opening = f"Under {name}, " if len(self.cells) > 1 else ""
            sentences.append(capitalized(f"{opening}{self._verdict(finding)}."))
            sentences += self._level(finding, metric, rows)
        return " ".join(sentences)

    def _level(self, finding: Finding, metric: Metric, rows: pd.DataFrame) -> Iterator[str]:
        """The metric at the firm equilibrium, if there is just one."""
        firm = list(filter(self.is_firm, finding.equilibria))
        if len(firm) != 1:
            return
        for row in rows[(rows["equilibrium"] == firm[0]) & (rows["runs"] > 0)].to_dict("records"):
            level = in_words(interval_in(row, "mean"), metric.unit, self.cells[0].units)
            yield f"At the firm one, {metric.phrase} is {level}."

    def _tally(self) -> str:
        firm = sum(any(map(self.is_firm, each.equilibria)) for each in self.findings)
        none = sum(not each.equilibria for each in self.findings)
        noisy = len(self.findings) - firm - none
        return (
            f"Of {len(self.findings):,} games among the listed strategies, {firm:,} have a firm "
            f"equilibrium, {noisy:,} are {_NOISY}, and in {none:,} none was found."
        )

    def _verdict(self, finding: Finding) -> str:
        if finding.failed:
            return "the game was not solved, since runs failed"
        if not finding.equilibria:
            return "no equilibrium was found among the listed strategies"
        firm = list(filter(self.is_firm, finding.equilibria))
        noisy = len(finding.equilibria) - len(firm)
        if not firm:
            candidates = "the one candidate" if noisy == 1 else f"any of the {noisy} candidates"
            return f"the payoffs are {_NOISY} whether {candidates} is an equilibrium"
        kinds = [self._of(number)["stability"].iloc[0] for number in firm]
        counts = ", ".join(f"{kinds.count(kind)} {kind}" for kind in dict.fromkeys(kinds))
        found = f"the listed strategies have {len(firm)} firm equilibria ({counts})"
        if len(firm) == 1:
            groups = self._of(firm[0]).groupby("population", sort=False)
            plays = "; ".join(f"{population_name(name)} play {_plays(own)}" for name, own in groups)
            found = (
                f"the listed strategies have one firm equilibrium, which is {kinds[0]} ({plays})"
            )
        more = counted(noisy, "more candidate")
        return f"{found}, and for {more} it is {_NOISY}" if noisy else found

    def notes(self, study_warmup: int) -> Iterator[str]:
        """The limits of the analysis."""
        yield _LISTED_ONLY
        yield self._reduction()
        if self.game.warmup != study_warmup:
            yield (
                f"The game's runs measure as many rounds as the others, but after a warm-up of "
                f"{self.game.warmup:,} rounds, not {study_warmup:,}. Whatever learns or switches "
                "in them has only that long. Those rounds also have other draws, so part of any "
                "gap between an equilibrium and an ordinary run is luck."
            )
        named = list(self._named())
        undecided = [f"{each.undecided} under {name}" for name, each in named if each.undecided]
        if undecided:
            yield (
                f"The payoffs are {_NOISY} whether other pure profiles are equilibria too: "
                f"{listing(undecided)}. Add replications or rounds."
            )
        partly = [name for name, each in named if not each.is_exhaustive]
        if partly:
            yield (
                f"Under {listing(partly)}, there are too many mixes to try. Equilibria that mix "
                "many strategies may be missing."
            )
        tied = [name for name, each in named if each.has_ties]
        if tied:
            yield (
                f"Under {listing(tied)}, some strategies earn exactly the same, so a whole range "
                "of mixes are equilibria. The table has only the pure ends of such a range."
            )

    def _reduction(self) -> str:
        reduced = [
            f"the {role.members:,} members of {role.population} to {role.players} players"
            for cell in self.game.cells
            for role in cell.roles
            if role.is_reduced
        ]
        if not reduced:
            return "The game was not reduced: every member is a player."
        return (
            f"The deviation-preserving reduction cut {listing(list(dict.fromkeys(reduced)))}. "
            "That is exact for pure equilibria. Mixed ones, their regrets and their metrics are "
            "those of the reduced game, and no interval allows for that; raise `game.players` to "
            "check them."
        )


def _why_none(finding: Finding) -> str:
    return "not solved: runs failed" if finding.failed else "none found"


def _plays(rows: pd.DataFrame) -> str:
    """One population's strategy, or its mix with the interval of each share."""
    played = rows[rows["share"] > 0].to_dict("records")
    if len(played) == 1:
        return f'"{played[0]["strategy"]}"'
    texts = []
    for row in played:
        share = Interval(*(round(row[name], 2) for name in ("share", "share_low", "share_high")))
        texts.append(f'"{row["strategy"]}" {with_interval(share)}')
    return ", ".join(texts)

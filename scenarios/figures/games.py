"""Figures of a game's dynamics, with its equilibria."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from geography.arrays import Floats
from geography.errors import InputError, suggest
from scenarios.charts.chart import COLORS, short, wrapped
from scenarios.comparing.equilibria import measured_payoffs
from scenarios.comparing.sweep_results import SweepResults
from scenarios.figures.style import axes, caption, numbered, title
from scenarios.games.bootstrap import resampling_weights
from scenarios.games.game import GameCell
from scenarios.games.payoffs import Payoffs
from scenarios.metric_catalog import population_name
from scenarios.setting_words import capitalized

_CORNERS = np.array([[0, 0], [1, 0], [0.5, math.sqrt(3) / 2]])
_STEPS = 14  # between the arrows along one side
_KEY = "Filled: stable. Open: not. Gray: too noisy to tell."


@dataclass(frozen=True, eq=False)
class _Mark:
    """An equilibrium as it is drawn."""

    number: int
    mix: Floats
    is_stable: bool
    is_firm: bool

    def draw(self, ax: Axes, x: float, y: float) -> None:
        color = COLORS[1] if self.is_firm else "#777777"
        face = color if self.is_stable else "white"
        ax.scatter(x, y, s=70, edgecolor=color, facecolor=face, lw=1.8, zorder=4, clip_on=False)
        backing = {"facecolor": "white", "edgecolor": "none", "pad": 1}
        ax.annotate(
            str(self.number), (x, y), (7, 7), textcoords="offset points", color=color, bbox=backing
        )


def is_square(cell: GameCell) -> bool:
    """Whether a game is of two populations with two strategies each, which one figure shows."""
    return [len(role.strategies) for role in cell.roles] == [2, 2]


def drawable(cell: GameCell) -> list[str]:
    """The populations that have two or three strategies."""
    return [role.population for role in cell.roles if len(role.strategies) in (2, 3)]


def dynamics(
    sweep: SweepResults,
    population: str | None = None,
    ax: Axes | None = None,
    *,
    where: Mapping[str, object] | None = None,
) -> Axes:
    """Draw where the replicator dynamics take a population of two or three strategies.

    `where` picks a cell by its labels, and the default is the first. Other populations are held at
    its first equilibrium. With no `population`, two that have two strategies each move together.
    Returns the axes drawn on.
    """
    game = sweep._game
    if game is None:
        raise InputError("this study has no [game]")
    for played in game.cells:
        cell = sweep._cells[played.position]
        if all(cell.labels.get(label) == value for label, value in (where or {}).items()):
            with axes(ax) as ax:
                draw_dynamics(sweep, played, population, ax)
            return ax
    raise InputError(f"no cell of the game has the labels {dict(where or {})}")


def draw_dynamics(sweep: SweepResults, cell: GameCell, population: str | None, ax: Axes) -> None:
    """Draw the dynamics of one cell's game."""
    assert sweep._game is not None
    names = drawable(cell)
    if not names or population not in (None, *names):
        advice = f"; {suggest(population, names)}" if population and names else ""
        raise InputError(f"dynamics are drawn for a population of two or three strategies{advice}")
    measured = measured_payoffs(sweep._game, cell, sweep.profiles)
    if np.isnan(measured).any():
        raise InputError("the dynamics cannot be drawn, since runs of this game failed")
    payoffs = Payoffs(cell.layout, measured.mean(axis=0))
    marks = _marks(sweep, cell)
    title(ax, capitalized(sweep._cells[cell.position].name), 36)
    if population is None and is_square(cell):
        _draw_square(ax, payoffs, marks)
        caption(ax, _KEY)
        return
    place = [role.population for role in cell.roles].index(population or names[0])
    section = _Section(payoffs, place, marks)
    if len(section.role.strategies) == 2:
        section.draw_line(ax, measured)
    else:
        section.draw_triangle(ax)
    held = f"at equilibrium {marks[0].number}" if marks else "at even shares"
    caption(ax, _KEY, *([f"Other populations are held {held}."] if len(cell.roles) > 1 else ()))


def _marks(sweep: SweepResults, cell: GameCell) -> list[_Mark]:
    wording = sweep._game_wording
    assert wording is not None
    positions = [each.position for each in wording.game.cells]
    marks = []
    for number in wording.findings[positions.index(cell.position)].equilibria:
        rows: pd.DataFrame = sweep.equilibria[sweep.equilibria["equilibrium"] == number]
        is_stable = rows["stability"].iloc[0] == "stable"
        marks.append(_Mark(number, rows["share"].to_numpy(), is_stable, wording.is_firm(number)))
    return marks


class _Section:
    """The mixes of one role, while the others stay at the first equilibrium."""

    def __init__(self, payoffs: Payoffs, place: int, marks: list[_Mark]) -> None:
        layout = payoffs.layout
        self.role = layout.roles[place]
        self._payoffs = payoffs
        self._span = layout.spans[place]
        sizes = [len(role.strategies) for role in layout.roles]
        self._held = marks[0].mix if marks else 1 / np.repeat(sizes, sizes)
        self._marks = [
            each for each in marks if np.allclose(self._mix(each.mix[self._span]), each.mix)
        ]

    def _mix(self, shares: Floats) -> Floats:
        mix = self._held.copy()
        mix[self._span] = shares
        return mix

    def _leads(self, payoffs: Payoffs, shares: Floats) -> Floats:
        """How much more the second strategy earns than the first, at each of its shares."""
        mixes = [self._mix(np.array([1 - share, share])) for share in shares]
        earned = np.array([payoffs.against(mix)[self._span] for mix in mixes])
        return earned[:, 1] - earned[:, 0]

    def draw_line(self, ax: Axes, measured: Floats) -> None:
        """The second strategy's lead over the first, with its 95% band, and which way it moves."""
        first, second = (f'"{short(name, 16)}"' for name in self.role.strategies)
        shares = np.linspace(0, 1, 41)
        layout = self._payoffs.layout
        leads = np.array([self._leads(Payoffs(layout, world), shares) for world in measured])
        resampled = resampling_weights(len(leads)) @ leads
        if len(resampled):
            low, high = np.quantile(resampled, [0.025, 0.975], axis=0)
            ax.fill_between(shares, low, high, color=COLORS[0], alpha=0.2, linewidth=0)
        lead = leads.mean(axis=0)
        ax.plot(shares, lead, color=COLORS[0])
        ax.axhline(0, color="#666666", linewidth=0.8)
        for share, amount in zip(shares[2::4], lead[2::4], strict=True):
            if amount:
                ax.plot(share, 0, marker=">" if amount > 0 else "<", color="#666666", markersize=5)
        for mark in self._marks:
            mark.draw(ax, mark.mix[self._span][1], 0)
        numbered(ax.xaxis, "share")
        numbered(ax.yaxis)
        ax.set_xlabel(wrapped(f"share of {_whose(self.role.population)} who play {second}", 40))
        ax.set_ylabel(f"profit a round of {second}\nless that of {first}")

    def draw_triangle(self, ax: Axes) -> None:
        """Arrows over the mixes of three strategies, each of which has a corner."""
        steps = itertools.product(range(_STEPS + 1), repeat=2)
        grid = np.array([[a, b, _STEPS - a - b] for a, b in steps if a + b <= _STEPS]) / _STEPS
        drifts = np.array([self._payoffs.drift(self._mix(shares))[self._span] for shares in grid])
        outline = _CORNERS[[0, 1, 2, 0]]
        ax.plot(outline[:, 0], outline[:, 1], color="#bbbbbb", linewidth=0.8, zorder=1)
        _draw_arrows(ax, grid @ _CORNERS, drifts @ _CORNERS)
        for name, corner, lift in zip(
            self.role.strategies, _CORNERS, (-0.1, -0.1, 0.14), strict=True
        ):
            ax.text(corner[0], corner[1] + lift, short(name, 16), ha="center", va="center")
        for mark in self._marks:
            mark.draw(ax, *(mark.mix[self._span] @ _CORNERS))
        ax.set(xlim=(-0.25, 1.25), ylim=(-0.15, 1.05), xticks=[], yticks=[], aspect="equal")
        ax.set_frame_on(False)
        ax.set_xlabel(f"mix of {_whose(self.role.population)}")


def _draw_square(ax: Axes, payoffs: Payoffs, marks: list[_Mark]) -> None:
    """Arrows over the shares of the second strategies of two populations."""
    points = np.array(list(itertools.product(np.linspace(0, 1, _STEPS), repeat=2)))
    drifts = [payoffs.drift(np.array([1 - x, x, 1 - y, y]))[[1, 3]] for x, y in points]
    _draw_arrows(ax, points, np.array(drifts))
    for mark in marks:
        mark.draw(ax, mark.mix[1], mark.mix[3])
    across, up = (
        f"share of {_whose(role.population)}\nwho play {short(role.strategies[1], 16)}"
        for role in payoffs.layout.roles
    )
    ax.set(xlabel=across, ylabel=up, xlim=(-0.06, 1.1), ylim=(-0.06, 1.14))
    numbered(ax.xaxis, "share", most=6)
    numbered(ax.yaxis, "share", most=7)
    ax.grid(False)


def _whose(population: str) -> str:
    return population_name(short(population, 24))


def _draw_arrows(ax: Axes, points: Floats, drifts: Floats) -> None:
    """Slow arrows are lengthened, so that their direction shows."""
    speeds = np.hypot(drifts[:, 0], drifts[:, 1])
    moves = speeds > 1e-9 * speeds.max()
    if not moves.any():
        return
    lengths = (speeds[moves] / speeds.max()) ** 0.25 * 0.85 / _STEPS
    arrows = drifts[moves] * (lengths / speeds[moves])[:, None]
    look: dict[str, Any] = {
        "angles": "xy",
        "scale_units": "xy",
        "scale": 1,
        "width": 0.004,
        "headwidth": 4,
    }
    ax.quiver(*points[moves].T, *arrows.T, color=COLORS[0], pivot="middle", zorder=2, **look)

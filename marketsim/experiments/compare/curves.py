"""Distance against rounds: a few hundred points a run, and a bounded number of runs."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from marketsim._types import Floats
from marketsim.simulation.shocks import Shock

Curve: TypeAlias = Sequence[Sequence[float]]  # rounds, and the distances at them

MOST_REPLICATIONS = 100
MOST_SETTINGS = 12
_MOST_SHOCKS = 8
_GROWTH = 16  # the next point is a sixteenth of the time since the last shock away


def traced_settings(settings: int) -> list[int]:
    """The settings that get curves: all, or a spread from the first to the last."""
    spread = np.linspace(0, settings - 1, min(settings, MOST_SETTINGS))
    return [round(position) for position in spread]


class CurveRecorder:
    """Notes the distance at rounds that depend on the shocks alone, so that runs line up."""

    def __init__(self, shocks: Sequence[Shock]) -> None:
        marked = shocks[:_MOST_SHOCKS]
        self._starts = {edge for shock in marked for edge in (shock.round, shock.last_round)}
        self._start = self._due = 0
        self.next_round = 0  # before it, `note` does nothing
        self._points: dict[int, float] = {}  # distances, by round

    def note(self, round: int, distance: float) -> None:
        """Call this once in every round from `next_round` on."""
        if round in self._starts:
            self._start = self._due = round
        if round >= self._due or round + 1 in self._starts:
            self._points.setdefault(round, distance)
            self._due = round + 1 + (round - self._start) // _GROWTH
        self.next_round = self._due
        for start in self._starts:
            if round < start <= self.next_round:
                self.next_round = max(round + 1, start - 1)

    def curve(self, last_round: int, distance: float) -> Curve:
        """The points, ending with the run's last."""
        self._points.setdefault(last_round, distance)
        return [list(self._points), [float(f"{each:.5g}") for each in self._points.values()]]


def band(runs: Sequence[tuple[str, Floats | None]]) -> dict[str, Any]:
    """The median and quartiles of the distance, over runs given by their status and curve.

    A run that has settled stays at its last distance. One that diverged is infinitely far from
    then on, and one that ended in an error always is.
    """
    traced = [curve for _, curve in runs if curve is not None]
    rounds = max((curve[0] for curve in traced), key=lambda rounds: rounds[-1], default=np.zeros(1))
    distances = np.full((len(runs), rounds.size), np.inf)
    for row, (status, curve) in zip(distances, runs, strict=True):
        if curve is not None:
            afterwards = np.inf if status == "diverged" else None
            row[:] = np.interp(rounds, curve[0], curve[1], right=afterwards)
    return {
        "round": rounds.astype(np.int64),
        "median": np.median(distances, axis=0),
        "lower_quartile": np.quantile(distances, 0.25, axis=0, method="lower"),
        "upper_quartile": np.quantile(distances, 0.75, axis=0, method="higher"),
    }

"""The convergence monitor where buyers own the goods: there may be many equilibria, or laps."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from marketsim._types import Floats, Indices
from marketsim.market.equilibrium import Equilibrium, also_near
from marketsim.market.prices import PricedMarket
from marketsim.market.trade import Trade
from marketsim.simulation.circling import CycleDetector
from marketsim.simulation.guarantee import Guarantee
from marketsim.simulation.monitor import LOG_RANGE, Monitor
from marketsim.simulation.nearest import Equilibria

_LEVEL_SHIFT = 5.0  # in logs: a price level that has moved so far takes the allowed range with it
_UNLISTED = 1e-3  # a run that settles this far from every known equilibrium may have found another


@dataclass(eq=False, kw_only=True)
class ExchangeMonitor(Monitor):
    """Its `target` is whichever equilibrium is nearest, and it watches for circling."""

    level: float = 0.0  # without budgets: the log price level that `lowest` and `highest` go by
    laps: dict[str, Any] = field(default_factory=dict)  # the fields of `CycleDetector`

    def __post_init__(self) -> None:
        self._equilibria = Equilibria(self.target)
        self._laps = (
            CycleDetector(**self.laps)
            if self.laps
            else CycleDetector.starting(self.target.market.n_goods)
        )
        super().__post_init__()
        self.laps, self.period = vars(self._laps), self._laps.period

    @classmethod
    def at_nearest(
        cls, found: Equilibrium, guarantee: Guarantee, sellers: Indices, priced: PricedMarket
    ) -> Self:
        """A monitor for the stretch that starts at these prices."""
        equilibria = Equilibria(found)
        gap = equilibria.nearest(priced.log_prices)
        monitor = cls.starting(gap.target, guarantee, sellers, priced, gap.level, equilibria.spread)
        monitor.level, monitor.sides = gap.level, np.sign(gap.logs)
        monitor.distance = monitor.first_distance = gap.distance
        return monitor

    @property
    def trusted(self) -> bool:
        return self.target.stable is not None and super().trusted

    def measure(self, log_prices: Floats) -> None:
        gap = self._equilibria.nearest(log_prices)
        if gap.target is not self.target:
            if gap.target.prices is not self.target.prices:
                self.sides = np.sign(gap.logs)
            self._aim_at(gap.target)
        if abs(shift := gap.level - self.level) > _LEVEL_SHIFT:
            logs = np.log([self.lowest, self.highest]) + shift
            self.lowest, self.highest = np.exp(logs.clip(-LOG_RANGE, LOG_RANGE)).tolist()
            self.level = gap.level
        self.note_distance(gap.distance, -float((gap.logs * self.sides).min()))

    def note_trade(self, trade: Trade, round: int, settled: bool, noisy: bool) -> None:
        """Look for laps, or for an equilibrium that the search had missed."""
        stable = self._equilibria.any_stable
        if settled and self.distance > _UNLISTED and self.target.search != "complete":
            self._equilibria = Equilibria(also_near(self.target, trade.priced.prices))
            self.measure(trade.priced.log_prices)
        elif not (noisy and stable):  # there, the swings may be the noise
            self._laps.note(trade, round, self.epochs.count, stable)
            self.period = self._laps.period

    def doubts(self) -> list[str]:
        if not self.target.equilibria:
            return [f"the distance is only to the best prices tried, for {self.target.status}"]
        return [] if self.trusted and self.target.search != "continuum" else super().doubts()

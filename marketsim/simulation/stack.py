"""What follows from the prices of many small runs, found at once so that they share NumPy calls.

These are the functions that a lone run calls, given one more axis. They give the same digits.
"""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import repeat
from typing import Any, Protocol, TypeAlias, cast

import numpy as np

from marketsim._types import Floats
from marketsim.market.cached_demand import SmallDemand, small_spending
from marketsim.market.demand import Demand
from marketsim.market.trade import excess_demands, imbalances
from marketsim.simulation.guarantee import Conduct
from marketsim.simulation.monitor import Monitor, distances
from marketsim.simulation.observer import Observer
from marketsim.simulation.policies.base import Observation, Policy
from marketsim.simulation.policies.formulas import ON_ARRAYS
from marketsim.simulation.policies.tatonnement import FORMULAS
from marketsim.simulation.state import Reading, RunState

Shared: TypeAlias = tuple[float, float, Reading]  # a run's distance, overshoot and trade


class Run(Protocol):
    """What a stack needs of a run."""

    state: RunState
    demand: Demand
    monitor: Monitor
    observer: Observer
    conduct: Conduct
    policies: list[Policy]
    rho_bounds: Floats


class Stack:
    """Serves runs whose markets have one shape, and keeps their arrays from round to round.

    Its members are those in a small Fisher market of CES buyers, with no free good. If all their
    sellers follow one formula, it finds their next prices too.
    """

    def __init__(self) -> None:
        self._monitors: list[Monitor] = []  # each event gives its run a new one
        self._members: list[Run] = []
        self._rows: dict[Monitor, int] = {}
        self._markets: list[Floats] = []
        self._formula: Any = None  # a policy, whose settings are arrays
        self._rho_bounds = np.empty(0)

    def read(self, runs: Sequence[Run]) -> dict[Run, Shared]:
        """The findings at each run's prices. A run that is left out must make its own."""
        if (monitors := [run.monitor for run in runs]) != self._monitors:
            self._monitors = monitors
            self._take_in([run for run in runs if run.monitor in self._rows or _can_share(run)])
        if len(self._members) < 2:
            return {}
        reference, supplies, log_supplies, *buyers = self._markets
        prices = np.array([run.state.prices for run in self._members])
        log_prices = np.log(prices)
        if (spent := small_spending(log_prices, *buyers)) is None:
            return {}
        log_asked = spent.log_totals - log_prices
        log_ratios = log_asked - log_supplies
        sums = imbalances(prices, excess_demands(supplies, log_ratios), log_ratios)
        columns: list[Iterable[Any]] = [each.tolist() for each in sums]
        if quotes := self._quotes(prices, supplies, log_ratios):
            readings = map(Reading, *columns, repeat(None), quotes)
        else:
            readings = map(Reading, *columns, zip(supplies, log_asked, log_ratios, strict=True))
        gaps = (each.tolist() for each in distances(reference, log_prices))
        found = dict(zip(self._members, zip(*gaps, readings, strict=True), strict=True))
        for row in (~spent.safe).nonzero()[0].tolist():
            del found[self._members[row]]
        return found

    def _quotes(self, prices: Any, supplies: Any, log_ratios: Any) -> list[list[float]]:
        """Empty after an overflow: then each seller is asked for itself, and one runs away."""
        if self._formula is not None:
            seen = Observation(prices, supplies, log_ratios, cast(Any, self._rho_bounds))
            with suppress(OverflowError), np.errstate(over="ignore"):
                return cast(list[list[float]], self._formula.update(seen, ON_ARRAYS).tolist())
        return []

    def _take_in(self, members: list[Run]) -> None:
        known = [self._rows.get(run.monitor) for run in members]
        self._members, self._rows = members, {run.monitor: k for k, run in enumerate(members)}
        if not members:
            return
        if None in known:
            self._markets = list(map(np.array, zip(*map(_market_of, members), strict=True)))
            self._rho_bounds = np.array([run.rho_bounds for run in members])
            self._formula = _common_formula(members)
            return
        rows = np.array(known)  # some have ended
        self._markets = [column[rows] for column in self._markets]
        self._rho_bounds = self._rho_bounds[rows]
        if self._formula is not None:
            vars(self._formula).update({k: v[rows] for k, v in vars(self._formula).items()})


def _can_share(run: Run) -> bool:
    return (
        run.state.market.is_plain
        and type(run.demand) is Demand
        and isinstance(run.demand.batch, SmallDemand)
        and not run.monitor.free_goods.size
    )


def _market_of(run: Run) -> tuple[Floats | float, ...]:
    priced, batch = run.state.priced, cast(SmallDemand, run.demand.batch)
    return (
        run.monitor.reference,
        priced.offered,
        priced.log_offered,
        *batch.spending_arguments(priced.incomes),
    )


def _common_formula(runs: list[Run]) -> Policy | None:
    """One policy that answers for every seller, if all follow one formula and see demand truly."""
    policies = [policy for run in runs for policy in run.policies]
    kind, *others = set(map(type, policies))
    if others or kind not in FORMULAS or any(map(_needs_its_sellers, runs)):
        return None
    formula: Policy = object.__new__(kind)
    for name in vars(policies[0]):
        values = np.array([getattr(policy, name) for policy in policies])
        setattr(formula, name, values.reshape(len(runs), -1))
    return formula


def _needs_its_sellers(run: Run) -> bool:
    return bool(run.observer.longest_lag or run.observer.noisy or run.conduct.sellers_with_own_step)

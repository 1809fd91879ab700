"""Rules that move a price by its own good's demand over supply, written x."""

import math
from dataclasses import dataclass

from marketsim.core.checks import positive_number
from marketsim.errors import InputError
from marketsim.market.market import Market
from marketsim.market.price_scale import even_prices
from marketsim.simulation.policies.base import (
    FittedPolicy,
    Observation,
    Policy,
    cannot_price_linear,
)
from marketsim.simulation.policies.formulas import ON_FLOATS, Functions
from marketsim.simulation.policies.ranges import Feature, RangedPolicy, StatedRange

_THEOREM_COVERS = (Feature.TURNS, Feature.SUPPLY_CURVES, Feature.FLOORS)
_ABOVE_MINUS_ONE = math.nextafter(-1, 0)


class _UsesBound(FittedPolicy, RangedPolicy):
    knows = "its own demand, and a bound on every buyer's rho"

    def fit(self, market: Market, good: int, rho_bound: float) -> None:
        if rho_bound < 1:
            return
        why = "its step is in proportion to 1 - rho_bound, which is 0, so no price would move"
        if market.preferences.any_linear:
            raise InputError(cannot_price_linear(self, why))
        raise InputError(f"{self.name} needs a rho_bound below 1: {why}")


class ElasticityBound(_UsesBound):
    """p <- p x^(1 - rho_bound): the rule of Chu, Tseng and Li.

    With a supply curve of elasticity e, the step is 1 / (sigma_bound + e).
    """

    guarantee = "proven on any schedule, if every rho is above -1 and within the bound"

    def update(self, seen: Observation, f: Functions = ON_FLOATS) -> float:
        return seen.price * f.exp(_bounded_move(seen))

    def stated_range(self, rho_bound: float) -> StatedRange:
        return StatedRange(_ABOVE_MINUS_ONE, rho_bound, _THEOREM_COVERS, "rho_bound")


class Anchored(_UsesBound):
    """p <- p_then x^(1 - rho_bound): the same rule, from the price p_then at which x was seen.

    elasticity-bound applies one old gap to today's price again and again, and so overshoots when
    demand is seen late. With no lag the two are the same.
    """

    knows = "its own demand, its price at that time, and a bound on every buyer's rho"
    guarantee = "as elasticity-bound, and under any lags; our proof, not peer-reviewed"

    def update(self, seen: Observation, f: Functions = ON_FLOATS) -> float:
        return seen.price_then * f.exp(_bounded_move(seen))

    def stated_range(self, rho_bound: float) -> StatedRange:
        return StatedRange(
            _ABOVE_MINUS_ONE, rho_bound, (*_THEOREM_COVERS, Feature.LAG), "rho_bound"
        )


def _bounded_move(seen: Observation) -> float:
    step = 1 - seen.rho_bound
    return step / (1 + seen.supply_elasticity * step) * seen.log_ratio


class ColeFleischer(_UsesBound):
    """p <- p (1 + k min(1, x - 1)), with k = (1 - rho_bound) / (1 + rho_bound)."""

    guarantee = "a published proof, for substitutes within the bound; we only tested it"

    def update(self, seen: Observation, f: Functions = ON_FLOATS) -> float:
        bound = f.max(seen.rho_bound, 0.0)  # a step above 1 could make the price negative
        return seen.price * _capped_factor(seen, (1 - bound) / (1 + bound), f)

    def stated_range(self, rho_bound: float) -> StatedRange:
        return StatedRange(0, max(rho_bound, 0.0), set_by="rho_bound")


class Diminishing(RangedPolicy):
    """p <- p (1 + k min(1, x - 1)), with k = 2^-ceil(log4 r) at the seller's r-th move.

    This is Cole and Fleischer's second protocol, which needs no bound on rho.
    """

    guarantee = "a published proof, for substitutes; we only tested it"

    def __init__(self) -> None:
        self._moves = 0

    def update(self, seen: Observation) -> float:
        halvings = (self._moves.bit_length() + 1) // 2  # ceil(log4 r), for r = moves + 1
        self._moves += 1
        return seen.price * _capped_factor(seen, 0.5**halvings, ON_FLOATS)

    def stated_range(self, rho_bound: float) -> StatedRange:
        return StatedRange(lowest_rho=0)


def _capped_factor(seen: Observation, step: float, f: Functions) -> float:
    return 1 - step + step * f.exp(f.min(seen.log_ratio, math.log(2)))


@dataclass(kw_only=True)
class Multiplicative(RangedPolicy):
    """p <- p x^step; a step of 1 is the Augustin iteration."""

    guarantee = "as elasticity-bound, if step is at most 1 - rho for every buyer"
    step: float = 0.2

    def __post_init__(self) -> None:
        self.step = positive_number(self.step, "step")

    def update(self, seen: Observation, f: Functions = ON_FLOATS) -> float:
        return seen.price * f.exp(self.step * seen.log_ratio)

    def stated_range(self, rho_bound: float) -> StatedRange:
        return StatedRange(_ABOVE_MINUS_ONE, 1 - self.step, (Feature.TURNS, Feature.FLOORS), "step")


@dataclass(kw_only=True)
class Entropic(RangedPolicy):
    """p <- p exp((x - 1) / (gamma max(1, x)))."""

    guarantee = "a published proof, for complements if all move at once; we only tested it"
    gamma: float = 5.0

    def __post_init__(self) -> None:
        self.gamma = positive_number(self.gamma, "gamma")

    def update(self, seen: Observation, f: Functions = ON_FLOATS) -> float:
        push = f.copysign(f.expm1(-abs(seen.log_ratio)), seen.log_ratio)
        return seen.price * f.exp(push / self.gamma)

    def stated_range(self, rho_bound: float) -> StatedRange:
        return StatedRange(highest_rho=0, covers=())


@dataclass(kw_only=True)
class Additive(FittedPolicy):
    """p <- p + step (x - 1), and at least p / 10: the textbook rule, with its step in money."""

    knows = "its own demand; for its default step, the price level and the bound on rho"
    step: float | None = None

    def __post_init__(self) -> None:
        self._step = 0.0 if self.step is None else positive_number(self.step, "step")

    def fit(self, market: Market, good: int, rho_bound: float) -> None:
        if self.step is None:
            caution = 1 - rho_bound if rho_bound < 1 else 0.01
            self._step = 0.25 * caution * float(even_prices(market)[good])

    def update(self, seen: Observation, f: Functions = ON_FLOATS) -> float:
        return f.max(seen.price + self._step * f.expm1(seen.log_ratio), seen.price / 10)


class Fixed(Policy):
    """The price never moves: a peg."""

    knows = "nothing"

    def update(self, seen: Observation) -> float:
        return seen.price


# These keep no memory, so one call of `update`, with `ON_ARRAYS`, can answer for many sellers.
FORMULAS = frozenset({ElasticityBound, Anchored, ColeFleischer, Multiplicative, Entropic, Additive})

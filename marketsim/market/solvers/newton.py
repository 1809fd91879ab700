"""Equilibrium prices for CES buyers, by Newton's method on log(demand / supply) in log prices.

With shares s, and q_ji the part of the money spent on good i that comes from buyer j, the
Jacobian is minus

    diag(sum_j q_ji sigma_j) + sum_j (1 - sigma_j) q_j s_j'.

This is the Hessian of the potential with each row divided by the spending on its good, so it is
never singular, and a good that earns 1e-200 of the money is priced as accurately as the others.
Steep or flat demand is reached in stages, from sigma near 1, where Newton's steps hold far.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from marketsim._threads import serial_blas
from marketsim._types import Floats
from marketsim.core.logs import LARGEST_LOG
from marketsim.market.preferences import Preferences
from marketsim.market.spending import TINY_SHARE, Spending, log_outlays, spending, weighted_gram

_DENSE_GOODS = 500  # with more goods, forming the Jacobian costs more than iterating on it
FIRST_STAGE = 32.0  # sigma is first held between this and its inverse
LEAST_GAIN = 1e-4  # the part of the miss that a full step must remove
_STAGE_GROWTH = 8.0
_STAGE_TOLERANCE = 1e-2
_ONLY_ROUNDING_LEFT = 1e-6  # a stall below this residual is not cured by more stages
_STEPS_A_STAGE = 60
_MOST_STAGES = 80
_SHORTEST_STEP = 1e-7


@dataclass(frozen=True)
class Solution:
    """The best point found, and what the system had to say of it."""

    point: Floats
    residual: float
    steps: int
    state: Any


class System(Protocol):
    """Equations for `damped_newton`."""

    def evaluate(self, point: Floats, /) -> tuple[Floats, Any, Floats]:
        """The point as it was used, what `direction` needs of it, and each equation's miss."""

    def direction(self, point: Floats, state: Any, misses: Floats, /) -> Floats | None:
        """The Newton step from the point last evaluated, or None if rounding leaves none."""


def damped_newton(system: System, start: Floats, tolerance: float) -> Solution:
    """Damped Newton steps, until the tolerance is met or no step helps."""
    point, state, misses = system.evaluate(start)
    steps = 0
    while np.abs(misses).max() > tolerance and steps < _STEPS_A_STAGE:
        direction = system.direction(point, state, misses)
        if direction is None:
            break
        miss, length = np.linalg.norm(misses), 1.0
        # This close, a full step can fail only through rounding, and shorter ones do no better.
        shortest = 0.2 if miss < 1e-9 else _SHORTEST_STEP
        while length > shortest:
            trial = system.evaluate(point + length * direction)
            if np.linalg.norm(trial[2]) < (1 - LEAST_GAIN * length) * miss:
                break
            length *= 0.4
        else:
            break
        point, state, misses = trial
        steps += 1
    return Solution(point, float(np.abs(misses).max()), steps, state)


class _Stage:
    """The market at one setting of sigma, and the point last evaluated in it."""

    def __init__(
        self, preferences: Preferences, budgets: Floats, supplies: Floats, shares: Floats
    ) -> None:
        self.preferences = preferences
        self.budgets = budgets
        self.log_supplies = np.log(supplies)
        self.shares = shares

    def evaluate(self, log_prices: Floats) -> tuple[Floats, Spending, Floats]:
        """The log prices as rounded by the prices themselves, the spending, and the log ratios."""
        inside = np.clip(log_prices, -LARGEST_LOG, LARGEST_LOG)
        log_prices = np.where(inside == log_prices, np.log(np.exp(inside)), log_prices)
        spent = spending(self.preferences, self.budgets, log_prices, self.shares)
        return log_prices, spent, spent.log_totals - log_prices - self.log_supplies

    def direction(self, log_prices: Floats, spent: Spending, log_ratios: Floats) -> Floats | None:
        """The Newton step from the point last evaluated, or None if rounding leaves none."""
        preferences, shares = self.preferences, self.shares
        money = self.budgets.sum()
        fractions = np.maximum(np.exp(spent.log_totals - np.log(money)), TINY_SHARE)
        weights = self.budgets / money
        pulls = weights * preferences.price_power
        diagonal = (weights * preferences.value_power) @ shares / fractions

        tiny = np.flatnonzero(fractions <= 2 * TINY_SHARE)
        tiny_pulls = np.empty((0, len(shares)))
        if tiny.size:
            outlays = log_outlays(
                preferences, self.budgets, log_prices, spent.log_normalisers, tiny
            )
            parts = np.exp(outlays - spent.log_totals[tiny]).T
            diagonal[tiny] = parts @ preferences.value_power
            tiny_pulls = parts * preferences.price_power

        if log_prices.size <= _DENSE_GOODS:
            matrix = weighted_gram(shares, pulls) / fractions[:, None]
            matrix[tiny] = tiny_pulls @ shares
            matrix.flat[:: log_prices.size + 1] += diagonal
            try:
                step = np.linalg.solve(matrix, log_ratios).astype(np.float64, copy=False)
            except np.linalg.LinAlgError:
                return None
        else:

            def times(move: Floats) -> Floats:
                index_moves = shares @ move
                cross = (pulls * index_moves) @ shares / fractions
                cross[tiny] = tiny_pulls @ index_moves
                return np.asarray(diagonal * move + cross)

            own = np.einsum("j,ji,ji->i", pulls, shares, shares) / fractions
            own[tiny] = np.einsum("ij,ji->i", tiny_pulls, shares[:, tiny])
            step = _solve_by_products(times, diagonal + own, log_ratios)
        return step if np.abs(step).max() < 1e100 else None


def _solve_by_products(
    times: Callable[[Floats], Floats], diagonal: Floats, right: Floats
) -> Floats:
    """GMRES, preconditioned on the right so that it shrinks the very miss that Newton does."""
    from scipy.sparse.linalg import LinearOperator, gmres

    operator = LinearOperator(
        (right.size, right.size), matvec=lambda move: times(move / diagonal), dtype=np.float64
    )
    accuracy = float(np.clip(np.abs(right).max(), 1e-6, 1e-2))
    with serial_blas:
        scaled, _ = gmres(operator, right, rtol=accuracy, restart=300, maxiter=5)
    return np.asarray(scaled / diagonal, dtype=np.float64)


def solve_ces(
    preferences: Preferences,
    budgets: Floats,
    supplies: Floats,
    tolerance: float,
    start: Floats,
    *,
    warm: bool = False,
) -> Solution:
    """Clear a market in which every rho is finite and below 1, and every good is valued.

    `start` holds log prices: those of the Cobb-Douglas market with these valuations or, if `warm`,
    those of a market nearly the same as this one.
    """
    shares = np.empty_like(preferences.log_values)

    def solve_stage(staged: Preferences, point: Floats, goal: float) -> Solution:
        return damped_newton(_Stage(staged, budgets, supplies, shares), point, goal)

    return in_stages(preferences, solve_stage, start, tolerance, warm=warm)


def in_stages(
    preferences: Preferences,
    solve: Callable[[Preferences, Floats, float], Solution],
    start: Floats,
    tolerance: float,
    *,
    warm: bool,
) -> Solution:
    """Solve with sigma held near 1, then from that answer with a wider range, and so on."""
    sigma = preferences.value_power
    extreme = float(max(sigma.max(), 1 / max(sigma.min(), 1e-300)))

    def held_within(cap: float) -> Preferences:
        if cap >= extreme:
            return preferences
        return preferences.with_rho(np.clip(preferences.rho, 1 - cap, 1 - 1 / cap))

    reached, growth, steps = 1.0, np.inf if warm else FIRST_STAGE, 0
    with serial_blas:
        for _ in range(_MOST_STAGES):
            cap = min(reached * growth, extreme)
            found = solve(
                held_within(cap), start, tolerance if cap == extreme else _STAGE_TOLERANCE
            )
            steps += found.steps
            if cap == extreme and found.residual <= max(tolerance, _ONLY_ROUNDING_LEFT):
                return replace(found, steps=steps)
            if cap < extreme and found.residual <= _STAGE_TOLERANCE:
                start, reached, growth = found.point, cap, min(growth * 2, _STAGE_GROWTH)
            else:
                growth = min(np.sqrt(cap / reached), FIRST_STAGE)
                if growth < 1.1:
                    break
        found = solve(preferences, start, tolerance)
    return replace(found, steps=steps + found.steps)

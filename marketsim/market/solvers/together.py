"""Newton's method for many small markets at once, so that they share each NumPy call.

It takes the steps that `newton.py` takes in an easy market, and has none of its safeguards: a
market that needs one is given back unsolved. No answer depends on the other markets.
"""

from collections.abc import Sequence

import numpy as np

from marketsim._types import Floats
from marketsim.core.logs import LARGEST_LOG
from marketsim.market.cached_demand import SmallDemand, small_spending
from marketsim.market.market import Market
from marketsim.market.solvers.newton import FIRST_STAGE, LEAST_GAIN, Solution
from marketsim.market.spending import SMALL

_MOST_GOODS = 50
_MOST_STEPS = 10


def is_easy(market: Market) -> bool:
    """Whether it is a small Fisher market of mild substitutes, in which every good is valued."""
    small = market.valuations.size < SMALL and market.n_goods <= _MOST_GOODS
    mild = small and market.rho.min() >= 0 and market.rho.max() <= 1 - 1 / FIRST_STAGE
    return bool(mild and market.is_plain and market.preferences.all_valued)


def solve_easy(markets: Sequence[Market], starts: Floats, tolerance: float) -> dict[int, Solution]:
    """The solutions that were found, by position. `starts` has a row of log prices a market."""
    rows = [
        (
            m.preferences.value_power,
            np.log(m.supplies),
            *SmallDemand(m.preferences).spending_arguments(m.budgets),
        )
        for m in markets
    ]
    columns = [np.array(column) for column in zip(*rows, strict=True)]
    going, points, last_miss = np.arange(len(markets)), starts, np.inf
    solved = {}
    for steps in range(_MOST_STEPS):
        sigma, log_supplies, *buyers = columns
        _, price_power, _, weights, log_money = buyers
        inside = np.abs(points).max(axis=1) < LARGEST_LOG
        points = np.log(np.exp(points * inside[:, None]))  # as the prices themselves round them
        if (spent := small_spending(points, *buyers)) is None:
            break
        misses = spent.log_totals - points - log_supplies
        residuals, miss = np.abs(misses).max(axis=1), np.linalg.norm(misses, axis=1)
        helped = inside & spent.safe & (miss < (1 - LEAST_GAIN) * last_miss)
        for row in np.flatnonzero(helped & (residuals <= tolerance)).tolist():
            solved[int(going[row])] = Solution(points[row], float(residuals[row]), steps, None)
        if not (more := helped & (residuals > tolerance)).any():
            break
        shares = spent.terms * (1 / spent.sums)[..., None]
        fractions = np.exp(spent.log_totals - log_money)
        scaled = shares * np.sqrt(-weights * price_power)[..., None]
        jacobians = -(scaled.swapaxes(1, 2) @ scaled) / fractions[..., None]
        diagonals = np.einsum("kii->ki", jacobians)  # a view
        diagonals += ((weights * sigma)[:, None] @ shares)[:, 0] / fractions
        moves = np.linalg.solve(jacobians[more], misses[more, :, None])[..., 0]
        going, points, last_miss = going[more], points[more] + moves, miss[more]
        columns = [column[more] for column in columns]
    return solved

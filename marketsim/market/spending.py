"""Total spending on each good at given prices, computed afresh in blocks that fit the cache."""

from typing import NamedTuple

import numpy as np

from marketsim._threads import map_in_order
from marketsim._types import Floats, Indices
from marketsim.core.logs import log_sum
from marketsim.market.preferences import Preferences, row_blocks

TINY_SHARE = 1e-150  # a share of all money so small that its terms may have underflowed
SMALL = 8_192  # cells below which BLAS uses one thread anyway, and overhead is what counts
SAFE_EXPONENT = 200.0


class Spending(NamedTuple):
    """What the buyers do at some prices."""

    log_totals: Floats  # log of the money spent on each good
    log_normalisers: Floats  # log of each buyer's softmax denominator


def spending(
    preferences: Preferences, budgets: Floats, log_prices: Floats, shares: Floats | None = None
) -> Spending:
    """Add up what all buyers spend. Budgets may be 0. `shares`, if given, receives the shares."""
    top = log_prices.max()
    relative = log_prices - top
    # Every row's best valuation has log 0, so moderate prices need no guard against overflow.
    guarded = -relative.min() * preferences.steepest > SAFE_EXPONENT
    money = budgets.sum() or 1.0
    log_normalisers = preferences.price_power * top
    ones = np.ones(log_prices.size)

    def spend(rows: slice) -> Floats:
        terms = preferences.exponents(relative, rows, None if shares is None else shares[rows])
        if guarded:
            peaks = terms.max(axis=1)
            terms -= peaks[:, None]
            log_normalisers[rows] += peaks
        np.exp(terms, out=terms)
        sums = terms @ ones
        log_normalisers[rows] += np.log(sums)
        totals: Floats = (budgets[rows] / money / sums) @ terms
        if shares is not None:
            terms *= (1 / sums)[:, None]
        return totals

    if preferences.log_values.size < SMALL:
        fractions = spend(slice(None))
    else:
        fractions = np.sum(map_in_order(spend, row_blocks(*preferences.log_values.shape)), axis=0)
    log_totals = np.log(np.maximum(fractions, TINY_SHARE)) + np.log(money)
    if fractions.min() <= TINY_SHARE:
        tiny = np.flatnonzero(fractions <= TINY_SHARE)
        log_totals[tiny] = tiny_log_totals(preferences, budgets, log_prices, log_normalisers, tiny)
    return Spending(log_totals, log_normalisers)


def log_outlays(
    preferences: Preferences,
    budgets: Floats,
    log_prices: Floats,
    log_normalisers: Floats,
    goods: Indices,
) -> Floats:
    """The log of what each buyer spends on a few goods, however little that is."""
    logs = preferences.log_values[:, goods] * preferences.value_power[:, None]
    logs += preferences.price_power[:, None] * log_prices[goods] - log_normalisers[:, None]
    if preferences.any_linear:
        linear = np.flatnonzero(preferences.linear)
        logs[linear] = preferences.log_shares(log_prices, linear)[:, goods]
    with np.errstate(divide="ignore"):
        logs += np.log(budgets)[:, None]
    return logs


def tiny_log_totals(
    preferences: Preferences,
    budgets: Floats,
    log_prices: Floats,
    log_normalisers: Floats,
    goods: Indices,
) -> Floats:
    """Log spending on goods whose totals would underflow. It is -inf if nobody buys them."""
    totals = np.full(goods.size, -np.inf)
    valued = preferences.valued[goods]
    if valued.any():
        outlays = log_outlays(preferences, budgets, log_prices, log_normalisers, goods[valued])
        totals[valued] = log_sum(outlays, axis=0)
    return totals


def weighted_gram(shares: Floats, weights: Floats) -> Floats:
    """``sum_j weights_j s_j s_j'``."""

    def part(rows: slice) -> Floats:
        if weights[rows].max() <= 0:  # substitutes: BLAS halves the work for a matrix times itself
            scaled = shares[rows] * np.sqrt(-weights[rows, None])
            return -(scaled.T @ scaled)
        return (shares[rows].T * weights[rows]) @ shares[rows]

    if shares.size < SMALL:
        return part(slice(None))
    blocks = row_blocks(*shares.shape)
    total = np.zeros((shares.shape[1],) * 2)
    for first in range(0, len(blocks), 64):  # a batch at a time, to bound the memory
        for piece in map_in_order(part, blocks[first : first + 64]):
            total += piece
    return total

"""The scale of a market's prices, as its money and supplies suggest it before any solving."""

import numpy as np

from marketsim._types import Floats
from marketsim.market.market import Market


def even_prices(market: Market) -> Floats:
    """The prices at which every valued good would earn the same: the scale of prices."""
    return money_scale(market) / int(market.preferences.valued.sum()) / market.supplies


def money_scale(market: Market) -> float:
    """About what all the goods are worth: without endowments, exactly the sum of the budgets.

    Where nobody has a budget any level would do, and this one gives even prices a geometric mean
    of 1, whichever good is the numeraire.
    """
    if market.ownership is None:
        return market.total_budget
    supplies = market.supplies[valued := market.preferences.valued]
    if market.total_budget:
        return float(market.total_budget / (market.outside_supplies[valued] / supplies).mean())
    return float(supplies.size * np.exp(np.log(supplies).mean()))

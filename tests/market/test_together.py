"""Small markets that are solved in one array."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from marketsim import Market, MarketModel
from marketsim.market.equilibrium import easy_equilibria
from tests.markets import exact_allocation, random_market


def markets(rho):
    return [random_market(seed, rho, buyers=6, goods=4) for seed in range(12)]


@pytest.mark.parametrize("rho", [0, (0.1, 0.6), (0, 0.95)])
def test_the_prices_clear_and_do_not_depend_on_the_other_markets(rho):
    found = easy_equilibria(markets(rho), 1e-12)
    assert len(found) >= 3
    for market, together in found.items():
        demand = np.sum(exact_allocation(market, together.prices), axis=0).astype(float)
        assert_allclose(demand, market.supplies, rtol=2e-12)
        alone = easy_equilibria([market], 1e-12)[market]
        assert (alone.prices.tolist(), alone.residual) == (
            together.prices.tolist(),
            together.residual,
        )


def test_a_market_that_needs_a_safeguard_is_left_to_the_general_solver():
    easy = Market([[4, 1], [2, 2]], [50, 100], 0.5, [15, 90])
    hard = [
        easy.replace(rho=-2),
        easy.replace(rho=0.999),
        easy.replace(taxes=0.1),
        easy.replace(valuations=[[1, 0], [1, 0]]),
        easy.replace(valuations=[[1, 1e-200], [1, 0]]),
        easy.replace(supplies=[1e-120, 1e120]),
    ]
    found = easy_equilibria([*hard, easy], 1e-12)
    assert list(found) == [easy]
    assert_allclose(found[easy].prices, [4, 1], rtol=1e-12)
    assert all(MarketModel(market, rng=0).equilibrium.residual < 1e-9 for market in hard)

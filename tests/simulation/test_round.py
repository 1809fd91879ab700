"""What each seller may see, and who is asked when."""

import ast
import graphlib
import io
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import marketsim.simulation
from marketsim import Buyer, InputError, Market, MarketModel, Policy, Shock, calibrate, equilibrium
from marketsim.simulation.round import play_round
from marketsim.simulation.stack import Stack
from tests.markets import hand_market, played, random_market

FRAME = pd.DataFrame({"coffee": [4, 2], "tea": [1, 2]}, index=["early", "late"])
SIZES = {"budgets": {"early": 50, "late": 100}, "supplies": {"coffee": 15, "tea": 90}}


class AskedSingly(Buyer):
    def demand(self, prices):
        return super().demand(prices)


class Seasonal(Buyer):
    def demand(self, prices):
        return super().demand(prices) * (1 + self.model.round % 2)


@pytest.mark.parametrize("table", [FRAME, [row for _, row in FRAME.iterrows()]])
def test_names_in_another_order_are_matched_to_the_labels(table):
    buyers = ["late", "early"] if table is FRAME else ["early", "late"]
    market = Market(table, goods=["tea", "coffee"], buyers=buyers, **SIZES)
    assert market.goods == ("tea", "coffee")
    assert equilibrium(market).price_series.to_dict() == pytest.approx({"coffee": 4, "tea": 1})


def test_new_names_replace_the_labels_and_a_mixture_is_refused():
    assert_array_equal(Market(FRAME, goods=["coffee", "chai"]).valuations, FRAME)
    assert_array_equal(Market(FRAME, goods=["Tea", "Coffee"]).valuations, [[1, 4], [2, 2]])
    assert calibrate(FRAME, goods=["tea", "coffee"]).supplies == pytest.approx([3, 6])
    with pytest.raises(InputError, match="'tea' stands elsewhere"):
        Market(FRAME, goods=["tea", "chai"])


def test_intervening_refuses_reordered_buyers():
    model = MarketModel(Market(FRAME))
    with pytest.raises(InputError, match="same order"):
        model.intervene(market=Market(FRAME[::-1]))


@pytest.mark.parametrize("buyer_class", [Buyer, AskedSingly])
@pytest.mark.parametrize("policy", ["best-response", "elasticity-bound"])
@pytest.mark.parametrize(
    "shock", [{"budget_factor": 2}, {"good": 0, "taste_factor": 2}, {"tax": 1}]
)
def test_no_policy_sees_through_its_lag(policy, shock, buyer_class):
    model = MarketModel(
        hand_market(), policy, "synchronous", initial_prices=[4, 1], lag=10,
        shocks=[Shock(20, **shock)], buyer_class=buyer_class,
    )  # fmt: skip
    moved = (played(model, 32).price_history / [4, 1] - 1).abs().max(axis=1) > 1e-9
    assert moved.idxmax() == 31


def test_a_buyers_own_demand_is_asked_in_every_round():
    model = MarketModel(
        hand_market(), schedule=[[]] * 5 + [[0]], initial_prices=[4, 1], buyer_class=Seasonal
    )
    assert_allclose([played(model, 1).demand[0] for _ in range(4)], [30, 15, 30, 15])


def test_a_late_observation_says_how_late_and_at_what_price():
    class Noting(Policy):
        def update(self, seen):
            self.seen = seen
            return 2 * seen.price

    market = hand_market().replace(supply_elasticities=[2, 0], supply_prices=1, floors=[0.1, 0])
    model = MarketModel(market, Noting, "synchronous", initial_prices=1, lag=[2, 0])
    late, prompt = (seller.policy.seen for seller in played(model, 4).sellers)
    assert (late.lag, late.price, late.price_then, late.supply_elasticity, late.floor) == (
        2,
        8,
        2,
        2,
        0.1,
    )
    assert (late.supply, late.demand) == pytest.approx((15 * 4, market.demand(2)[0]))
    assert (prompt.lag, prompt.price_then, prompt.ceiling) == (0, 8, np.inf)


def test_a_shock_by_hand_is_the_shock_in_the_timeline():
    shock = Shock(4, good="tea", supply_factor=0.5)
    planned = played(MarketModel(hand_market(), "additive", rng=2, shocks=[shock]))
    by_hand = played(MarketModel(hand_market(), "additive", rng=2), 4)
    by_hand.intervene(shock)
    assert played(by_hand).history.equals(planned.history)
    assert by_hand.scorecard == planned.scorecard


def test_runs_that_share_a_round_end_as_they_would_alone():
    def models():
        rhos = [0.5, (-2, 0.9), 0.999, "leontief", (0.1, 0.8)]
        markets = [random_market(k, rho, buyers=7, goods=3) for k, rho in enumerate(rhos)]
        markets.append(markets[0].replace(taxes=0.3, rebate="equal", supply_elasticities=1))
        return [MarketModel(market, "adaptive", rng=k) for k, market in enumerate(markets)]

    together, stack = models(), Stack()
    for _ in range(25):
        play_round([model.simulation for model in together], stack)
    for shared, alone in zip(together, models(), strict=True):
        assert shared.history.equals(played(alone, 25).history)


def test_a_pickle_names_none_of_our_internal_classes():
    named = set()

    class Noting(pickle.Unpickler):
        def find_class(self, module, name):
            named.add((module.partition(".")[0], name))
            return super().find_class(module, name)

    market = hand_market().replace(ceilings=[3, np.inf], taxes=0.1, rebate="equal")
    model = MarketModel(market, "adaptive", "poisson", rng=0, lag=1, shocks=[Shock(9, transfer=3)])
    copy = Noting(io.BytesIO(pickle.dumps(played(model, 6)))).load()
    ours = {name for package, name in named if package == "marketsim"}
    assert ours == {"MarketModel", "Market", "Buyer", "Seller"}
    assert played(copy).history.equals(played(model).history)


def test_a_pickle_from_a_newer_release_is_refused():
    state = MarketModel(hand_market()).__getstate__()
    with pytest.raises(InputError, match="newer marketsim"):
        MarketModel.__new__(MarketModel).__setstate__(state | {"format": state["format"] + 1})


def test_the_simulations_modules_form_no_import_circle():
    root, imports = Path(marketsim.simulation.__file__).parents[2], {}
    for path in (root / "marketsim/simulation").rglob("*.py"):
        name = ".".join(path.relative_to(root).with_suffix("").parts).removesuffix(".__init__")
        nodes = [
            n for n in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(n, ast.ImportFrom)
        ]
        imports[name] = {n.module for n in nodes} | {
            f"{n.module}.{a.name}" for n in nodes for a in n.names
        }
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) >= len(imports)

import gc
import math
import sys
import weakref

import numpy as np
import pytest

from marketsim import (
    InputError,
    InputWarning,
    MarketModel,
    Policy,
    compare,
    load_scenario,
    run_scenario,
)
from marketsim.errors import LimitError
from marketsim.experiments.compare.request import split_variations
from tests.experiments.compare.helpers import PAIR, Gentle, small

ONE_BUYER = """
[[goods]]
name = "a"
price = 4
[[goods]]
name = "b"
price = 0.5
[[buyers]]
rho = 0
valuations = [1, 1]
[sellers]
schedule = "synchronous"
[run]
max_rounds = 100
"""
HALF = {"name": "multiplicative", "step": 0.5}


@pytest.fixture
def one_buyer(tmp_path):
    """Both prices clear at 1/2, and a step of 1/2 halves the gap of log 8 in every round."""
    (tmp_path / "one.toml").write_text(ONE_BUYER)
    return load_scenario(tmp_path / "one.toml")


def test_a_row_matches_the_closed_form(one_buyer):
    result = compare(one_buyer, [HALF], replications=6, workers=1)
    row = result.runs.iloc[0]
    rounds = math.ceil(math.log2(math.log(8) / 1e-8))
    assert (row.policy, row.status) == ("multiplicative(step=0.5)", "converged")
    assert (row.rounds, row.epochs) == (rounds, rounds)
    assert row.price_updates == row.demand_evaluations == 2 * rounds
    assert (row.observed_rate, row.guaranteed_rate) == pytest.approx((0.5, 0.5))
    assert row.unsold_value == pytest.approx(sum(0.5 * 8**0.5**t - 0.5 for t in range(rounds)))
    assert (row.unmet_value, row.overshoot) == pytest.approx((0, 0), abs=1e-12)
    curve = result.curves
    assert curve["median"].tolist() == pytest.approx(math.log(8) * 0.5 ** curve["round"], rel=1e-4)
    assert any("all alike" in note for note in result.notes)


def test_recovery_and_tracking_match_the_closed_form(one_buyer):
    halved = {"round": 40, "good": "a", "supply_factor": 0.5}
    shocked = one_buyer.with_settings({"shocks": [halved]})
    result = compare(shocked, [HALF], replications=1, rank_by="recovery_rounds")
    wait = math.ceil(math.log2(math.log(2) / 0.01))
    assert result.summary["median"].tolist() == [wait]
    assert result.summary["median_tracking_error"].isna().all()
    jump = result.curves.set_index("round")["median"]
    assert (jump[39], jump[40]) == pytest.approx((0, math.log(2)), abs=1e-4)

    # A shock that is overtaken by the next is over only when that one is.
    nudge = {"round": 42, "good": "b", "supply_factor": 1.001}
    twice = compare(one_buyer.with_settings({"shocks": [halved, nudge]}), [HALF], replications=1)
    assert twice.runs["recovery_rounds"].tolist() == [(wait + wait - 2) / 2]

    # Halving the gap to a target that moves by g a round leaves it 2 g behind.
    drift = {"shocks": [halved | {"until": 440}], "run.max_rounds": 600}
    drifting = compare(one_buyer.with_settings(drift), [HALF], replications=1)
    assert drifting.runs["tracking_error"][0] == pytest.approx(2 * math.log(2) / 400, rel=0.02)


def test_every_row_replays_from_its_seed():
    vary = {"buyers.rho": [0.3, 0.6], "sellers.schedule": ["poisson", "random"]}
    runs = compare(small(), PAIR, vary=vary, replications=2, workers=1).runs
    assert len(runs.drop_duplicates(["policy", *vary, "replication"])) == len(runs) == 16
    assert runs.groupby("replication")["seed"].nunique().tolist() == [1, 1]
    assert runs["distance"].nunique() == 16
    for row in runs.to_dict("records"):
        changes = {key: row[key] for key in (*vary, "seed")} | {"sellers.policy": row["policy"]}
        model = run_scenario(small().with_settings(changes)).model
        assert (model.round, model.distance) == (row["rounds"], row["distance"])


def test_policies_meet_the_same_market_prices_turns_and_noise():
    same_rule = [{"name": "multiplicative", "step": 0.2}, Gentle]
    scenario = small(sellers__noise=0.01, run__max_rounds=30)
    runs = compare(scenario, same_rule, replications=4, workers=1).runs
    first, second = (rows for _, rows in runs.groupby("policy"))
    assert first["price_updates"].tolist() == second["price_updates"].tolist()
    assert first["distance"].tolist() == pytest.approx(second["distance"].tolist(), rel=1e-9)
    other = compare(small(seed=2), "fixed", replications=4, workers=1).runs
    assert not set(other["seed"]) & set(runs["seed"])


def test_failures_are_rows_and_rank_last():
    class Raises(Policy):
        def update(self, seen):
            return 1 / 0

    class Exits(Policy):
        def __init__(self):
            sys.exit(3)

    class Soars(Policy):
        def update(self, seen):
            return seen.price * 1e9

    policies = [Raises, Exits, Soars, "fixed", "elasticity-bound"]
    result = compare(small(), policies, replications=3, workers=1)
    summary = result.summary.set_index("policy")
    assert summary["rank"].to_dict() == {
        "elasticity-bound": 1, "fixed": 2, "raises": 3, "exits": 3, "soars": 3,
    }  # fmt: skip
    assert summary["failed"].tolist() == [0, 3, 3, 3, 3]
    assert summary["round_limit"]["fixed"] == summary["diverged"]["soars"] == 3
    assert (summary["median_epochs"].iloc[1:] == np.inf).all()
    errors = result.runs.groupby("policy")["error"].first()
    assert "ZeroDivisionError" in errors["raises"]
    assert "SystemExit" in errors["exits"]
    assert any(note.startswith("3 runs of raises") for note in result.notes)


def test_a_policy_that_refuses_a_market_is_a_row():
    vary = {"buyers.rho": [0.5, "linear"]}
    runs = compare(small(), ["elasticity-bound"], vary=vary, replications=1, workers=1).runs
    assert runs["status"].tolist() == ["converged", "error"]
    assert runs["buyers.rho"].tolist() == ["0.5", "linear"]
    assert "proportional-response" in runs["error"][1]


def test_when_nothing_settles_the_closest_comes_first_and_it_says_so():
    noisy = small(sellers__noise=0.05, run__max_rounds=60)
    result = compare(noisy, ["fixed", "elasticity-bound"], replications=3, workers=1)
    assert result.summary["policy"].tolist() == ["elasticity-bound", "fixed"]
    assert any("no policy has a finite median" in note for note in result.notes)


def test_the_default_policies():
    def policies(scenario, **options):
        return compare(scenario, replications=1, workers=1, **options).runs["policy"].tolist()

    everyone = policies(small(run__max_rounds=5))
    assert len(set(everyone)) == len(everyone) >= 8
    assert "fixed" not in everyone
    own = small(sellers__policy="entropic")
    assert policies(own, vary={"sellers.policy.gamma": [4, 5]}) == ["entropic"] * 2
    assert policies(own, vary={"sellers.policy": PAIR}) == PAIR


def test_a_named_policy_replaces_that_of_single_goods(one_buyer):
    controlled = one_buyer.with_settings({"goods.a.policy": "fixed"})
    named = compare(controlled, [HALF], replications=1)
    assert named.runs["status"].tolist() == ["converged"]
    assert "'a'" in named.notes[0]
    kept = compare(controlled, [HALF], vary={"goods.a.policy": ["fixed"]}, replications=1)
    assert kept.runs["status"].tolist() == ["round-limit"]
    as_written = compare(controlled, vary={"sellers.lag": [0]}, replications=1).runs
    assert as_written[["policy", "status"]].values.tolist() == [["scenario", "round-limit"]]


def test_a_scenario_may_switch_to_ones_own_policy_and_it_says_so():
    switching = small(changes=[{"round": 5, "policy": "gentle"}])
    result = compare(switching, ["fixed", Gentle], replications=1, workers=1)
    assert result.runs["status"].tolist() == ["converged"] * 2
    assert "[[changes]]" in result.notes[0]
    with pytest.raises(InputError, match="unknown policy 'gentle'"):
        compare(switching, ["fixed"])


def test_instances_and_varied_settings_of_ones_own_policy_agree():
    instances = compare(small(), [Gentle(0.1), Gentle(0.2)], replications=2, workers=1).runs
    vary = {"sellers.policy.step": np.array([0.1, 0.2])}
    varied = compare(small(), Gentle, vary=vary, replications=2, workers=1).runs
    assert instances["policy"].unique().tolist() == ["gentle(step=0.1)", "gentle(step=0.2)"]
    assert instances["distance"].tolist() == varied["distance"].tolist()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"policies": ["adaptiv"]}, "did you mean 'adaptive'"),
        ({"policies": []}, "at least one"),
        ({"policies": ["fixed", "fixed"]}, "each once"),
        ({"policies": [3]}, "a policy is a name"),
        ({"policies": [int]}, "a policy is a name"),
        ({"policies": [{"name": "additive", "stp": 1}]}, "did you mean 'step'"),
        ({"policies": [{"name": "additive", "step": -1}]}, "step"),
        ({"vary": {"sellers.shedule": ["random"]}}, "did you mean 'schedule'"),
        ({"vary": {"sellers.schedule": ["random", "sync"]}}, "unknown schedule"),
        ({"vary": {"sellers.schedule": "random"}}, "a list of values"),
        ({"vary": {"buyers.rho": [0.5, 2]}}, "rho"),
        ({"vary": {"buyers.rho": [0.5, 0.5]}}, "same value twice"),
        ({"vary": {"buyers.rho": []}}, "no values"),
        ({"vary": {"buyers.rho": [*np.linspace(0, 0.9, 10), 2], "sellers.lag": range(11)}}, "rho"),
        ({"vary": {"shocks": [[{"round": 999, "budget_factor": 2}]]}}, "max_rounds"),
        ({"vary": {"seed": [1, 2]}}, "replications"),
        ({"vary": ["buyers.rho"]}, "a dict"),
        ({"vary": {"sellers.policy": PAIR}, "policies": PAIR}, "not both"),
        ({"replications": 0}, "replications"),
        ({"workers": 0}, "workers"),
        ({"workers": 2, "scheduler": "unused"}, "not both"),
        ({"rank_by": "epoch"}, "did you mean 'epochs'"),
        ({"rank_by": "recovery_rounds"}, "no shock"),
        ({"rank_by": "tracking_error"}, "no shock"),
    ],
)
def test_bad_requests_are_refused_before_anything_is_written(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        compare(small(), journal=tmp_path / "journal", **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "options", [{"replications": 500_001}, {"vary": {"sellers.lag": range(10**12)}}]
)
def test_too_many_runs_are_refused(options):
    with pytest.raises(LimitError, match="number of runs"):
        compare(small(), PAIR, **options)


def test_a_warning_about_the_market_is_given_once(one_buyer):
    unloved = one_buyer.with_settings({"buyers.valuations": [1, 0]})
    with pytest.warns(InputWarning, match="nobody values") as caught:
        compare(unloved, PAIR, replications=3, workers=1)
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("policy", "room", "most_left"), [("elasticity-bound", 10**6, 0), ("best-response", 10, 2)]
)
def test_models_are_freed_without_waiting_for_the_collector(monkeypatch, policy, room, most_left):
    monkeypatch.setattr("marketsim.experiments.compare.garbage._MOST_DEAD_CELLS", room)
    monkeypatch.setattr("marketsim.experiments.compare.plan._MOST_CELLS", room)
    made, build = [], MarketModel.__init__

    def watched(model, market, **options):
        build(model, market, **options)
        made.extend(map(weakref.ref, (model.simulation.demand, model.simulation, market)))
        models.append(weakref.ref(model))

    models = []
    monkeypatch.setattr(MarketModel, "__init__", watched)
    gc.disable()
    try:
        compare(small(), policy, replications=4, workers=1)
        assert len(made) == 12
        assert sum(reference() is not None for reference in made) <= most_left
    finally:
        gc.enable()
    gc.collect()
    assert [reference() for reference in models] == [None] * 4


def test_curves_are_bounded_however_many_settings_and_rounds():
    vary = {"sellers.price_spread": np.linspace(0.1, 1, 30)}
    result = compare(small(run__max_rounds=2), "fixed", vary=vary, replications=1, workers=1)
    traced = result.curves["sellers.price_spread"].unique()
    assert (len(result.summary), len(traced), traced[0], traced[-1]) == (30, 12, 0.1, 1)
    long = compare(small(run__max_rounds=3000), "fixed", replications=1).curves
    assert len(long) < 120
    assert long["round"].iloc[[0, -1]].tolist() == [0, 3000]


def test_commas_inside_a_value_do_not_split_it():
    text = """k = a, {name="b,}", p=0.3},[[0],[1,2]],"c,d",farmer's,'e,f'"""
    assert split_variations([text]) == {
        "k": ["a", '{name="b,}", p=0.3}', "[[0],[1,2]]", '"c,d"', "farmer's", "'e,f'"]
    }
    for bad in (["k"], ["k="], ["=1"], ["k=1,,2"], ["k=1", "k=2"]):
        with pytest.raises(InputError):
            split_variations(bad)

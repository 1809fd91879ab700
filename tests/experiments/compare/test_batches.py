"""Runs that are played together come out as each would alone."""

import gc

import pytest

from marketsim import Policy, Seller, compare, run_scenario
from marketsim.experiments.compare import plan, trial
from tests.experiments.compare.helpers import PAIR, Gentle, assert_same, small

EVENTS = {
    "shocks": [
        {"round": 3, "good": "good 1", "tax": 0.2},
        {"round": 5, "until": 9, "supply_factor": 1.3},
        {"round": 12, "good": "good 2", "ceiling": 10},
    ],
    "changes": [{"round": 7, "schedule": "round-robin"}],
    "government__rebate": "equal",
}


class FailsWhenDear(Gentle):
    def update(self, seen):
        if seen.price > 40:
            raise RuntimeError("too dear")
        return super().update(seen)


class Exits(Policy):
    def update(self, seen):
        raise SystemExit(3)


@pytest.mark.parametrize("events", [{}, EVENTS], ids=["static", "events"])
def test_rows_do_not_depend_on_the_batch(events, monkeypatch):
    request = {
        "policies": ["adaptive", {"name": "multiplicative", "step": 3}, FailsWhenDear, Exits],
        "vary": {"goods.count": [2, 3], "sellers.lag": [0, 1]},
        "replications": 3,
        "workers": 1,
    }
    scenario = small(run__max_rounds=40, sellers__noise=1e-5, **events)
    together = compare(scenario, **request)
    assert {"diverged", "error", "round-limit"} <= set(together.runs["status"])
    monkeypatch.setattr(plan, "_MOST_RUNS", 1)
    assert_same(together, compare(scenario, **request))


def test_each_row_replays_to_the_last_digit():
    for row in compare(small(), [*PAIR, "adaptive"], replications=3, workers=1).runs.itertuples():
        model = run_scenario(small(seed=row.seed, sellers__policy=row.policy)).model
        found = model.round, model.residual, model.distance, model.scorecard.unmet_value
        assert found == (row.rounds, row.residual, row.distance, row.unmet_value)


def test_an_error_outside_a_policy_spoils_one_run(monkeypatch):
    expected = compare(small(), PAIR, replications=3, workers=1).runs
    unlucky, play_round = expected["seed"][1], trial.play_round

    def faulty(runs, stack):
        play_round(runs, stack)
        if any(run.seed == unlucky and run.state.round == 5 for run in runs):
            raise MemoryError

    monkeypatch.setattr(trial, "play_round", faulty)
    runs = compare(small(), PAIR, replications=3, workers=1).runs
    spared = runs["seed"] != unlucky
    assert set(runs["status"][~spared]) == {"error"}
    assert runs["distance"][spared].tolist() == expected["distance"][spared].tolist()


def test_long_runs_are_finished_a_few_at_a_time(monkeypatch):
    sizes, play_round = [], trial.play_round
    monkeypatch.setattr(
        trial, "play_round", lambda runs, stack: (sizes.append(len(runs)), play_round(runs, stack))
    )
    monkeypatch.setattr(trial.time, "monotonic", lambda: len(sizes) / 3)
    runs = compare(small(run__max_rounds=30), ["fixed"], replications=40, workers=1).runs
    assert runs["rounds"].tolist() == [30] * 40
    assert (sizes[0], sizes[20]) == (40, 8)


FORMULAS = [
    *("elasticity-bound", "anchored", "cole-fleischer", "entropic", "multiplicative", "additive"),
    {"name": "multiplicative", "step": 4},  # it runs away
    {"name": "multiplicative", "step": 2000},  # exp overflows
    {"name": "additive", "step": 1e308},  # the sum overflows
    {"name": "entropic", "gamma": 0.7},
]
PLAIN_EVENTS = {
    "shocks": [{"round": 4, "until": 8, "supply_factor": 1.3}],
    "changes": [
        {"round": 10, "good": "good 1", "rho_bound": 0.99},
        {"round": 12, "schedule": "poisson"},
        {"round": 15, "good": "good 2", "policy": "adaptive"},
        {"round": 20, "policy": "entropic"},
    ],
}


@pytest.mark.parametrize("events", [{}, PLAIN_EVENTS], ids=["static", "events"])
def test_a_formula_gives_an_array_of_sellers_what_each_would_ask(events, monkeypatch):
    """Steep, mild and complementary markets share a stack."""
    request = {
        "policies": FORMULAS,
        "vary": {"buyers.rho": [-2, 0.5, 0.999]},
        "replications": 3,
        "workers": 1,
    }
    scenario = small(run__max_rounds=40, sellers__price_spread=1, **events)
    together = compare(scenario, **request)
    assert {"diverged", "round-limit"} <= set(together.runs["status"])
    monkeypatch.setattr(plan, "_MOST_RUNS", 1)
    assert_same(together, compare(scenario, **request))


@pytest.mark.parametrize(
    ("settings", "stepped"),
    [({}, False), ({"sellers__lag": 1}, True), ({"sellers__noise": 0.1}, True)],
)
def test_sellers_are_stepped_unless_one_formula_answers_for_all(settings, stepped, monkeypatch):
    rounds, step = set(), Seller.step
    monkeypatch.setattr(Seller, "step", lambda self: (rounds.add(self.model.round), step(self)))
    scenario = small(run__max_rounds=4, sellers__schedule="synchronous", **settings)
    compare(scenario, ["entropic"], replications=3, workers=1)
    assert rounds == ({0, 1, 2, 3} if stepped else {0})


def test_the_collector_is_left_as_it_was():
    def interrupt(done, total):
        if done:
            raise KeyboardInterrupt

    before = gc.get_threshold()
    compare(small(), PAIR, replications=2, workers=1)
    with pytest.raises(KeyboardInterrupt) as kept:
        compare(small(), PAIR, replications=2, workers=1, on_progress=interrupt)
    assert kept.traceback
    assert gc.get_threshold() == before

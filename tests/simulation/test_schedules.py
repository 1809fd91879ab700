import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

from marketsim import Market, MarketModel
from marketsim.simulation.schedules import EpochCounter, make_schedule
from marketsim.simulation.streams import Stream, stream

MARKET = Market([[1, 2, 3]], goods="abc")


@pytest.mark.parametrize(
    ("schedule", "frequencies"),
    [
        ("synchronous", [1, 1, 1]),
        ("random", [0.5, 0.5, 0.5]),
        ({"name": "random", "probability": {"b": 0.1}}, [0.5, 0.1, 0.5]),
        ("round-robin", [1 / 3] * 3),
        ({"name": "poisson", "rate": [1, 2, 7]}, [0.1, 0.2, 0.7]),
        ([[0, 0], ["a", "c"]], [1, 0, 0.5]),
    ],
)
def test_how_often_each_seller_moves(schedule, frequencies):
    turns, rng = make_schedule(schedule, MARKET), np.random.default_rng(0)
    movers = [good for done in range(6000) for good in turns.movers(done, rng)]
    assert_allclose(np.bincount(movers) / 6000, frequencies, atol=0.02)


def test_an_epoch_ends_when_all_have_moved_since_the_last():
    epochs = EpochCounter(np.arange(3))
    rounds = [[0], [0, 1], [], [2, 0], [2], [1], [0], [0, 1, 2]]
    assert [k for k, movers in enumerate(rounds) if epochs.note(movers)] == [3, 6, 7]


def test_a_seller_left_out_of_a_script_is_named():
    assert "'b'" in MarketModel(MARKET, schedule=[[0], [2]]).cautions[0]


def test_drawing_ahead_leaves_the_turns_as_one_draw_a_round_gives_them():
    """Across a change of schedule, a pickle and a new seed."""

    def turns(model, rounds):
        return [(model.step(), model.moved.tolist())[1] for _ in range(rounds)]

    def drawn(rng, rounds, chance):
        return [(rng.random(3) < chance).tolist() for _ in range(rounds)]

    model, rng = MarketModel(MARKET, "fixed", rng=4), stream(4, Stream.SCHEDULE)
    assert turns(model, 100) == drawn(rng, 100, 0.5)
    model.intervene(schedule={"name": "random", "probability": 0.3})
    assert turns(model, 7) == drawn(rng, 7, 0.3)
    copy = pickle.loads(pickle.dumps(model))
    assert turns(model, 9) == turns(copy, 9) == drawn(rng, 9, 0.3)
    model.reset_rng(5)
    assert turns(model, 9) == drawn(stream(5, Stream.SCHEDULE), 9, 0.3)

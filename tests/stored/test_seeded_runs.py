"""Seeded runs give the numbers that they always gave, and stored pickles resume to them."""

import json
import lzma
import pickle

import mesa
import pytest
from numpy.testing import assert_allclose

from tests.stored.seeded_runs import HERE, PICKLED, PICKLED_AT, builders, outcome

PATHS = json.loads((HERE / "seeded_paths.json").read_text())
PICKLES = sorted((HERE / "pickles").glob("*.pickle.xz"))
# A root finder can stop a step sooner or later when the last digit differs. These are the demand
# evaluations that release 0.1.0 counts on a processor with AVX-512.
OTHER_COUNTS = {"best-response, random, plain": 207, "best-response, round-robin, plain": 124}
EVALUATIONS = 13  # their place among the numbers


def assert_as_recorded(name, model):
    found = outcome(model)
    assert found["end"] == PATHS[name]["end"]
    expected = list(PATHS[name]["numbers"])
    if found["numbers"][EVALUATIONS] == OTHER_COUNTS.get(name):
        expected[EVALUATIONS] = OTHER_COUNTS[name]
    # Processors round exp and log differently, so the last digits are not compared.
    assert_allclose(found["numbers"], expected, rtol=1e-7, atol=1e-11)


@pytest.mark.parametrize("name", PATHS)
def test_a_seeded_run_repeats(name):
    assert_as_recorded(name, builders()[name]())


@pytest.mark.parametrize("name", PICKLED)
@pytest.mark.parametrize("path", PICKLES, ids=lambda path: path.name)
def test_a_stored_pickle_resumes(path, name):
    if f"-mesa-{mesa.__version__}." not in path.name:
        pytest.skip("a pickle needs the Mesa that made it")
    model = pickle.loads(pickle.loads(lzma.decompress(path.read_bytes()))[name])
    assert model.round == min(PICKLED_AT, PATHS[name]["end"][1])
    assert getattr(model, "note", None) == ("mine" if name == "own policy" else None)
    assert_as_recorded(name, model)


@pytest.mark.parametrize("path", sorted(HERE.glob("pickles/*.economics.xz")), ids=lambda p: p.name)
def test_stored_pickles_with_interventions_and_endowments_resume(path):
    if f"-mesa-{mesa.__version__}." not in path.name:
        pytest.skip("a pickle needs the Mesa that made it")
    for saved, end, numbers in pickle.loads(lzma.decompress(path.read_bytes())).values():
        model = pickle.loads(saved)
        model.run_model()
        assert (model.status, model.round) == end
        assert_allclose([*model.prices, model.distance], numbers, rtol=1e-7, atol=1e-11)

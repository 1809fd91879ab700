"""A small market's round, alone and in a sweep, against a bare NumPy loop on the same market."""

import statistics
from functools import partial

import numpy as np

import marketsim
from benchmarks.harness import Ratio, require, seconds

BUILT_IN = ["elasticity-bound", "adaptive", "cole-fleischer", "entropic", "multiplicative"]
REPLICATIONS = 100
ROUNDS = 3_000
REPEATS = 9


class Own(marketsim.Policy):
    def update(self, seen: marketsim.Observation) -> float:
        return seen.price * seen.ratio**0.2


def bare_round(market: marketsim.Market) -> float:
    """The time of one exp over the table, one product and a random mask."""
    sigma, rng = market.sigma[:, None], np.random.default_rng(0)
    weights, powers = sigma * np.log(market.valuations), 1 - sigma
    log_supplies, log_prices = np.log(market.supplies), np.zeros(market.n_goods)

    def play() -> None:
        nonlocal log_prices
        for _ in range(ROUNDS):
            terms = np.exp(weights + powers * log_prices)
            gaps = np.log((market.budgets / terms.sum(axis=1)) @ terms) - log_prices - log_supplies
            log_prices = log_prices + 0.2 * gaps * (rng.random(gaps.size) < 0.5)

    elapsed = seconds(play)
    require(np.allclose(np.exp(log_prices), marketsim.equilibrium(market).prices), "it settles")
    return elapsed / ROUNDS


def swept_round(scenario: marketsim.Scenario, policies: list) -> float:
    """The time of a whole sweep on one worker, set-up and scoring included, over its rounds."""
    found = []
    sweep = partial(marketsim.compare, scenario, policies, replications=REPLICATIONS, workers=1)
    elapsed = seconds(lambda: found.append(sweep().runs))
    require((found[0]["status"] == "converged").all(), "every run settles")
    return elapsed / found[0]["rounds"].sum()


def stepped_round(scenario: marketsim.Scenario) -> float:
    """The time of `MarketModel.step`, with logging."""
    model = scenario.model()
    return seconds(lambda: [model.step() for _ in range(ROUNDS)]) / ROUNDS


def main() -> None:
    """Print the figures."""
    scenario = marketsim.load_scenario("policy-race")
    marketsim.compare(scenario, [Own], replications=1, workers=1)  # the imports
    for work, measure, floor, aim in (
        ("A sweep of five built-in rules", partial(swept_round, scenario, BUILT_IN), 2.5, 1),
        ("A sweep of one built-in rule", partial(swept_round, scenario, BUILT_IN[:1]), 2.5, 1),
        ("A sweep of adaptive alone", partial(swept_round, scenario, ["adaptive"]), 2.5, 1),
        ("A sweep of a user's own rule", partial(swept_round, scenario, [Own]), 4, 2),
        ("One MarketModel.step, logging on", partial(stepped_round, scenario), 7, 4),
    ):
        times = [(measure(), bare_round(scenario.market)) for _ in range(REPEATS)]
        ours, bare = map(statistics.median, zip(*times, strict=True))
        print(Ratio(f"{work}, a round", "a bare NumPy round", ours, bare, floor, aim, at_most=True))


if __name__ == "__main__":
    main()

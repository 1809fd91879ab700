"""The runs of a comparison, each boiled down to a record that JSON can hold."""

import math
import time
import warnings
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeAlias

from marketsim._threads import one_thread
from marketsim.errors import InputError, InputWarning, located
from marketsim.experiments.compare import garbage
from marketsim.experiments.compare.curves import CurveRecorder
from marketsim.market.equilibrium import Equilibrium, easy_equilibria, solve_from
from marketsim.market.market import Market
from marketsim.scenario.scenario import Scenario
from marketsim.scenario.sellers import model_arguments, naming_keys
from marketsim.simulation.model import MarketModel
from marketsim.simulation.monitor import TARGET_TOLERANCE
from marketsim.simulation.out_of_range import out_of_range
from marketsim.simulation.policies import PolicyLike
from marketsim.simulation.policies.tatonnement import FORMULAS
from marketsim.simulation.round import play_round
from marketsim.simulation.scorecard import Recovery
from marketsim.simulation.stack import Stack

Outcome: TypeAlias = dict[str, Any]

STATUSES = ("converged", "round-limit", "diverged", "circling", "error")
COUNTS = ("rounds", "epochs", "price_updates", "demand_evaluations")
MEASURES = (
    *COUNTS,
    "residual",
    "distance",
    "observed_rate",
    "guaranteed_rate",
    "overshoot",
    "unmet_value",
    "unsold_value",
    "recovery_rounds",
    "tracking_error",
)
_LONGEST_MESSAGE = 600
_PATIENCE = 1.0  # seconds
_MOST_TOGETHER = 128  # by then the shared array calls cost each run little
_FEWEST_TOGETHER = 8


def failure(run: int, message: str, *, passing: bool = False) -> Outcome:
    """A run that ended in an error. One whose cause may be `passing` is tried again on resuming."""
    return {"run": run, "status": "error", "error": message[:_LONGEST_MESSAGE], "passing": passing}


def lost(run: int) -> Outcome:
    """A run that took its worker with it each time."""
    why = "every worker that tried this run died; it may crash Python, or need too much memory"
    return failure(run, why, passing=True)


class Trial(NamedTuple):
    """A run to make."""

    run: int
    scenario: Scenario
    traced: bool
    same_market: Scenario  # one that differs only in its policies, whose buyers it can share


def play(trials: Sequence[Trial], known: Mapping[str, PolicyLike]) -> Iterator[Outcome]:
    """Run scenarios to their ends on one core, and give each outcome as it comes.

    Runs that can share a `Stack` are played together, a round at a time. Whatever a run raises
    becomes its outcome.
    """
    garbage.free_old_markets()
    targets: dict[Market, Equilibrium] = {}
    runs = [_Running(trial, known, targets) for trial in trials]
    groups: dict[object, list[_Running]] = {}
    for each in (yield from _prepare(runs, _Running.draw, _Running.read)):
        groups.setdefault(each.kind, []).append(each)
    for group in groups.values():
        for start in range(0, len(group), _MOST_TOGETHER):
            runs = group[start : start + _MOST_TOGETHER]
            unsolved = list({each.market for each in runs} - targets.keys())
            targets.update(easy_equilibria(unsolved, TARGET_TOLERANCE))
            with garbage.rare_collections():
                runs = yield from _prepare(runs, _Running.build, _Running.solve, _Running.open)
                yield from _play_together(runs, known)


def _prepare(
    runs: list["_Running"], *stages: Callable[["_Running"], None]
) -> Generator[Outcome, None, list["_Running"]]:
    """Give the failures, and return the rest.

    One stage is done for all before the next. Its code then stays in the processor's cache, which
    saves a third of the time.
    """
    failures: dict[_Running, Outcome] = {}
    with _undisturbed():
        for stage in stages:
            for each in runs:
                try:
                    if each not in failures:
                        stage(each)
                except (Exception, SystemExit) as error:
                    failures[each] = _failure_from(each.trial.run, error)
    yield from failures.values()
    return [each for each in runs if each not in failures]


class _UnloggedModel(MarketModel):
    """A model that nobody will look into: it keeps no log, and its buyers are the batch alone."""

    def _start_log(self, *options: Any) -> None:
        pass

    def _make_buyers(self, wanted: Any) -> list[Any]:
        return []

    def _open(self) -> None:
        pass


class _Running:
    """A trial in progress. `targets` are the equilibria that it and others have found."""

    def __init__(
        self, trial: Trial, known: Mapping[str, PolicyLike], targets: dict[Market, Equilibrium]
    ) -> None:
        self.trial, self._known, self._targets = trial, known, targets

    def draw(self) -> None:
        self.market = self.trial.same_market.market
        garbage.watch(self.market)

    def read(self) -> None:
        spec, population = self.trial.scenario.spec, self.trial.same_market.population
        with naming_keys(spec):
            self._arguments = model_arguments(spec, population, self._known)
        policy = type(self._arguments["policy"][0])
        self.kind = self.market.valuations.shape, policy if policy in FORMULAS else None

    def build(self) -> None:
        with naming_keys(self.trial.scenario.spec):
            self.model = _UnloggedModel(self.market, **self._arguments)
        self.simulation = self.model.simulation
        self.simulation.policy_errors = []
        self.tracer = CurveRecorder(self.simulation.timeline.shocks)

    def solve(self) -> None:
        if self.market not in self._targets:  # it is not an easy one
            self._targets[self.market] = solve_from(self.market, None, TARGET_TOLERANCE)

    def open(self) -> None:
        with naming_keys(self.trial.scenario.spec):
            self.simulation.open(self._targets[self.market])

    def outcome(self) -> Outcome:
        """What came of it, once it has ended. This frees the model."""
        model, run = self.model, self.trial.run
        try:
            if errors := self.simulation.policy_errors:
                return _failure_from(run, errors.pop())
            curve = self.tracer.curve(model.round, model.distance)
            return {"run": run, **_scores(model), **({"curve": curve} if self.trial.traced else {})}
        except Exception as error:
            return _failure_from(run, error)
        finally:
            self.free()

    def free(self) -> None:
        """A model and its agents refer to each other, and the collector comes by too seldom."""
        self.model.__dict__.clear()
        del self.simulation


def _play_together(going: list[_Running], known: Mapping[str, PolicyLike]) -> Iterator[Outcome]:
    width, stack = len(going), Stack()
    while going:
        try:
            with _undisturbed():
                ended = _play_until_some_end(going[:width], stack)
        except (Exception, SystemExit) as error:
            # It was no policy's, and it has left the others in mid-round.
            spoilt, going = going[:width], going[width:]
            for each in spoilt:
                each.free()
                alone = len(spoilt) == 1
                yield from (
                    [_failure_from(each.trial.run, error)] if alone else play([each.trial], known)
                )
            continue
        # Long runs are finished a few at a time, so that stopping a sweep loses little work.
        width = width if ended else max(min(width, _FEWEST_TOGETHER), width // 2)
        going = [each for each in going if each not in ended]
        yield from (each.outcome() for each in ended)


def _play_until_some_end(group: list[_Running], stack: Stack) -> list[_Running]:
    """The runs that have ended; none if that takes too long."""
    simulations, deadline = [each.simulation for each in group], time.monotonic() + _PATIENCE
    while True:
        ended = []
        for each in group:
            state = each.simulation.state
            if state.round >= each.tracer.next_round:
                each.tracer.note(state.round, each.simulation.monitor.distance)
            if state.status != "running":
                ended.append(each)
        if ended or time.monotonic() > deadline:
            return ended
        play_round(simulations, stack)


@contextmanager
def _undisturbed() -> Iterator[None]:
    with one_thread(), warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # the plan's check gave these once
        yield


def _failure_from(run: int, error: BaseException) -> Outcome:
    if isinstance(error, MemoryError):
        return failure(run, "there was too little free memory", passing=True)
    return failure(run, str(error) if isinstance(error, InputError) else located(error))


def _scores(model: MarketModel) -> Outcome:
    card = model.scorecard
    scores = {
        "rounds": model.round,
        "epochs": model.epoch,
        "price_updates": card.price_updates,
        "demand_evaluations": card.demand_evaluations,
        "residual": model.residual,
        "distance": model.distance,
        "observed_rate": card.observed_rate,
        "guaranteed_rate": model.guarantee.rate,
        "overshoot": card.overshoot,
        "unmet_value": card.unmet_value,
        "unsold_value": card.unsold_value,
        "recovery_rounds": _recovery_rounds(card.recoveries),
        "tracking_error": card.tracking_error,
        "out_of_range": "; ".join(out_of_range(model.simulation))[:_LONGEST_MESSAGE] or None,
    }
    return {
        "status": model.status,
        **{name: score for name, score in scores.items() if score is not None},
        "cautions": "; ".join(model.cautions)[:_LONGEST_MESSAGE],
        "trusted": bool(model.simulation.monitor.trusted),
    }


def _recovery_rounds(recoveries: list[Recovery]) -> float | None:
    """The mean wait, from a shock, until prices were near equilibrium: across later shocks too."""
    waits, near = [], math.inf
    for recovery in reversed(recoveries):
        if recovery.rounds_to_near is not None:
            near = recovery.round + recovery.rounds_to_near
        waits.append(near - recovery.round)
    return sum(waits) / len(waits) if waits else None

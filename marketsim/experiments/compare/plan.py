"""Which runs a comparison holds, checked before any of them starts."""

import math
import sys
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from marketsim import __version__
from marketsim.core.checks import whole_number
from marketsim.errors import InputError, some_of, within
from marketsim.experiments.compare import curves, treatments
from marketsim.experiments.compare.request import require_few_enough
from marketsim.experiments.compare.treatments import Treatment, as_text
from marketsim.experiments.compare.trial import Outcome, Trial, failure, play
from marketsim.market.market import Market
from marketsim.scenario.overrides import toml_ready
from marketsim.scenario.scenario import Scenario
from marketsim.scenario.sellers import model_arguments, naming_keys
from marketsim.simulation.policies import POLICIES, PolicyLike, known_policies, make_policy
from marketsim.simulation.policies.base import Policy
from marketsim.simulation.streams import Stream, stream
from marketsim.simulation.timeline import checked_settings

_ALL_CHECKED = 100  # settings; with more, each value is checked, but not each combination
_MOST_RUNS = 512  # taken at once, so that each of a few policies has many to play together
_FEW_RUNS = 16
_MOST_CELLS = 200_000  # in all their markets


class RunIndex(NamedTuple):
    """Where a run lies in its comparison."""

    replication: int
    setting: int
    treatment: int


class Plan:
    """All that a worker needs. Called with the numbers of some runs, it makes those.

    Runs are numbered replication by replication, so that adding some renumbers none.
    `offered` are policies of the user's that may be named.
    """

    def __init__(
        self,
        scenario: Scenario,
        policies: Sequence[PolicyLike] | None,
        vary: Mapping[str, Iterable[Any]],
        replications: int,
        offered: Sequence[type[Policy]] = (),
    ) -> None:
        self._versions = versions()
        self.scenario = scenario
        self.replications = whole_number(replications, "replications", least=1)
        self.vary = {str(key): _values(str(key), values) for key, values in vary.items()}
        if "sellers.policy" in self.vary:
            if policies is not None:
                raise InputError("give the policies, or vary sellers.policy, but not both")
            policies = self.vary.pop("sellers.policy")
        self.has_default_policies = policies is None
        if policies is None:
            self.treatments = treatments.default_treatments(scenario, offered, bool(self.vary))
        else:
            self.treatments = treatments.named_treatments(policies)
        self.own = [*offered, *(policy for policy in policies or () if isinstance(policy, type))]
        self.known = known_policies(self.own)
        require_few_enough(len(self.treatments), self._counts, self.replications)
        self.settings = math.prod(self._counts)
        self.shape = (self.replications, self.settings, len(self.treatments))
        self.size = math.prod(self.shape)
        self.traced_settings = curves.traced_settings(self.settings)
        self.first_seed = int(stream(scenario.seed, Stream.REPLICATION).integers(10**9))
        self._check()

    def index(self, run: int) -> RunIndex:
        """The replication, setting and treatment of a run."""
        return RunIndex(*map(int, np.unravel_index(run, self.shape)))

    def values(self, setting: int) -> dict[str, Any]:
        """The varied keys' values in one setting. The last key changes fastest."""
        picks = np.unravel_index(setting, self._counts)
        return {key: self.vary[key][pick] for key, pick in zip(self.vary, picks, strict=True)}

    def scenario_of(self, run: int) -> Scenario:
        """The scenario with a run's policy, varied values and seed."""
        replication, setting, treatment = self.index(run)
        return self._scenario(replication, setting, self.treatments[treatment])

    def __call__(self, runs: Sequence[int]) -> list[Outcome]:
        return list(self.outcomes(runs))

    def outcomes(self, runs: Sequence[int]) -> Iterator[Outcome]:
        """Make some runs together, and give each outcome as it comes."""
        self.require_same_versions(versions())
        trials: list[Trial] = []
        markets: dict[tuple[int, int], Scenario] = {}
        for run in runs:
            replication, setting, treatment = self.index(run)
            try:
                scenario = self._scenario(replication, setting, self.treatments[treatment])
            except InputError as error:
                yield failure(run, str(error))
                continue
            traced = replication < curves.MOST_REPLICATIONS and setting in self.traced_settings
            trials.append(
                Trial(run, scenario, traced, markets.setdefault((replication, setting), scenario))
            )
        yield from play(trials, self.known)

    def next_batch(self, runs: deque[int], workers: int, most: int = _MOST_RUNS) -> list[int]:
        """Take as many runs as gain by being played together, leaving a share for other workers."""
        share = len(runs) if workers == 1 else math.ceil(len(runs) / workers / 2)
        share = max(share, min(_FEW_RUNS, math.ceil(len(runs) / workers)))
        return [runs.popleft() for _ in range(min(share, most, self._batch_size))]

    def require_same_versions(self, workers: Mapping[str, str]) -> None:
        """Refuse a worker on which the plan would mean something else.

        A user's policy travels as bytecode, which another Python misreads without a word.
        """
        for name, version in workers.items():
            if version != self._versions[name]:
                raise InputError(
                    f"a worker has {name} {version}, not {self._versions[name]}; each needs this "
                    "version of Python and of marketsim"
                )

    def packed(self) -> bytes:
        """The plan for another process, which need not be able to import the user's policies."""
        classes = [*self.own, *(type(treatment.policy) for treatment in self.treatments)]
        names = {
            base.__module__ for kind in classes for base in kind.__mro__ if issubclass(base, Policy)
        }
        names -= cloudpickle.list_registry_pickle_by_value()
        modules = [
            sys.modules[n] for n in names & set(sys.modules) if n.split(".")[0] != "marketsim"
        ]
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            return bytes(cloudpickle.dumps(self))
        except Exception as error:
            raise InputError(
                f"your policy cannot be sent to another process ({error}); use one worker"
            ) from error
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)

    @property
    def notes(self) -> Iterator[str]:
        """Where a row's policy is not quite what the scenario, or its name, suggests."""
        if all(treatment.policy is None for treatment in self.treatments):
            return
        if goods := treatments.goods_with_own_policy(self.scenario):
            yield (
                "each named policy is used by every seller, in place of the one that the scenario "
                f"gives to {some_of(map(repr, goods), 3)}"
            )
        if _switches(self.scenario):
            yield "each named policy is used only until the scenario's [[changes]] replace it"

    @property
    def _counts(self) -> list[int]:
        return [len(values) for values in self.vary.values()]

    def _scenario(self, replication: int, setting: int, treatment: Treatment) -> Scenario:
        changes = treatment.changes(self.scenario)
        for key, value in self.values(setting).items():
            changes.pop(key, None)  # a varied key has the last word
            changes[key] = value
        return self.scenario.with_settings(changes | {"seed": self.first_seed + replication})

    def _check(self) -> None:
        """Refuse what is wrong whatever the market. A policy may still refuse the one it meets."""
        settings: Iterable[int] = range(self.settings)
        if self.settings > _ALL_CHECKED:
            steps = np.minimum.outer(np.array(self._counts) - 1, np.arange(max(self._counts)))
            settings = np.ravel_multi_index(tuple(steps), self._counts).tolist()
        cells = 1
        for setting in settings:
            for treatment in self.treatments:
                scenario = self._scenario(0, setting, treatment)
                self._check_policies(scenario)
            cells = max(cells, _checked_market(scenario).valuations.size)
        self._batch_size = min(_MOST_RUNS, max(1, _MOST_CELLS // cells))

    def _check_policies(self, scenario: Scenario) -> None:
        for policy in policies_of(scenario):
            try:
                make_policy(policy, self.known)
            except InputError:
                raise
            except (Exception, SystemExit):  # in a user's constructor: its runs will say so
                continue


def versions() -> dict[str, str]:
    """What a worker must share with the process that made its plan."""
    return {"Python": ".".join(map(str, sys.version_info[:2])), "marketsim": __version__}


def policies_of(scenario: Scenario) -> list[PolicyLike]:
    """Every policy that a scenario gives: to all sellers, to one, or in a change."""
    spec = scenario.spec
    given = [spec.sellers.policy, *(good.policy for good in spec.goods)]
    given += [change.policy for change in spec.changes]
    return [policy for policy in given if policy is not None]


def _switches(scenario: Scenario) -> list[int]:
    """Which [[changes]] give sellers another policy."""
    return [k for k, change in enumerate(scenario.spec.changes) if change.policy is not None]


def _checked_market(scenario: Scenario) -> Market:
    """Check everything but the policies, by putting in their place one that refuses nothing."""
    switches = {f"changes.{position}.policy": "fixed" for position in _switches(scenario)}
    scenario = scenario.with_settings(Treatment("", "fixed").changes(scenario) | switches)
    population = scenario.population
    with within(scenario.origin.name), naming_keys(scenario.spec):
        checked_settings(population.market, **model_arguments(scenario.spec, population, POLICIES))
    return population.market


def _values(key: str, given: Iterable[Any]) -> list[Any]:
    if key == "seed":
        raise InputError("seed cannot be varied: ask for replications, each of which has its own")
    if isinstance(given, str | Mapping | set | frozenset) or not isinstance(given, Iterable):
        raise InputError(f"{key} is varied over a list of values, not {given!r}")
    with suppress(TypeError):
        require_few_enough(1, [len(given)], 1)  # type: ignore[arg-type]  # it may have no length
    values = [toml_ready(value) for value in given]
    if not values:
        raise InputError(f"{key} is varied over no values")
    if len(set(map(as_text, values))) < len(values):
        raise InputError(f"{key} is varied over the same value twice")
    return values

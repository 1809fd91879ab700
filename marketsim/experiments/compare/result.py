"""A finished comparison as tables."""

import sys
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from marketsim._types import Floats
from marketsim.experiments.compare import curves, ranking
from marketsim.experiments.compare.plan import Plan
from marketsim.experiments.compare.treatments import as_text
from marketsim.experiments.compare.trial import COUNTS, MEASURES, STATUSES, Outcome
from marketsim.scenario.scenario import Scenario

UNTRUSTED = "some equilibria could not be found accurately, so some distances are unreliable"

_TEXTS = ("status", "cautions", "error")
_FEWEST_FOR_INTERVALS = 6  # the whole range of five values misses their median 1 time in 16


@dataclass(frozen=True, eq=False)
class Comparison:
    """What `compare` found. docs/comparing.md explains each column.

    Attributes
    ----------
    scenario : Scenario
        The scenario that was run.
    varied : tuple of str
        The varied keys, each of which is a column of all three tables.
    ranked_by : str
        The measure whose median decides the ranking.
    runs : pandas.DataFrame
        One row for each run.
    summary : pandas.DataFrame
        One row for each policy and setting, the best first within each setting.
    curves : pandas.DataFrame
        The median and quartiles of the distance to equilibrium, round by round.
    notes : tuple of str
        What to know before trusting the ranking.
    trusted : bool
        Whether every run's equilibrium was found accurately, so that its distances hold.

    Examples
    --------
    >>> from marketsim import compare
    >>> vary = {"buyers.rho": [0.2, 0.5]}
    >>> comparison = compare("town", ["adaptive"], vary=vary, replications=2, workers=1)
    >>> comparison.varied, len(comparison.runs), len(comparison.summary)
    (('buyers.rho',), 4, 2)
    """

    scenario: Scenario
    varied: tuple[str, ...]
    ranked_by: str
    runs: pd.DataFrame = field(repr=False)
    summary: pd.DataFrame = field(repr=False)
    curves: pd.DataFrame = field(repr=False)
    notes: tuple[str, ...]
    trusted: bool = field(repr=False)


class Tally:
    """A plan's outcomes in arrays indexed by replication, setting and treatment."""

    def __init__(self, plan: Plan, outcomes: Iterable[Outcome]) -> None:
        self._plan = plan
        numbers = np.full((len(MEASURES), plan.size), np.nan)
        texts = np.full((len(_TEXTS), plan.size), None)
        self._curves: dict[int, Floats] = {}
        self._trusted = True
        self._out_of_range: dict[int, str] = {}  # by run
        for outcome in outcomes:
            run = outcome["run"]
            numbers[:, run] = [outcome.get(name, np.nan) for name in MEASURES]
            texts[:, run] = [sys.intern(str(outcome.get(name, ""))) or None for name in _TEXTS]
            self._trusted &= outcome.get("trusted", True)
            if "out_of_range" in outcome:
                self._out_of_range[run] = sys.intern(str(outcome["out_of_range"]))
            if "curve" in outcome:
                self._curves[run] = np.array(outcome["curve"], dtype=np.float64)
        self._numbers = dict(zip(MEASURES, numbers.reshape(-1, *plan.shape), strict=True))
        self._texts = dict(zip(_TEXTS, texts.reshape(-1, *plan.shape), strict=True))

    def comparison(self, rank_by: str) -> Comparison:
        """The tables, ranked by the median of one measure."""
        plan, runs, summary = self._plan, self._runs(), self._summary(rank_by)
        notes = (*plan.notes, *self._notes(runs, summary, rank_by))
        return Comparison(
            plan.scenario, tuple(plan.vary), rank_by, runs, summary, self._bands(), notes,
            self._trusted,
        )  # fmt: skip

    def _labels(self, settings: Any, treatments: Any) -> dict[str, Any]:
        """The columns that say which policy and setting each row is about."""
        plan = self._plan
        columns = {"policy": np.array([each.label for each in plan.treatments], object)[treatments]}
        picks = np.unravel_index(settings, [*map(len, plan.vary.values()), 1])
        for (key, values), pick in zip(plan.vary.items(), picks, strict=False):
            columns[key] = _cells(values)[pick]
        return columns

    def _runs(self) -> pd.DataFrame:
        def flat(table: Any) -> Any:
            return table.transpose(1, 2, 0).ravel()

        replications, settings, treatments = map(flat, np.indices(self._plan.shape))
        texts = {name: pd.Series(flat(table)) for name, table in self._texts.items()}
        return pd.DataFrame(
            self._labels(settings, treatments)
            | {"replication": replications, "seed": self._plan.first_seed + replications}
            | {"status": texts.pop("status")}
            | {name: flat(table) for name, table in self._numbers.items()}
            | {name: pd.array(flat(self._numbers[name]), "Int64") for name in COUNTS}
            | texts
        )

    def _summary(self, rank_by: str) -> pd.DataFrame:
        plan, statuses = self._plan, self._texts["status"]
        counted = {
            name: ranking.with_failures(name, self._numbers[name], statuses)
            for name in ranking.RANKABLE
        }
        medians = {name: np.median(values, axis=0) for name, values in counted.items()}
        for name in ("recovery_rounds", "tracking_error"):  # left out where there is no shock
            medians[name][np.isnan(self._numbers[name]).all(axis=(0, 2))] = np.nan
        failed = (statuses != "converged").sum(axis=0)
        ranks: dict[str, list[Any]] = defaultdict(list)
        for setting in range(plan.settings):
            values, distances = counted[rank_by][:, setting], medians["distance"][setting]
            found = ranking.rank(values, failed[setting], distances, plan.scenario.seed)
            for name, column in found.items():
                ranks[name] += list(column)

        settings, treatments = (index.ravel() for index in np.indices(plan.shape[1:]))
        frame = pd.DataFrame(
            self._labels(settings, treatments)
            | {"rank": ranks.pop("rank"), "ranked_by": rank_by, **ranks}
            | {"runs": plan.replications, "failed": failed.ravel()}
            | {s.replace("-", "_"): (statuses == s).sum(axis=0).ravel() for s in STATUSES}
            | {f"median_{name}": table.ravel() for name, table in medians.items()}
            | {f"median_{name}": self._median_rate(name) for name in MEASURES if "_rate" in name}
        )
        frame["circling"] = frame.pop("circling")  # last: readers may count on the others' places
        return frame.iloc[np.lexsort((frame["rank"], settings))].reset_index(drop=True)

    def _median_rate(self, name: str) -> Any:
        """Over the runs that have one."""
        by_replication = self._numbers[name].reshape(self._plan.replications, -1)
        return pd.DataFrame(by_replication).median().to_numpy()

    def _bands(self) -> pd.DataFrame:
        plan, frames = self._plan, []
        numbered = np.arange(plan.size).reshape(plan.shape)[: curves.MOST_REPLICATIONS]
        for setting in plan.traced_settings:
            for treatment in range(len(plan.treatments)):
                statuses = self._texts["status"][:, setting, treatment]
                found = map(self._curves.get, numbered[:, setting, treatment].tolist())
                band = curves.band(list(zip(statuses, found, strict=False)))
                rows = np.zeros_like(band["round"])
                frames.append(pd.DataFrame(self._labels(rows + setting, rows + treatment) | band))
        return pd.concat(frames, ignore_index=True)

    def _notes(self, runs: pd.DataFrame, summary: pd.DataFrame, rank_by: str) -> Iterable[str]:
        plan = self._plan
        yield from error_notes(runs)
        by_treatment = defaultdict(list)
        for run, caution in sorted(self._out_of_range.items()):
            by_treatment[run % len(plan.treatments)].append(caution)
        for _, cautions in sorted(by_treatment.items()):
            count = len(cautions)
            which = "1 failed run" if count == 1 else f"{count:,} failed runs (this is the first)"
            yield f"in {which}, {cautions[0]}"
        if np.isinf(summary.loc[summary["rank"] == 1, "median"]).any():
            yield (
                f"{'in some settings ' if plan.vary else ''}no policy has a finite median of "
                f"{rank_by}, so there are no ratios, and the order is by the number of failed runs "
                "and then by the last distance"
            )
        distances = self._numbers["distance"]
        if plan.replications < _FEWEST_FOR_INTERVALS:
            yield (
                f"with fewer than {_FEWEST_FOR_INTERVALS} replications, the intervals understate "
                "the uncertainty"
            )
        elif (distances == distances[0]).all():
            yield "the replications are all alike, for nothing in this scenario is drawn at random"
        if not self._trusted:
            yield UNTRUSTED


def error_notes(runs: pd.DataFrame) -> Iterable[str]:
    """For each policy with runs that ended in an error, their number and the first error."""
    failed = runs["error"].notna()
    for policy, errors in runs["error"][failed].groupby(runs["policy"][failed], sort=False):
        count = "1 run" if len(errors) == 1 else f"{len(errors):,} runs"
        yield f"{count} of {policy} ended in an error, the first being: {errors.iloc[0]}"


def _cells(values: list[Any]) -> Any:
    """A varied key's values as a column: all numbers, or else all text."""
    if all(isinstance(value, int | float) for value in values):
        return np.array(values)
    return np.array([v if isinstance(v, str) else as_text(v) for v in values], dtype=object)

"""What a run cost and how well it went, tallied in every round whatever is recorded."""

from dataclasses import dataclass, field

from marketsim.simulation.monitor import Monitor
from marketsim.simulation.state import Reading

_NEAR = 0.01  # a distance: every price within about 1% of equilibrium


@dataclass
class Recovery:
    """How long prices took to recover from a shock; None if they had not by the next one.

    Attributes
    ----------
    round : int
        When the shock struck, or the drift ended.
    distance : float
        The distance to the new equilibrium then.
    rounds_to_near : int or None
        Rounds until every price was first within 1% of it.
    rounds_to_settle, epochs_to_settle : int or None
        Rounds and epochs until the residual was back within the tolerance.
    """

    round: int
    distance: float
    rounds_to_near: int | None = None
    rounds_to_settle: int | None = None
    epochs_to_settle: int | None = None


@dataclass
class Scorecard:
    """A run's tallies.

    Attributes
    ----------
    price_updates : int
        Turns that sellers took.
    demand_evaluations : int
        Times that a seller learnt its demand at some price.
    overshoot : float
        The farthest, in logs, that a price went past its equilibrium from the side it began on.
    observed_rate : float or None
        The mean factor by which an epoch shrank the distance, since the last shock.
    unmet_value, unsold_value : float
        Demand above supply, and supply above demand, at posted prices, summed over the rounds.
    tracking_error : float or None
        The mean distance during drift.
    recoveries : list of Recovery
    """

    price_updates: int = 0
    demand_evaluations: int = 0
    overshoot: float = 0.0
    observed_rate: float | None = None
    unmet_value: float = 0.0
    unsold_value: float = 0.0
    tracking_error: float | None = None
    recoveries: list[Recovery] = field(default_factory=list)


@dataclass
class Scorer:
    """Keeps a `Scorecard` up to date."""

    card: Scorecard = field(default_factory=Scorecard)
    unmet: float = 0.0  # in the last trade
    unsold: float = 0.0
    drift_rounds: int = 0
    recovering_since: int | None = None  # an epoch

    def note_trade(self, reading: Reading) -> None:
        """Keep the imbalance for the next round, whose trade is at the prices that open it."""
        self.unmet, self.unsold = reading.unmet_value, reading.unsold_value

    def note_round(self, movers: int) -> None:
        """Count a round."""
        card = self.card
        card.price_updates += movers
        card.unmet_value += self.unmet
        card.unsold_value += self.unsold

    def note_distance(self, monitor: Monitor) -> None:
        """Take the measures of that round's new prices."""
        if monitor.overshoot > self.card.overshoot:
            self.card.overshoot = monitor.overshoot
        self.card.observed_rate = monitor.observed_rate

    def note_drift(self, distance: float) -> None:
        """Count a round of drift."""
        self.drift_rounds += 1
        mean = self.card.tracking_error or 0.0
        self.card.tracking_error = mean + (distance - mean) / self.drift_rounds

    def note_shock(self, round: int, epoch: int, distance: float) -> None:
        """Begin to time a recovery."""
        self.recovering_since = epoch
        self.card.recoveries.append(Recovery(round, distance))

    def note_progress(self, round: int, epoch: int, distance: float, settled: bool) -> None:
        """Mark the stages of the latest recovery as they are reached."""
        if self.recovering_since is None:
            return
        recovery = self.card.recoveries[-1]
        if recovery.rounds_to_near is None and distance <= _NEAR:
            recovery.rounds_to_near = round - recovery.round
        if recovery.rounds_to_settle is None and settled:
            recovery.rounds_to_settle = round - recovery.round
            recovery.epochs_to_settle = epoch - self.recovering_since

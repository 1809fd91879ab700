"""The round, and the run that it is played in.

`play_round` is the whole of it. The methods of `Simulation` are its stages, in their order.
"""

import math
from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from marketsim.errors import InputError
from marketsim.market.checks import read_only
from marketsim.market.demand import Demand
from marketsim.market.equilibrium import Equilibrium
from marketsim.market.market import Market
from marketsim.market.prices import PricedMarket, within_limits
from marketsim.market.series_demand import is_few
from marketsim.market.trade import Trade, next_rebate, trade_of
from marketsim.simulation.bids import BidDemand, Bids
from marketsim.simulation.events import Event
from marketsim.simulation.guarantee import Conduct, assess
from marketsim.simulation.monitor import target_in
from marketsim.simulation.monitors import start_monitor
from marketsim.simulation.observer import Observer
from marketsim.simulation.own_choices import OwnChoices
from marketsim.simulation.own_demand import OwnDemand, require_compatible
from marketsim.simulation.policies.base import Observation
from marketsim.simulation.schedules import EpochCounter
from marketsim.simulation.scorecard import Scorer
from marketsim.simulation.settings import Setup
from marketsim.simulation.stack import Shared, Stack
from marketsim.simulation.state import Reading, RunState
from marketsim.simulation.streams import Stream, stream
from marketsim.simulation.timeline import Settings

_READ_EVERY_ROUND = 250_000  # buyers times goods; past this, few-seller rounds are not all read


def play_round(runs: Sequence["Simulation"], stack: Stack | None = None) -> None:
    """Play one round in each of some runs.

    With a `stack`, they share their array operations and nothing else: each ends as it would alone.
    """
    for run in runs:
        run.let_buyers_act()
        movers = run.pick_movers()
        run.post(movers, run.ask_sellers(movers))
    shared = {} if stack is None else stack.read(runs)
    for run in runs:
        run.measure(shared.get(run))
        run.apply_shocks()
        run.trade()
        run.apply_changes()


class Log(Protocol):
    """Where rounds are recorded."""

    keeps_every_round: bool
    model_vars: dict[str, list[Any]]

    def offer(self, *, landmark: bool, last: bool) -> None:
        """Log the run as it stands, if this round is to be kept. A landmark always is."""


class Simulation:
    """One run, apart from Mesa: its state, its sellers and buyers, and the stages of a round.

    Attributes
    ----------
    state : RunState
    given_market : Market
        The market before the attributes that some buyers' classes override.
    policies, rho_bounds, schedule
        Only `apply` changes these, or the market.
    policy_errors : list, optional
        With a list here, an error in a seller's turn goes into it and ends this run alone.
    """

    def __init__(self, settings: Settings) -> None:
        setup = settings.setup
        self.seed, self.tolerance = settings.seed, settings.tolerance
        self.max_rounds, self.timeline = settings.max_rounds, settings.timeline
        self.given_market, self.schedule = setup.market, setup.schedule
        self.policies, self.rho_bounds = setup.policies, setup.rho_bounds
        prices = read_only(within_limits(setup.market, setup.prices))
        # A good that nobody values is free. Its log price is a stand-in that affects no buyer.
        log_prices = np.log(np.where(prices > 0, prices, prices.max()))
        priced = PricedMarket(setup.market, prices, log_prices)
        self.state = RunState(priced, EpochCounter(setup.schedule.sellers))
        self._schedule_rng = stream(self.seed, Stream.SCHEDULE)
        self.observer = Observer(settings.lags, settings.noises, self.seed)
        self.bids = Bids.opening(priced) if setup.bidding else None
        self.choices = OwnChoices()
        self.scorer = Scorer()
        self.log: Log | None = None
        self.policy_errors: list[BaseException] | None = None
        self._landmark = self._in_turn = False

    def seat(self, sellers: Sequence[Any], buyers: Sequence[Any], conduct: Conduct) -> None:
        """Take in the agents. `conduct` says which of them do something of their own."""
        self.sellers, self.conduct = sellers, conduct
        self.choices.seat(buyers, conduct)
        self._own_demand = {row: buyers[row] for row in conduct.own_demand}
        self.demand = self._demand_in(self.market)

    def open(self, target: Equilibrium | None = None) -> None:
        """Play round 0, in which nobody moves. `target` is `target_in` its market, if known."""
        self._go_on_with(self.setup, target)
        self.apply_shocks()
        self.trade()
        self.apply_changes()

    @property
    def market(self) -> Market:
        """The market as it stands."""
        return self.state.market

    @property
    def setup(self) -> Setup:
        """All that an event can change."""
        prices = self.state.priced.prices
        return Setup(self.given_market, self.policies, self.rho_bounds, self.schedule, prices)

    @property
    def schedule_rng(self) -> np.random.Generator:
        """The schedule's generator, as the rounds so far have left it."""
        self.schedule.give_back(self._schedule_rng)
        return self._schedule_rng

    @schedule_rng.setter
    def schedule_rng(self, rng: np.random.Generator) -> None:
        self.schedule.give_back(self._schedule_rng)
        self._schedule_rng = rng

    @property
    def logged(self) -> dict[str, list[Any]]:
        """The log's columns, whatever collector a user has given the model."""
        return {} if self.log is None else self.log.model_vars

    def let_buyers_act(self) -> None:
        """Step the buyers that have a `step`, and take in what they changed."""
        if self.choices.any:
            self.choices.step_buyers()
            if edits := self.choices.take_edits(self.given_market, self.market):
                self._go_on_with(edits.applied(self.setup), self.monitor.target)
            elif self._own_demand:  # their steps may have changed their demands
                priced = self.state.priced
                self.state.stand_at(priced.moved_to(priced.market, priced.prices, priced.rebate))

    def pick_movers(self) -> list[int]:
        """The sellers whose turn it is."""
        return self.schedule.movers(self.state.round, self._schedule_rng)

    def ask_sellers(self, movers: list[int]) -> list[float]:
        """Each mover's next price, given its own demand as the round opens, or late, or noisy."""
        reading = self.state.reading
        if reading is not None and reading.quotes is not None:
            quotes = [*map(reading.quotes.__getitem__, movers)]
        else:
            quotes = self._step_sellers(
                movers, self.observer.observe(self.state, self.demand, movers)
            )
        self.scorer.card.demand_evaluations += len(quotes)
        return quotes

    def _step_sellers(self, movers: list[int], observations: list[Observation]) -> list[float]:
        quotes, sellers = [], self.sellers
        self._in_turn = True
        try:
            for place, good in enumerate(movers):
                seller = sellers[good]
                seller.observation = seen = observations[place]
                seller.quote = seen.price
                seller.step()
                quotes.append(seller.quote)
                seller.observation = seller.quote = None
        except BaseException as error:
            seller.observation = seller.quote = None
            if self.policy_errors is None or isinstance(error, KeyboardInterrupt):
                raise
            self.policy_errors.append(error)
            return [math.nan] * len(movers)
        finally:
            self._in_turn = False
        return quotes

    def post(self, movers: list[int], quotes: list[float]) -> None:
        """Post the quotes at once, within any limits. One that has run away ends the run."""
        state = self.state
        if not state.market.is_plain:
            quotes = state.priced.held_to_limits(movers, quotes)
        if runaway := self.monitor.runaway(movers, quotes):
            state.divergence = (
                f"in round {state.round + 1} the seller of {self.market.goods[runaway[0]]!r} "
                f"asked a price of {runaway[1]:.3g}, so the run stopped before that round"
            )
            return
        if self.bids is not None and movers:
            self.bids.take(state.priced, np.array(movers))
        prices, sellers = state.prices.copy() if movers else state.prices, self.sellers
        for place, good in enumerate(movers):
            prices[good] = quotes[place]
            sellers[good].updates += 1
        state.move_to(prices)
        state.round += 1
        state.movers = movers
        state.unread_updates += len(movers)
        state.epochs.note(movers)
        self.monitor.note_movers(movers)
        self.scorer.note_round(len(movers))

    def measure(self, shared: Shared | None) -> None:
        """Find how far the new prices are from equilibrium, or take in what a stack has found."""
        state, monitor = self.state, self.monitor
        if state.divergence is not None:
            return
        if shared is None:
            monitor.measure(state.priced.log_prices)
        else:
            distance, overshoot, state.reading = shared
            monitor.note_distance(distance, overshoot)
        self.scorer.note_distance(monitor)

    def apply_shocks(self) -> None:
        """Let the shocks that are due strike."""
        state = self.state
        if state.divergence is None and (shocks := self.timeline.shocks_at(state.round)):
            self._undergo(shocks)
            self._landmark, state.unread_updates = shocks.is_shock, self.market.n_goods
            if shocks.drifting:
                self.scorer.note_drift(self.monitor.distance)

    def trade(self) -> None:
        """Let demand meet supply at the posted prices, and record the outcome."""
        state = self.state
        if state.reading is None:
            if self._can_wait():
                distance = self.monitor.distance
                self.scorer.note_progress(state.round, state.epochs.count, distance, False)
                return
            state.trade = self._trade_by(self.demand)
            state.reading = Reading.of(state.trade)
        self._record(state.reading)

    def _can_wait(self) -> bool:
        """In a large market, trade is not worked out after every few moves."""
        state, market = self.state, self.state.market
        return (
            market.preferences.log_values.size > _READ_EVERY_ROUND
            and is_few(len(state.movers), market.n_goods)
            and state.unread_updates < market.n_goods
            and state.divergence is None
            and 0 < state.round < self.max_rounds
            and state.status == "running"
            and not (self.log is not None and self.log.keeps_every_round)
        )

    def _trade_by(self, demand: Demand) -> Trade:
        priced = self.state.priced
        return trade_of(priced, demand.ask(priced), self.monitor.free_goods)

    def _record(self, reading: Reading) -> None:
        """Tally a round's trade, decide whether the run is over, and log it."""
        state = self.state
        state.unread_updates = 0
        state.settled_rounds = state.settled_rounds + 1 if reading.residual <= self.tolerance else 0
        # Sellers who see demand late can still be pushed away by what they have yet to see.
        settled = state.settled_rounds > self.observer.longest_lag
        if not state.market.is_plain:
            outcome = self.current_trade()
            if state.market.government.rebated:
                state.next_rebate = next_rebate(outcome)
            self.monitor.note_trade(outcome, state.round, settled, self.observer.noisy)
        self.scorer.note_trade(reading)
        self.scorer.note_progress(state.round, state.epochs.count, self.monitor.distance, settled)
        if state.divergence is not None:
            state.status = "diverged"
        elif settled and state.round >= self.timeline.last_round:
            state.status = "converged"
        elif self.monitor.period and state.round >= self.timeline.last_round:
            state.status = "circling"
        else:
            state.status = "running" if state.round < self.max_rounds else "round-limit"
        landmark, self._landmark = self._landmark, False
        if self.log is not None:
            self.log.offer(landmark=landmark, last=state.status != "running")

    def apply_changes(self) -> None:
        """Make the changes that a scenario has set for the end of this round."""
        if self.state.divergence is None:
            for change in self.timeline.changes.get(self.state.round, ()):
                if not change.is_empty:
                    self.apply(change)

    def apply(self, event: Event) -> None:
        """Change the run between rounds, and trade again. After an error, nothing has changed."""
        if self._in_turn:
            raise InputError(
                "a run cannot be changed during a seller's turn; a seller sets its price"
            )
        self._undergo(event)
        self._landmark, self.state.unread_updates = True, self.market.n_goods
        self.state.divergence = None
        self.trade()

    def current_trade(self) -> Trade:
        """The trade at the posted prices. Looking at it never changes a run."""
        if self.state.trade is None:
            self.state.trade = self._trade_by(self._demand_to_look_at())
        return self.state.trade

    def potential(self) -> float | None:
        """The paper's potential at the posted prices; None but in a plain market."""
        priced = self.state.priced
        if not priced.market.is_plain:
            return None
        return self.monitor.potential(priced, self._demand_to_look_at().batch)

    def _demand_to_look_at(self) -> Demand:
        """Cached terms decide the last digits of later rounds, so only a round may move them."""
        return self.demand.uncached() if self.state.reading is None else self.demand

    def _undergo(self, event: Event) -> None:
        self._go_on_with(event.applied(self.setup), self.monitor.target)
        if event.is_shock:
            self.scorer.note_shock(self.state.round, self.state.epochs.count, self.monitor.distance)

    def _go_on_with(self, setup: Setup, target: Equilibrium | None) -> None:
        """The one way in which a run changes. All that can fail comes before the first change."""
        state, before = self.state, self.state.priced
        market = self.choices.overridden(setup.market, self)
        require_compatible(market, setup.bidding, bool(self._own_demand))
        if target is None or target.market is not market:
            target = target_in(market, target)

        was_bidding = self.bids is not None
        self.bids = (self.bids or Bids.opening(before)) if setup.bidding else None
        if self.bids is not None and setup.prices is not before.prices:
            self.bids.take(before, setup.schedule.sellers)
        if setup.schedule is not self.schedule:
            self.schedule.give_back(self._schedule_rng)
        self.given_market, self.schedule = setup.market, setup.schedule
        self.policies, self.rho_bounds = setup.policies, setup.rho_bounds
        if market.preferences is not before.market.preferences or was_bidding != setup.bidding:
            self.demand = self._demand_in(market)
        state.stand_at(before.moved_to(market, within_limits(market, setup.prices), before.rebate))
        state.settled_rounds = 0
        self.observer.adapt_to(market, setup.rho_bounds)
        guarantee = assess(market, setup, self.observer, self.conduct)
        self.monitor = start_monitor(
            target, guarantee, setup.schedule.sellers, state.priced, self.observer
        )

    def _demand_in(self, market: Market) -> Demand:
        if self.bids is not None:
            return BidDemand(market, self.bids)
        return OwnDemand(market, self._own_demand) if self._own_demand else Demand(market)

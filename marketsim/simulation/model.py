"""The market as a Mesa model: sellers adjust their own prices, round by round."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeVar

import mesa
import numpy as np
import pandas as pd

from marketsim import old_pickles
from marketsim._types import Floats, Mask
from marketsim.errors import InputError, InputWarning, some_of
from marketsim.market.equilibrium import Equilibrium
from marketsim.market.labels import Labels
from marketsim.market.market import Market
from marketsim.market.trade import Trade
from marketsim.market.welfare import log_bundle_utilities
from marketsim.simulation import pickling
from marketsim.simulation.agents import Buyer, Seller, conduct_of
from marketsim.simulation.collection import SCALARS, MarketCollector
from marketsim.simulation.descriptors import OfSimulation, overridable
from marketsim.simulation.events import Change, ShockSteps
from marketsim.simulation.guarantee import Guarantee, obstacles
from marketsim.simulation.out_of_range import out_of_range
from marketsim.simulation.own_collector import OwnCollector
from marketsim.simulation.policies import PolicyLike
from marketsim.simulation.round import Simulation, play_round
from marketsim.simulation.schedules import ScheduleLike
from marketsim.simulation.scorecard import Scorecard
from marketsim.simulation.shocks import Shock
from marketsim.simulation.state import Status
from marketsim.simulation.streams import SeedLike, Stream, as_seed, stream
from marketsim.simulation.timeline import checked_settings

_Agent = TypeVar("_Agent", Buyer, Seller)


class MarketModel(mesa.Model):  # type: ignore[misc]  # Mesa ships no types
    """A Mesa model of sellers who adjust their prices by tâtonnement.

    Tâtonnement is trial and error in prices. In each round the schedule picks some sellers. They
    all see that round's opening demand for their own goods, and post new prices. Under the default
    policy, with fixed supplies, that is ``p <- p (demand / supply)^(1 - rho_bound)``.

    An epoch is over when every seller has moved. If every buyer's rho lies from 0 to a `rho_bound`
    below 1, then in a plain market each epoch multiplies the largest
    ``|log(price / equilibrium price)|`` by at most `rho_bound` (Chu, Tseng and Li, *A Linearly
    Convergent Algorithm for Computing the Petz-Augustin Mean*). `guarantee` says what holds for
    this run, which may also have supply curves, taxes, price controls or endowments.

    Parameters
    ----------
    market : Market
        The buyers and goods at the start.
    policy : str, dict, Policy or list of them
        A name, ``{"name": "additive", "step": 0.1}``, or your own; or a list, one for each seller.
    schedule : str, dict or list of lists
        A name, ``{"name": "random", "probability": 0.3}``, or the movers of each round, repeated.
    rho_bound : float or array_like, optional
        What sellers believe the buyers' largest rho to be. By default it is the true one, or 0 if
        that is negative.
    initial_prices : float or array_like, optional
        By default, drawn about the prices at which every good would earn the same.
    rng : int, optional
        The seed, which decides everything. It is kept as `seed`.
    tolerance : float
        The run has converged once `residual`, the largest ``|log(demand / supply)|``, is this low.
    max_rounds : int
        The run stops after this many rounds.
    shocks : list of Shock
        Changes to the market, each in its own round.
    lag : int or array_like
        Sellers see the demand of this many rounds ago.
    noise : float or array_like
        The standard deviation of the error in the log of the demand that they see.
    buyer_class, seller_class : type or dict
        A subclass of `Buyer` or `Seller` for all, or a dict from some indices or names to one.
    record_buyers : bool
        Also log every buyer's bundle and utility.
    model_reporters, agenttype_reporters : dict, optional
        More to log, as Mesa's ``DataCollector`` takes them.

    Attributes
    ----------
    buyers, sellers : list
        The agents, in the market's order.
    status : {"running", "converged", "round-limit", "diverged", "circling"}
    round, seed, tolerance, max_rounds
        The rounds played, and the settings in use.
    scorecard : Scorecard
        What the run has cost, and how well it has gone.

    Examples
    --------
    >>> market = Market([[4, 1], [2, 2]], budgets=[50, 100], rho=0.5, supplies=[15, 90])
    >>> model = MarketModel(market, schedule="random", rng=1)
    >>> model.run_model()
    >>> model.status, model.prices.round(6)
    ('converged', array([4., 1.]))
    """

    status = OfSimulation[Status](
        "state.status", "``running``, ``converged``, ``round-limit``, ``diverged`` or ``circling``."
    )
    round = OfSimulation[int]("state.round", "The rounds played.")
    seed = OfSimulation[int]("seed", "The seed, which decides everything.")
    tolerance = OfSimulation[float]("tolerance", "The residual at which the run has converged.")
    max_rounds = OfSimulation[int]("max_rounds", "The round at which an unsettled run ends.")
    scorecard = OfSimulation[Scorecard]("scorer.card", "What the run has cost, and how it went.")

    running: bool
    _agents_made = 0
    _complete = False  # whether all the buyers and sellers have been made
    _agent_removed = False
    _own_collector: OwnCollector | None = None

    def __init__(
        self,
        market: Market,
        policy: PolicyLike | Sequence[PolicyLike] = "elasticity-bound",
        schedule: ScheduleLike = "random",
        rho_bound: Any = None,
        initial_prices: Any = None,
        rng: SeedLike = None,
        *,
        tolerance: float = 1e-8,
        max_rounds: int = 100_000,
        shocks: Iterable[Shock] = (),
        lag: Any = 0,
        noise: Any = 0.0,
        buyer_class: type[Buyer] | Mapping[Any, type[Buyer]] = Buyer,
        seller_class: type[Seller] | Mapping[Any, type[Seller]] = Seller,
        record_buyers: bool = False,
        model_reporters: Mapping[str, Any] | None = None,
        agenttype_reporters: Mapping[type, Mapping[str, Any]] | None = None,
    ) -> None:
        settings = checked_settings(
            market,
            policy=policy,
            schedule=schedule,
            rho_bound=rho_bound,
            initial_prices=initial_prices,
            rng=rng,
            tolerance=tolerance,
            max_rounds=max_rounds,
            shocks=shocks,
            lag=lag,
            noise=noise,
        )
        super().__init__(rng=settings.seed)
        run = self.simulation = Simulation(settings)
        self.sellers = self._make_agents(Seller, seller_class, market.good_labels)
        self.buyers = self._make_buyers(buyer_class)
        self._complete = True
        run.seat(self.sellers, self.buyers, conduct_of(self.sellers, self.buyers))
        self._start_log(record_buyers, model_reporters, agenttype_reporters)
        self._open()

    def step(self) -> None:
        """Play one round. A run may be stepped past its end, unless it has diverged."""
        if self.status == "diverged":
            return
        if self._agent_removed:
            raise InputError("buyers and sellers cannot be removed during a run; use a Shock")
        unfinished = self.running or self.status == "running"
        play_round([self.simulation])
        stopped = unfinished and not self.running  # by an agent or a subclass
        self.running = self.status == "running" and not stopped
        if stopped:
            self._log.collect(self)
        if self._own_collector is not None:
            self._own_collector.after_round(self)

    def intervene(
        self,
        shock: Shock | Change | None = None,
        *,
        market: Market | None = None,
        policy: PolicyLike | Sequence[PolicyLike] | None = None,
        schedule: ScheduleLike | None = None,
        rho_bound: Any = None,
        prices: Any = None,
    ) -> None:
        """Change a run between rounds. The bound starts afresh, and a settled run goes on.

        Give a `shock`, all of which strikes now whatever its round, or else any of the other
        arguments. `market` must have the same buyers and valued goods, in the same order: make it
        with `Market.replace`. The rest are as in the constructor. After an error, nothing has
        changed.
        """
        change = Change(
            market=market, policy=policy, schedule=schedule, rho_bound=rho_bound, price=prices
        )
        if shock is not None and not (change.is_empty and isinstance(shock, Shock | Change)):
            raise InputError(
                "intervene takes a marketsim.Shock, or else keywords, as in market=..."
            )
        if isinstance(shock, Shock):
            self.simulation.apply(ShockSteps([shock], shock.round, shock.last_round))
        else:
            self.simulation.apply(shock or change)
        self.running = self.status == "running"

    def reset_rng(self, rng: SeedLike = None) -> None:
        """Draw the schedule and the noise afresh, from a new seed or by default the old one."""
        run = self.simulation
        run.seed = run.seed if rng is None else as_seed(rng)
        super().reset_rng(run.seed)
        run.schedule_rng = stream(run.seed, Stream.SCHEDULE)
        run.observer.rng = stream(run.seed, Stream.NOISE)

    def register_agent(self, agent: Any) -> None:
        """Add an agent, as Mesa does when one is made. Step your own in a subclass's `step`."""
        # Mesa 3.3 counts ids in a class-level dict, which would keep every model alive.
        vars(mesa.Agent).get("_ids", {}).pop(self, None)
        super().register_agent(agent)
        agent.unique_id = self._agents_made = self._agents_made + 1
        if self._complete and isinstance(agent, Buyer | Seller):
            message = "a buyer or seller that is added during a run takes no part in trade"
            warnings.warn(message, InputWarning, stacklevel=4)

    def deregister_agent(self, agent: Any) -> None:
        """Remove an agent, as ``agent.remove()`` does. A run cannot lose a buyer or a seller."""
        super().deregister_agent(agent)
        if isinstance(agent, Buyer | Seller):
            traders = self.buyers if isinstance(agent, Buyer) else self.sellers
            self._agent_removed |= agent in traders[agent.index : agent.index + 1]

    @property
    def datacollector(self) -> MarketCollector:
        """A Mesa ``DataCollector``: the log, unless you have assigned one of your own."""
        return self._log if self._own_collector is None else self._own_collector.collector

    @datacollector.setter
    def datacollector(self, collector: Any) -> None:
        ours = collector is None or collector is vars(self).get("_log")
        self._own_collector = None if ours else OwnCollector(collector)

    @property
    def market(self) -> Market:
        """The market as it stands, after any shocks so far."""
        return self.simulation.state.market

    @property
    def prices(self) -> Floats:
        """The posted prices. Later rounds leave this array as it is.

        They are never rescaled, even where nobody has a budget and only their ratios matter.
        """
        return self.simulation.state.priced.prices

    @property
    def price_series(self) -> "pd.Series[float]":
        """The posted prices, labelled by good."""
        return self.market.good_labels.series(self.prices, "price")

    @property
    def epoch(self) -> int:
        """The epochs completed: stretches of rounds in which every seller moved."""
        return self.simulation.state.epochs.count

    @property
    def moved(self) -> Mask:
        """Which sellers moved in the last round."""
        state = self.simulation.state
        moved = np.zeros(state.prices.size, bool)
        for good in state.movers:
            moved[good] = True
        return moved

    @overridable
    def trade(self) -> Trade:
        """What is asked for, offered and sold at the posted prices, and what buyers pay."""
        return self.simulation.current_trade()

    @property
    def demand(self) -> Floats:
        """The total quantity of each good that buyers ask for at the posted prices."""
        return self.simulation.current_trade().asked

    @property
    def excess_demand(self) -> Floats:
        """Demand less supply, for each good."""
        return self.simulation.current_trade().excess_demand.copy()

    @property
    def residual(self) -> float:
        """The largest ``|log(demand / supply)|``, leaving out prices pressed against a limit."""
        return (self.simulation.state.reading or self.simulation.current_trade()).residual

    @property
    def potential(self) -> float | None:
        """`Market.potential` at the posted prices; None with supply curves, taxes or controls."""
        return self.simulation.potential()

    @property
    def allocation(self) -> Floats:
        """What each buyer asks for at the posted prices, within any rations."""
        return self.simulation.current_trade().bundles()

    @property
    def utilities(self) -> Floats:
        """What each buyer's bundle is worth to it."""
        return np.exp(log_bundle_utilities(self.market, self.allocation, slice(None)))

    @property
    def equilibrium(self) -> Equilibrium:
        """The equilibrium of the market as it stands, or the nearest. No seller knows it."""
        return self.simulation.monitor.target

    @property
    def equilibrium_prices(self) -> Floats:
        """Its prices."""
        return self.simulation.monitor.target.prices.copy()

    @property
    def distance(self) -> float:
        """The Thompson distance to equilibrium: the largest ``|log(price / equilibrium)|``.

        Where nobody has a budget it is Hilbert's: the largest such log, less the smallest.
        """
        return self.simulation.monitor.distance

    @property
    def bound(self) -> float | None:
        """The theorem's bound on `distance`, or None where `guarantee` says that none applies."""
        return self.simulation.monitor.bound

    @property
    def guarantee(self) -> Guarantee:
        """The rate that the theorem promises, or the conditions of it that fail."""
        return self.simulation.monitor.guarantee

    @property
    def history(self) -> pd.DataFrame:
        """The logged rounds: round, epoch, distance, bound, residual and potential."""
        return pd.DataFrame({name: self._log.model_vars[name] for name in SCALARS}).astype(
            {"bound": float, "potential": float}
        )

    @property
    def price_history(self) -> pd.DataFrame:
        """The logged prices, a row a round and a column a good."""
        logged = self._log.model_vars
        rounds = pd.Index(logged["round"], name="round")
        return pd.DataFrame(logged["prices"], index=rounds, columns=list(self.market.goods))

    @property
    def cautions(self) -> list[str]:
        """Why the run diverged or may not settle, and any reason to doubt `distance`."""
        run = self.simulation
        found = [] if run.state.divergence is None else [run.state.divergence]
        found += obstacles(run.market, run.setup, run.observer, run.conduct) + run.monitor.doubts()
        if still := [repr(self.market.goods[good]) for good in run.schedule.never_moving()]:
            found.append(f"the schedule never lets the seller of {some_of(still, 3)} move")
        return found + out_of_range(run)

    def __getstate__(self) -> dict[str, Any]:
        """Versioned plain data, beside Mesa's attributes and a subclass's."""
        attributes = {k: v for k, v in vars(self).items() if k not in ("simulation", "_log")}
        return {
            "format": old_pickles.FORMAT,
            "attributes": attributes,
            "simulation": pickling.saved(self.simulation),
            "log": self._log.saved(),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = old_pickles.current(state, old_pickles.model_state)
        self.__dict__.update(state["attributes"])
        conduct = conduct_of(self.sellers, self.buyers)
        self.simulation = pickling.restored(state["simulation"], self.sellers, self.buyers, conduct)
        self._start_log(state["log"]["record_buyers"])
        self._log.restore(state["log"])

    def _open(self) -> None:
        self.simulation.open()
        self.running = self.status == "running"

    def _start_log(self, *options: Any) -> None:
        self.simulation.log = self._log = MarketCollector(self, *options)

    def _make_buyers(self, wanted: Any) -> list[Buyer]:
        return self._make_agents(Buyer, wanted, self.market.buyer_labels)

    def _make_agents(self, base: type[_Agent], wanted: Any, labels: Labels) -> list[_Agent]:
        """One class for all, or classes for some by index or name."""
        by_member = wanted if isinstance(wanted, Mapping) else {}
        for kind in by_member.values() if by_member is wanted else [wanted]:
            if not (isinstance(kind, type) and issubclass(kind, base)):
                raise InputError(
                    f"{base.__name__.lower()}_class needs subclasses of marketsim.{base.__name__}, "
                    f"not {kind!r}"
                )
        kinds = [base if by_member is wanted else wanted] * labels.size
        for member, kind in by_member.items():
            kinds[labels.find(member)] = kind
        return [kind(self, index) for index, kind in enumerate(kinds)]

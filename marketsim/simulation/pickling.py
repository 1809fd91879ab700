"""A run as plain data, which is what a pickle of a model holds.

Nothing here names a class or a module of ours but `Market`, so the code can be rearranged without
breaking pickles. A key that is added later needs a default for the pickles that lack it.
"""

from collections.abc import Sequence
from dataclasses import asdict, fields
from typing import Any

from marketsim.market.checks import read_only
from marketsim.market.equilibrium import Equilibrium
from marketsim.market.prices import PricedMarket
from marketsim.simulation.bids import Bids
from marketsim.simulation.events import Change
from marketsim.simulation.guarantee import Conduct, assess
from marketsim.simulation.monitors import MONITORS
from marketsim.simulation.observer import Opening
from marketsim.simulation.own_demand import OwnDemand
from marketsim.simulation.policies import POLICIES, is_built_in
from marketsim.simulation.round import Simulation
from marketsim.simulation.schedules import EpochCounter, make_schedule
from marketsim.simulation.scorecard import Recovery, Scorecard, Scorer
from marketsim.simulation.settings import Setup
from marketsim.simulation.shocks import Shock
from marketsim.simulation.state import RunState
from marketsim.simulation.timeline import Settings, Timeline

_PROGRESS = (
    *("round", "status", "movers", "next_rebate"),
    *("settled_rounds", "unread_updates", "divergence"),
)


def saved(run: Simulation) -> dict[str, Any]:
    """All that decides the rest of a run, but its agents."""
    observer, demand, priced = run.observer, run.demand, run.state.priced
    return {
        "seed": run.seed,
        "tolerance": run.tolerance,
        "max_rounds": run.max_rounds,
        "market": run.given_market,
        "policies": [_saved_policy(policy) for policy in run.policies],
        "rho_bounds": run.rho_bounds,
        "schedule": run.schedule.described(),
        "schedule_rng": run.schedule_rng,
        "events": [_saved_event(event) for event in run.timeline.events],
        "lags": observer.lags,
        "noises": observer.noises,
        "noise_rng": observer.rng,
        "past": [(_saved_prices(then), *rest) for then, *rest in observer.past],
        "past_in_money": observer.past_in_money,
        "state": {
            "priced": _saved_prices(priced),
            "epochs": _saved_epochs(run.state.epochs),
            **{name: getattr(run.state, name) for name in _PROGRESS},
        },
        "monitor_kind": next(k for k, kind in MONITORS.items() if kind is type(run.monitor)),
        "monitor": _fields(
            run.monitor,
            target=_fields(run.monitor.target),
            guarantee=None,
            epochs=_saved_epochs(run.monitor.epochs),
        ),
        "scorer": asdict(run.scorer),
        "bids": run.bids and (run.bids.taken, run.bids.delivered),
        "assigned": run.choices.assigned,
        "cache": demand.batch.saved(priced.log_buyer_prices),
        "tightness": demand.tightness,
        "own_bundles": demand.answers.get(priced) if isinstance(demand, OwnDemand) else None,
    }


def restored(
    data: dict[str, Any], sellers: Sequence[Any], buyers: Sequence[Any], conduct: Conduct
) -> Simulation:
    """The run that was `saved`, with these agents."""
    priced = _prices(data["state"]["priced"])
    schedule = make_schedule(data["schedule"], priced.market)
    policies = [_policy(each) for each in data["policies"]]
    setup = Setup(data["market"], policies, data["rho_bounds"], schedule, priced.prices)
    timeline = Timeline([_event(*each) for each in data["events"]])
    limits = data["seed"], data["tolerance"], data["max_rounds"]
    run = Simulation(Settings(setup, *limits, timeline, data["lags"], data["noises"]))

    def epochs(count: int, waiting: set[int]) -> EpochCounter:
        counter = EpochCounter(schedule.sellers)
        counter.count, counter.waiting = count, set(waiting)
        return counter

    run.state = RunState(priced, epochs(*data["state"]["epochs"]))
    vars(run.state).update({k: v for k, v in data["state"].items() if k in _PROGRESS})
    run.schedule_rng, run.observer.rng = data["schedule_rng"], data["noise_rng"]
    run.observer.past.extend(Opening(_prices(then), *rest) for then, *rest in data["past"])
    run.observer.past_in_money = data["past_in_money"]
    run.observer.adapt_to(priced.market, run.rho_bounds)
    run.monitor = MONITORS[data.get("monitor_kind", "plain")](
        **data["monitor"]
        | {
            "target": Equilibrium(**data["monitor"]["target"]),
            "guarantee": assess(priced.market, setup, run.observer, conduct),
            "epochs": epochs(*data["monitor"]["epochs"]),
        }
    )
    card = data["scorer"]["card"]
    card = Scorecard(**card | {"recoveries": [Recovery(**each) for each in card["recoveries"]]})
    run.scorer = Scorer(**data["scorer"] | {"card": card})
    run.bids = data["bids"] and Bids(*data["bids"])
    run.choices.assigned = data["assigned"]
    run.seat(sellers, buyers, conduct)
    demand = run.demand
    demand.batch.restore(data["cache"], priced.log_buyer_prices, demand.batch_incomes(priced))
    demand.tightness = data["tightness"]
    if isinstance(demand, OwnDemand) and data["own_bundles"] is not None:
        demand.answers[priced] = data["own_bundles"]
    return run


def _fields(instance: Any, **replaced: Any) -> dict[str, Any]:
    return {field.name: getattr(instance, field.name) for field in fields(instance)} | replaced


def _saved_epochs(counter: EpochCounter) -> tuple[int, set[int]]:
    return counter.count, counter.waiting


def _saved_prices(priced: PricedMarket) -> tuple[Any, ...]:
    return priced.market, priced.prices, priced.log_prices, priced.rebate


def _prices(data: tuple[Any, ...]) -> PricedMarket:
    market, prices, log_prices, rebate = data
    return PricedMarket(market, read_only(prices), log_prices, rebate)


def _saved_policy(policy: Any) -> Any:
    """A built-in policy as its name and its memory. A user's own is left to pickle."""
    return (policy.name, vars(policy)) if is_built_in(policy) else policy


def _policy(data: Any) -> Any:
    if not isinstance(data, tuple):
        return data
    policy = POLICIES[data[0]]()
    vars(policy).update(data[1])
    return policy


def _saved_event(event: Shock | Change) -> tuple[str, dict[str, Any]]:
    if isinstance(event, Shock):
        return "shock", _fields(event)
    return "change", _fields(event, policy=_saved_policy(event.policy))


def _event(kind: str, data: dict[str, Any]) -> Shock | Change:
    return (
        Shock(**data) if kind == "shock" else Change(**data | {"policy": _policy(data["policy"])})
    )

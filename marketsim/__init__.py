"""An agent-based Fisher market simulator.

The public API is the names listed here and in ``marketsim.core``. Each is imported on first
use, so the solvers never load Mesa or matplotlib and the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from marketsim import old_pickles as _old_pickles

__version__ = "0.2.1"

if TYPE_CHECKING:
    from marketsim.core import CapacityResult as CapacityResult
    from marketsim.core import MeanResult as MeanResult
    from marketsim.core import augustin_mean as augustin_mean
    from marketsim.core import capacity as capacity
    from marketsim.errors import InputError as InputError
    from marketsim.errors import InputWarning as InputWarning
    from marketsim.experiments.compare.result import Comparison as Comparison
    from marketsim.experiments.compare.sweep import compare as compare
    from marketsim.experiments.run import RunResult as RunResult
    from marketsim.experiments.run import run_scenario as run_scenario
    from marketsim.experiments.solve import SolveResult as SolveResult
    from marketsim.experiments.solve import solve_scenario as solve_scenario
    from marketsim.experiments.solve_range import SolvedRange as SolvedRange
    from marketsim.experiments.solve_range import solve_range as solve_range
    from marketsim.experiments.stress.card import ReportCard as ReportCard
    from marketsim.experiments.stress.sweep import stress as stress
    from marketsim.files.stored import StoredResults as StoredResults
    from marketsim.files.stored import load_results as load_results
    from marketsim.market.calibration import calibrate as calibrate
    from marketsim.market.curves import Curves as Curves
    from marketsim.market.curves import supply_and_demand as supply_and_demand
    from marketsim.market.edgeworth import EdgeworthBox as EdgeworthBox
    from marketsim.market.edgeworth import edgeworth_box as edgeworth_box
    from marketsim.market.equilibrium import Equilibrium as Equilibrium
    from marketsim.market.equilibrium import equilibrium as equilibrium
    from marketsim.market.market import Market as Market
    from marketsim.market.solvers.augustin import BudgetSplit as BudgetSplit
    from marketsim.market.solvers.augustin import MarketStates as MarketStates
    from marketsim.market.solvers.augustin import best_budget_split as best_budget_split
    from marketsim.market.solvers.augustin import to_states as to_states
    from marketsim.market.welfare import Gains as Gains
    from marketsim.market.welfare import WelfareChange as WelfareChange
    from marketsim.market.welfare import equivalent_variation as equivalent_variation
    from marketsim.market.welfare import gains_from_trade as gains_from_trade
    from marketsim.market.welfare import welfare_change as welfare_change
    from marketsim.report.card_figure import plot_report_card as plot_report_card
    from marketsim.report.comparison_figure import plot_comparison as plot_comparison
    from marketsim.report.convergence import plot_convergence as plot_convergence
    from marketsim.report.exchange_figures import plot_edgeworth_box as plot_edgeworth_box
    from marketsim.report.exchange_figures import plot_excess_demand as plot_excess_demand
    from marketsim.report.exchange_figures import plot_price_triangle as plot_price_triangle
    from marketsim.report.impact import plot_impact as plot_impact
    from marketsim.report.solved_range import plot_range as plot_range
    from marketsim.report.supply_demand import plot_supply_demand as plot_supply_demand
    from marketsim.scenario.loading import load_scenario as load_scenario
    from marketsim.scenario.scenario import Scenario as Scenario
    from marketsim.simulation.agents import Buyer as Buyer
    from marketsim.simulation.agents import Seller as Seller
    from marketsim.simulation.model import MarketModel as MarketModel
    from marketsim.simulation.policies.base import InformedPolicy as InformedPolicy
    from marketsim.simulation.policies.base import Observation as Observation
    from marketsim.simulation.policies.base import Policy as Policy
    from marketsim.simulation.shocks import Shock as Shock

_HOMES = {
    "InputError": "errors",
    "InputWarning": "errors",
    "augustin_mean": "core",
    "MeanResult": "core",
    "capacity": "core",
    "CapacityResult": "core",
    "Market": "market.market",
    "Equilibrium": "market.equilibrium",
    "equilibrium": "market.equilibrium",
    "Gains": "market.welfare",
    "gains_from_trade": "market.welfare",
    "equivalent_variation": "market.welfare",
    "welfare_change": "market.welfare",
    "WelfareChange": "market.welfare",
    "supply_and_demand": "market.curves",
    "Curves": "market.curves",
    "to_states": "market.solvers.augustin",
    "MarketStates": "market.solvers.augustin",
    "best_budget_split": "market.solvers.augustin",
    "BudgetSplit": "market.solvers.augustin",
    "calibrate": "market.calibration",
    "MarketModel": "simulation.model",
    "Buyer": "simulation.agents",
    "Seller": "simulation.agents",
    "Shock": "simulation.shocks",
    "Policy": "simulation.policies.base",
    "InformedPolicy": "simulation.policies.base",
    "Observation": "simulation.policies.base",
    "load_scenario": "scenario.loading",
    "Scenario": "scenario.scenario",
    "load_results": "files.stored",
    "StoredResults": "files.stored",
    "RunResult": "experiments.run",
    "run_scenario": "experiments.run",
    "SolveResult": "experiments.solve",
    "solve_scenario": "experiments.solve",
    "solve_range": "experiments.solve_range",
    "SolvedRange": "experiments.solve_range",
    "compare": "experiments.compare.sweep",
    "Comparison": "experiments.compare.result",
    "stress": "experiments.stress.sweep",
    "ReportCard": "experiments.stress.card",
    "plot_report_card": "report.card_figure",
    "plot_comparison": "report.comparison_figure",
    "plot_convergence": "report.convergence",
    "plot_impact": "report.impact",
    "plot_supply_demand": "report.supply_demand",
    "plot_range": "report.solved_range",
    "EdgeworthBox": "market.edgeworth",
    "edgeworth_box": "market.edgeworth",
    "plot_edgeworth_box": "report.exchange_figures",
    "plot_excess_demand": "report.exchange_figures",
    "plot_price_triangle": "report.exchange_figures",
}

__all__ = sorted(_HOMES)

_old_pickles.keep_old_modules()


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'marketsim' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"marketsim.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

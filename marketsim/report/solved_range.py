"""A scenario solved over a range of one key: its tables in words, and its figure."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from marketsim.errors import require_type, some_of
from marketsim.experiments.solve_range import SolvedRange
from marketsim.files.escaping import figure_text
from marketsim.report.impact_text import signed, signed_percent
from marketsim.report.layout import amount, counted, paragraph, sections, table
from marketsim.report.short_names import short_names
from marketsim.report.style import INK, PALETTE, label, new_figure

_MOST_GOODS = 2
_MOST_GROUPS = len(PALETTE)
_ALWAYS = ("buyers", "sellers")
_ROUNDING = 1e-8  # of all that is spent


def describe_range(solved: SolvedRange) -> str:
    """The summary that ``marketsim solve --vary`` prints."""
    totals, groups = _totals(solved), _groups(solved)
    failures = solved.totals["status"][solved.totals["status"] != "converged"]
    by_good = pd.concat([_prices(solved), _of_goods(solved, "quantity", "{} sold")], axis=1)
    turns = groups.columns[(groups.min() < -1e-6) & (groups.max() > 1e-6)]

    def part(heading: str, frame: pd.DataFrame, text: Callable[[float], str]) -> str:
        rows = [[_value(value), *map(text, row)] for value, *row in frame.itertuples()]
        body = table([solved.key, *frame.columns], rows)
        return f"{paragraph(heading)}\n{body}" if frame.shape[1] else ""

    several = [_value(r["value"]) for r in solved.summary["results"] if not r.get("unique", True)]
    doubt = f"At {some_of(several)}, other prices may clear the market too." if several else ""
    every = solved.groups["group"].nunique()
    bys = {result["by"] for result in solved.summary["results"] if "by" in result}
    by = f" (by {bys.pop()})" if len(bys) == 1 and "group" not in bys else ""
    some = f" ({groups.shape[1]} of {every:,} groups)" if every > groups.shape[1] else ""
    return sections(
        paragraph(solved.scenario.title),
        paragraph(f"Solved at {counted(len(totals), 'value')} of {solved.key}. {doubt}"),
        "\n".join(paragraph(f"NOT SOLVED: {status}.") for status in failures),
        part("Prices and quantities, after any shocks:", by_good, amount),
        part(
            f"Revenue, and what each side gains, in {solved.numeraire or 'money'}:", totals, signed
        ),
        part(
            f"What each group{by} gains, as a share of its {_income_word(solved)}{some}:",
            groups,
            signed_percent,
        ),
        paragraph(f"These groups gain at some values and lose at others: {', '.join(turns)}.")
        * bool(len(turns)),
    )


def plot_range(solved: SolvedRange, title: str = "") -> Figure:
    """Draw prices, and what each side and each group gains, against the key that was varied.

    Parameters
    ----------
    solved : SolvedRange
        From `solve_range`.
    title : str
        The figure's heading.

    Returns
    -------
    matplotlib.figure.Figure
        Save it with its ``savefig``.

    Examples
    --------
    >>> from marketsim import load_scenario, solve_range
    >>> figure = plot_range(solve_range(load_scenario("sales-tax"), "tax", [0, 0.5, 1]))
    >>> figure.axes[1].get_xlabel()
    'tax'
    """
    require_type("plot_range", solved, SolvedRange)
    panels = [
        (_prices(solved), "Prices", "price"),
        (_of_goods(solved, "quantity", "{}"), "Quantities sold", "quantity"),
        (_totals(solved), "Who gains and loses", figure_text(solved.numeraire or "money")),
        (_groups(solved), "Buyers, by group", f"equivalent variation, % of {_income_word(solved)}"),
    ]
    panels = [panel for panel in panels if panel[0].shape[1]]
    figure, row = new_figure(title, max(len(panels), 1), (2 + 3.4 * max(len(panels), 2), 5.2))
    for axes, (frame, heading, unit) in zip(row, panels, strict=False):
        _draw_lines(axes, frame)
        label(axes, heading, figure_text(solved.key), unit)
    if not solved.converged:
        figure.supxlabel("Values at which no equilibrium was found are left out.")
    return figure


def _draw_lines(axes: Axes, frame: pd.DataFrame) -> None:
    numeric = pd.api.types.is_numeric_dtype(frame.index) and np.isfinite(frame.index * 1.0).all()
    frame = frame.sort_index() if numeric else frame
    places = frame.index.to_numpy(np.float64) if numeric else np.arange(len(frame))
    for (name, values), colour in zip(frame.items(), PALETTE, strict=False):
        name = figure_text(name, 28)
        axes.plot(places, values, marker="o", markersize=3, color=colour, label=name)
    if not numeric:
        axes.set_xticks(places, [figure_text(_value(value), 12) for value in frame.index])
    axes.axhline(0, color=INK, linewidth=0.8)  # on a scale from 0, rounding error does not show
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=2, fontsize=8, frameon=False)


def _income_word(solved: SolvedRange) -> str:
    with_endowments = any("equilibria" in result for result in solved.summary["results"])
    return "income" if with_endowments else "budget"


def _value(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _by_value(solved: SolvedRange, long: pd.DataFrame, by: str, column: str) -> pd.DataFrame:
    """A row a value, and a column a good or a group."""
    if long.empty:
        return pd.DataFrame(index=solved.totals.index)
    wide = long.pivot(index="value", columns=by, values=column)
    return wide.reindex(index=solved.totals.index, columns=long[by].unique())


def _of_goods(solved: SolvedRange, column: str, heading: str) -> pd.DataFrame:
    """For the goods concerned, or else those whose prices vary most."""
    paid = _by_value(solved, solved.goods, "good", "buyer_price")
    shown = solved.concerned or list((paid.min() / paid.max()).sort_values(kind="stable").index)
    wide = _by_value(solved, solved.goods, "good", column)[shown[:_MOST_GOODS]]
    names = dict(zip(paid.columns, short_names(paid.columns), strict=True))
    return wide.rename(columns=lambda good: heading.format(names[good]))


def _prices(solved: SolvedRange) -> pd.DataFrame:
    if solved.goods.empty or solved.goods["price"].equals(solved.goods["buyer_price"]):
        return _of_goods(solved, "price", "{} price")
    paid = _of_goods(solved, "buyer_price", "{}: buyers pay")
    return pd.concat([paid, _of_goods(solved, "price", "{}: sellers get")], axis=1)


def _totals(solved: SolvedRange) -> pd.DataFrame:
    """The columns that hold something, with rounding error as 0."""
    totals = solved.totals.drop(columns="status").dropna(axis=1, how="all")
    if not solved.goods.empty:
        spent = (solved.goods["buyer_price"] * solved.goods["quantity"]).groupby(
            solved.goods["value"], sort=False
        )
        totals = totals.mask(
            totals.abs().le(_ROUNDING * spent.sum().reindex(totals.index), axis=0), 0
        )
    idle = [name for name in totals if name not in _ALWAYS and not totals[name].any()]
    if "government" in totals and totals["government"].equals(totals["tax_revenue"]):
        idle.append("government")  # it gains the revenue
    return totals.drop(columns=idle).rename(columns=lambda name: name.replace("_", " "))


def _groups(solved: SolvedRange) -> pd.DataFrame:
    return _by_value(solved, solved.groups, "group", "percent_of_budget").iloc[:, :_MOST_GROUPS]

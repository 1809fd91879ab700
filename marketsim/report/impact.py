"""The figure of a change: what happens to prices, and who gains and loses."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from marketsim.errors import require_type
from marketsim.experiments.impact import Impact, percent
from marketsim.files.escaping import figure_text
from marketsim.market.market import Market
from marketsim.report.impact_text import buyer_names, cleaned, income_word, signed, signed_percent
from marketsim.report.short_names import short_names
from marketsim.report.style import GREY, INK, PALETTE, label, new_figure

_MOST_BARS = 14


def plot_impact(impact: Impact, title: str = "") -> Figure:
    """Draw the change in each price, and the gain of each group, the sellers and the government.

    Parameters
    ----------
    impact : Impact
        A result's `impact`, or its `standing`.
    title : str
        The figure's heading.

    Returns
    -------
    matplotlib.figure.Figure
        Save it with its ``savefig``.

    Examples
    --------
    >>> from marketsim import load_scenario, solve_scenario
    >>> figure = plot_impact(solve_scenario(load_scenario("sales-tax")).impact)
    >>> [name.get_text() for name in figure.axes[2].get_yticklabels()]
    ['buyers', 'sellers', 'government', 'deadweight loss']
    """
    require_type("plot_impact", impact, Impact)
    figure, (prices, groups, parties) = new_figure(title, 3, (14.5, 4.8))
    if note := caveat(impact):
        figure.supxlabel(note)
    _draw_prices(prices, impact)
    _draw_groups(groups, impact)
    _draw_parties(parties, impact)
    return figure


def caveat(impact: Impact) -> str:
    """What a figure must say of an outcome that is not the one equilibrium."""
    if not impact.reached:
        return "NOT AN EQUILIBRIUM: this is the trade at the last prices, which had not settled."
    if not impact.before.converged:
        return "NOT SOLVED: the prices before are only the best that were found."
    if not impact.unique:
        return "Other prices clear this market too, and share the loss differently."
    return ""


def unit_of(market: Market) -> str:
    """What amounts are counted in, as a figure says it."""
    return figure_text(market.numeraire or "money", 24)


def _draw_prices(axes: Axes, impact: Impact) -> None:
    """What buyers pay; and, where they differ, its cost with waiting and what sellers get."""
    then, now = impact.before.trade, impact.trade
    paid = percent(then.buyer_prices, now.buyer_prices)
    costs = percent(then.buyer_prices + then.waiting, now.buyer_prices + now.waiting)
    received = impact.prices["percent_change"].to_numpy()
    names, changes, colours = [], [], []
    for good, name in enumerate(short_names(impact.before.market.goods)):
        split = abs(paid[good] - received[good]) > 1e-9
        queued = then.waiting[good] > 0 or now.waiting[good] > 0
        bars = [(": buyers pay" if split else ": price" if queued else "", paid, True)]
        if queued:
            bars.append((": with waiting", costs, True))
        if split:
            bars.append((": sellers get", received, False))
        for what, values, to_buyers in bars:
            names.append(figure_text(name, 24) + what)
            changes.append(values[good])
            colours.append(_colour(-values[good]) if to_buyers else GREY)
    every = pd.Series(changes).dropna()
    shown = _largest(every)
    notes = [signed_percent(change, 1) for change in shown]
    _draw_bars(axes, np.take(names, shown.index), shown, notes, np.take(colours, shown.index))
    heading = "Equilibrium prices" if impact.reached else "Last prices"
    label(axes, f"{heading}{_part(shown, every)}", "change, %", "")


def _draw_groups(axes: Axes, impact: Impact) -> None:
    groups = impact.groups
    shown = _largest(groups["percent_of_budget"])
    money = groups["mean_equivalent_variation"][shown.index]
    notes = [
        signed_percent(share) + (f" ({signed(each, 3)} each)" if abs(share) >= 1e-6 else "")
        for share, each in zip(shown, money, strict=True)
    ]
    labels = {group: figure_text(group, 24) for group in shown.index}
    for group, name in buyer_names(impact).items():
        if group in labels:
            labels[group] = f"{figure_text(name, 18)} ({figure_text(group, 14)})"
    _draw_bars(axes, [*labels.values()], shown, notes)
    heading = f"Welfare by {figure_text(impact.by, 24)}{_part(shown, groups)}"
    label(
        axes,
        heading,
        f"equivalent variation, % of {income_word(impact)} "
        f"(and in {unit_of(impact.before.market)})",
        "",
    )


def _draw_parties(axes: Axes, impact: Impact) -> None:
    welfare = impact.welfare
    gains = {"buyers": welfare.buyers, "sellers": welfare.sellers, "government": welfare.government}
    total = sum(gains.values())
    wasted = welfare.deadweight_loss is not None and cleaned(impact, total) <= 0
    gains["deadweight loss" if wasted else "together"] = total
    money = pd.Series([cleaned(impact, gain) for gain in gains.values()])
    colours = [*map(_colour, money[:-1]), GREY]
    _draw_bars(axes, [*gains], money, [signed(gain, 4) for gain in money], colours)
    label(axes, "Who gains and loses", f"change in welfare, in {unit_of(impact.before.market)}", "")


def _colour(gain: float) -> str:
    return PALETTE[1] if gain < 0 else PALETTE[0]


def _largest(values: "pd.Series[float]") -> "pd.Series[float]":
    """The values that are farthest from 0, in their own order."""
    return values[values.abs().rank(method="first", ascending=False) <= _MOST_BARS]


def _part(shown: "pd.Series[float]", whole: "pd.Series[float] | pd.DataFrame") -> str:
    return "" if len(shown) == len(whole) else f": the {len(shown)} largest of {len(whole):,}"


def _draw_bars(
    axes: Axes,
    names: Sequence[str] | np.ndarray,
    values: "pd.Series[float]",
    notes: list[str],
    colours: Sequence[str] | np.ndarray | None = None,
) -> None:
    lengths = values.where(np.array([note != "0%" for note in notes], dtype=bool), 0.0)
    colours = [*map(_colour, values)] if colours is None else [*colours]
    bars = axes.barh(range(len(values)), lengths, color=colours, height=0.65)
    axes.bar_label(bars, notes, padding=4, fontsize=9)
    axes.set_yticks(range(len(values)), [*names])
    axes.set_ylim(max(len(values), 3) - 0.4, -0.6)
    axes.axvline(0, color=INK, linewidth=0.8)
    axes.grid(axis="y", visible=False)
    axes.locator_params(axis="x", nbins=5)
    low, high = min(lengths.min(), 0), max(lengths.max(), 0)
    sides = int(low < 0) + int(lengths.max() >= 0)
    part = min(0.022 * max(map(len, notes), default=0) + 0.03, 0.8 / max(sides, 1))  # of the axes
    room = (high - low or 0.01) * part / (1 - sides * part)
    axes.set_xlim(low - room * (low < 0), high + room * (lengths.max() >= 0))

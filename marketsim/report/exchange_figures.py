"""The figures of exchange: the Edgeworth box, excess demand, and the price triangle."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from marketsim._types import Floats
from marketsim.errors import InputError
from marketsim.files.escaping import figure_text
from marketsim.market.edgeworth import (
    EdgeworthBox,
    edgeworth_box,
    excess_demand_curve,
    has_box,
    price_triangle,
    ratios_around,
)
from marketsim.market.equilibrium import Equilibrium, equilibrium
from marketsim.market.market import Market
from marketsim.market.trade import balanced_trade
from marketsim.report.short_names import short_names
from marketsim.report.style import FAINT, GREY, INK, PALETTE, label, new_figure
from marketsim.simulation.model import MarketModel

Source = Market | Equilibrium | MarketModel

_TRADERS, _CORE, _RUN = PALETTE[:2], PALETTE[2], PALETTE[3]
_FRAME = (1.24, 1.03)  # the width and height of a panel that holds the triangle
_MOST_DOTS = 60
_MOST_CELLS = 4e7  # buyers times goods times the prices at which demand is drawn


class _Subject(NamedTuple):
    found: Equilibrium
    path: Floats | None  # a run's prices since its market last changed, a row a round

    @property
    def market(self) -> Market:
        return self.found.market


def _subject(who: str, source: Source) -> _Subject:
    if isinstance(source, MarketModel):
        logged = source.simulation.logged
        since = max((each.round for each in source.scorecard.recoveries), default=0)
        path = np.array(logged["prices"])[np.array(logged["round"]) >= since]
        subject = _Subject(source.equilibrium, np.vstack([path, source.prices]))
    elif isinstance(source, Market | Equilibrium):
        subject = _Subject(equilibrium(source) if isinstance(source, Market) else source, None)
    else:
        raise InputError(f"{who} needs a Market or a MarketModel, not {type(source).__name__}")
    if subject.market.ownership is None:
        raise InputError(f"{who} needs a market with endowments")
    return subject


def figures_of(market: Market) -> dict[str, Callable[[Source, str], Figure]]:
    """Those that a market has, by file name."""
    drawn = market.ownership is not None and market.preferences.all_valued
    return {
        name: plot
        for name, plot, fits in (
            ("edgeworth_box.png", plot_edgeworth_box, has_box(market)),
            ("excess_demand.png", plot_excess_demand, market.n_goods == 2),
            ("price_triangle.png", plot_price_triangle, market.n_goods == 3),
        )
        if drawn and fits
    }


def plot_edgeworth_box(source: Source, title: str = "") -> Figure:
    """Draw the Edgeworth box of two traders who own two goods.

    The left panel has the gains from trade: the indifference curves through the endowment, the
    contract curve and the core. The right has the offer curves, which cross at each equilibrium,
    and its budget line and indifference curves.

    Parameters
    ----------
    source : Market, Equilibrium or MarketModel
        A model adds what each trader asked for in each round.
    title : str
        The figure's heading.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> figure = plot_edgeworth_box(Market([[1, 2], [2, 1]], endowments=[[8, 2], [2, 8]]))
    >>> figure.axes[0].get_xlabel()
    "buyer 1's good 1"
    """
    subject = _subject("plot_edgeworth_box", source)
    box = edgeworth_box(subject.market)
    figure, (left, right) = new_figure(title, size=(12, 6.9))
    _draw_gains(left, box)
    _draw_offers(right, box, subject)
    first, second = (figure_text(name, 20) for name in box.market.buyers)
    across, up = (figure_text(name, 20) for name in short_names(box.market.goods))
    for axes, heading in (
        (left, "Trades that both would accept"),
        (right, "Trade at market prices"),
    ):
        _dot(axes, box.endowment, "endowment", marker="s", color=PALETTE[4], mec=INK)
        _mark_equilibria(axes, box.equilibria, lambda each: each.allocation[0])
        label(axes, heading, f"{first}'s {across}", f"{first}'s {up}")
        axes.set(xlim=(0, box.size[0]), ylim=(0, box.size[1]))
        axes.spines[["top", "right"]].set_visible(True)
        axes.grid(visible=False)
        top = axes.secondary_xaxis("top", (lambda x: box.size[0] - x,) * 2)
        side = axes.secondary_yaxis("right", (lambda y: box.size[1] - y,) * 2)
        top.set_xlabel(f"{second}'s {across}", color=_TRADERS[1])
        side.set_ylabel(f"{second}'s {up}", color=_TRADERS[1])
        axes.xaxis.label.set_color(_TRADERS[0])
        axes.yaxis.label.set_color(_TRADERS[0])
        _legend(axes, 2)
    return figure


def _draw_gains(axes: Axes, box: EdgeworthBox) -> None:
    for trader, colour in enumerate(_TRADERS):
        for point in box.contract_curve[
            np.linspace(0, len(box.contract_curve), 7, dtype=int)[1:-1]
        ]:
            axes.plot(*box.indifference_curve(trader, point).T, color=colour, lw=0.7, alpha=0.3)
        name = f"{figure_text(box.market.buyers[trader], 20)}'s indifference curve"
        axes.plot(
            *box.indifference_curve(trader, box.endowment).T, color=colour, lw=1.8, label=name
        )
    if (lens := box.lens()).size:
        axes.fill(*lens.T, color=_CORE, alpha=0.12, lw=0, label="better for both")
    if (area := box.efficient_area()).size:
        axes.fill(*area.T, fill=False, hatch="..", color=GREY, lw=0, label="efficient too")
    axes.plot(*box.contract_curve.T, color=INK, lw=1.2, label="contract curve", clip_on=False)
    axes.plot(*box.core.T, color=_CORE, lw=4, label="core", solid_capstyle="butt", clip_on=False)


def _draw_offers(axes: Axes, box: EdgeworthBox, subject: _Subject) -> None:
    axes.plot(*box.contract_curve.T, color=FAINT, lw=1, label="contract curve")
    for place, each in enumerate(box.equilibria):
        name = None if place else "budget line"
        axes.plot(*box.budget_line(each.prices).T, color=INK, lw=1, ls="--", label=name)
    for trader, colour in enumerate(_TRADERS):
        name = figure_text(box.market.buyers[trader], 20)
        axes.plot(*box.offer_curve(trader).T, color=colour, lw=1.8, label=f"{name}'s offer curve")
        if subject.found.equilibria:
            touching = box.indifference_curve(trader, subject.found.allocation[0])
            axes.plot(*touching.T, color=colour, lw=0.7, alpha=0.5)
        if subject.path is not None:
            asked = _spaced_out(box.path(trader, subject.path) / box.size) * box.size
            text = f"what {name} asks during the run"
            axes.plot(*asked.T, "o", ms=4.5, mfc="white", mec=colour, label=text)
    if subject.path is not None:
        line = box.budget_line(subject.path[0])
        axes.plot(*line.T, color=_RUN, lw=1.2, ls=":", label="budget line as the run began")


def plot_excess_demand(source: Source, title: str = "") -> Figure:
    """Draw the excess demand for the first of two goods against its relative price.

    Each root is an equilibrium. Without budgets, it is stable if the curve falls through it.

    Parameters
    ----------
    source : Market, Equilibrium or MarketModel
        With endowments. A model adds its prices, round by round.
    title : str
        The figure's heading.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> figure = plot_excess_demand(Market([[1, 2], [2, 1]], endowments=[[8, 2], [2, 8]]))
    >>> figure.axes[0].get_xlabel()
    'price of good 1, in units of good 2 (log scale)'
    """
    subject = _subject("plot_excess_demand", source)
    market, every, path = subject.market, subject.found.equilibria, subject.path
    if market.n_goods != 2 or not market.preferences.all_valued:
        raise InputError("plot_excess_demand needs two goods, each of which somebody values")
    shown = [each.prices for each in every] + ([] if path is None else [path[0]])
    count = int(np.clip(_MOST_CELLS / market.valuations.size, 40, 401))
    ratios, excess = excess_demand_curve(market, ratios_around(shown, market, count))
    figure, (axes,) = new_figure(title, 1, (8.5, 5.4))
    axes.axhline(0, color=GREY, lw=0.8)
    axes.plot(ratios, excess, color=PALETTE[0], lw=2, label="excess demand")
    if path is not None:
        logs = np.log(ratios)
        visited = _spaced_out(-np.diff(np.log(path)) / np.ptp(logs))[:, 0] * np.ptp(logs)
        heights = np.interp(visited, logs, excess, left=np.nan, right=np.nan)
        points = np.column_stack([np.exp(visited), heights])
        axes.plot(*points.T, "o", ms=4.5, mfc="white", mec=_RUN, label="the run's path")
        _dot(axes, points[0], "its start", marker="D", color=_RUN, ms=7)

    def place(each: Equilibrium) -> Floats:  # a free good's equilibrium goes on the edge
        first, second = each.prices
        return np.array([np.clip(first / second if second else np.inf, *ratios[[0, -1]]), 0])

    _mark_equilibria(axes, every, place)
    first, second = (figure_text(name, 24) for name in short_names(market.goods))
    for each in every[:8]:
        free = f"{second} is free →" if each.prices[0] else f"← {first} is free"
        text = f"{place(each)[0]:.4g}" if each.prices.all() else free
        offset, side = ((7, 7), "left") if each.prices[1] else ((-7, 7), "right")
        if each.prices.all() and not each.stable:
            offset = (7, -14)
        axes.annotate(
            text, (place(each)[0], 0), offset, textcoords="offset points", ha=side, fontsize=10
        )
    # Far from the roots the curve can be so steep that it would flatten all the rest.
    middle = np.abs(excess[count // 10 : -count // 10]).max() or market.supplies[0]
    low, high = np.clip([excess.min(), excess.max()], -1.5 * middle, 1.5 * middle)
    axes.set_ylim(min(low, 0) - 0.12 * middle, max(high, 0) + 0.12 * middle)
    axes.set(xscale="log", xlim=ratios[[0, -1]])
    axes.xaxis.set_major_locator(
        LogLocator(subs=(1, 2, 5) if ratios[-1] < 1e3 * ratios[0] else (1,))
    )
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    heading = f"Excess demand for {first}: above 0 its price rises, and below 0 it falls"
    label(
        axes, heading, f"price of {first}, in units of {second} (log scale)", "demand less supply"
    )
    _legend(axes, 3)
    return figure


def plot_price_triangle(source: Source, title: str = "") -> Figure:
    """Draw three goods' prices, scaled to sum to 1, as points in a triangle.

    Without budgets, arrows show which way excess demand moves them.

    Parameters
    ----------
    source : Market, Equilibrium or MarketModel
        With endowments. A model adds its path, and a closer view of that.
    title : str
        The figure's heading.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> scarf = Market([[1, 1, 0], [0, 1, 1], [1, 0, 1]], rho="leontief", endowments=np.eye(3))
    >>> len(plot_price_triangle(scarf).axes)
    1
    """
    subject = _subject("plot_price_triangle", source)
    market, path = subject.market, subject.path
    if market.n_goods != 3:
        raise InputError(f"plot_price_triangle needs three goods, not {market.n_goods}")
    figure, panels = new_figure(title, *((1, (7, 6.6)) if path is None else (2, (12, 6))))
    corners = price_triangle(np.eye(3))
    points = None if path is None else price_triangle(path)
    for axes in panels:
        axes.set_aspect("equal")
        axes.set_axis_off()
        axes.fill(*corners.T, facecolor="none", edgecolor=INK, lw=1.2)
        if points is not None:
            axes.plot(*points.T, color=_RUN, lw=1.1, label="the run")
            _dot(axes, points[0], "its start", marker="D", color=_RUN, ms=7, clip_on=True)
            _dot(axes, points[-1], "its end", marker="X", color=_RUN, mec=INK, clip_on=True)
        every = subject.found.equilibria
        _mark_equilibria(axes, every, lambda each: price_triangle(each.prices), clip_on=True)
    whole = panels[0]
    _draw_arrows(whole, market)
    for name, corner, drop in zip(short_names(market.goods), corners, (-16, -16, 8), strict=True):
        text = f"{figure_text(name, 20)} dear"
        whole.annotate(text, corner, (0, drop), textcoords="offset points", ha="center")
    whole.set(xlim=(-0.12, 1.12), ylim=(-0.08, 0.95))
    label(whole, "Each price as a share of the three together", "", "")
    handles = whole.get_legend_handles_labels()[0]
    if handles:
        figure.legend(
            handles=handles, loc="outside lower center", ncols=3, frameon=False, fontsize=9
        )
    if points is not None:
        seen = np.vstack([points, price_triangle(subject.found.prices)])
        centre, reach = (seen.max(axis=0) + seen.min(axis=0)) / 2, np.ptp(seen, axis=0).max()
        (left, bottom), (right, top) = centre + np.outer([-1, 1], _FRAME) * 0.57 * max(reach, 1e-6)
        panels[1].set(xlim=(left, right), ylim=(bottom, top))
        _draw_heading(panels[1], points)
        label(panels[1], "The run, close up", "", "")
    return figure


def _draw_arrows(axes: Axes, market: Market, side: int = 15) -> None:
    if market.numeraire is None or market.valuations.size * side**2 > _MOST_CELLS:
        return
    grid = (
        np.array([(a, b, side - a - b) for a in range(1, side) for b in range(1, side - a)]) / side
    )
    excess = np.array([balanced_trade(market, prices).excess_demand for prices in grid])
    excess *= market.preferences.valued
    moves = (excess - grid * excess.sum(axis=1, keepdims=True)) @ price_triangle(np.eye(3))
    lengths = np.hypot(*moves.T)
    moving = lengths > 1e-9 * market.supplies.min()
    arrows = (moves[moving] / lengths[moving, None]).T
    axes.quiver(
        *price_triangle(grid[moving]).T, *arrows, color=FAINT, pivot="mid", scale=34, width=0.004
    )
    axes.plot([], [], ls="", marker=">", color=FAINT, label="where excess demand pushes")


def _draw_heading(axes: Axes, points: Floats) -> None:
    """Arrowheads along a path."""
    walked = np.cumsum(np.hypot(*np.diff(points, axis=0).T))
    for step in np.unique(walked.searchsorted(walked[-1] * np.array([0.1, 0.45, 0.8]))):
        style = {
            "arrowstyle": "->",
            "color": _RUN,
            "mutation_scale": 18,
            "shrinkA": 0,
            "shrinkB": 0,
        }
        if (points[step] != points[step + 1]).any():
            axes.annotate("", tuple(points[step + 1]), tuple(points[step]), arrowprops=style)


def _spaced_out(points: Floats) -> Floats:
    """The first point in each cell of a grid, so that slow stretches do not become a smear."""
    firsts = np.unique(np.round(points * _MOST_DOTS), axis=0, return_index=True)[1]
    return np.asarray(points[np.sort(firsts)])


def _mark_equilibria(
    axes: Axes, every: list[Equilibrium], place: Callable[[Equilibrium], Floats], **style: Any
) -> None:
    for stable, name in ((True, "stable equilibrium"), (False, "equilibrium, not stable")):
        if points := [place(each) for each in every if each.stable == stable]:
            fill = INK if stable else "white"
            _dot(axes, np.transpose(points), name, marker="o", mfc=fill, mec=INK, **style)


def _dot(axes: Axes, point: Floats, name: str, **style: Any) -> None:
    style = {"ms": 8, "clip_on": False} | style
    axes.plot(*point, ls="", label=name, zorder=5, **style)


def _legend(axes: Axes, columns: int) -> None:
    if axes.get_legend_handles_labels()[0]:
        axes.legend(
            loc="upper center",
            bbox_to_anchor=(0.5, -0.13),
            ncols=columns,
            frameon=False,
            fontsize=9,
        )

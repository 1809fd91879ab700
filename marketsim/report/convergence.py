"""The figure of a run: prices against equilibrium, and distance against the theorem's bound."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from marketsim._types import Floats, Indices
from marketsim.errors import require_type
from marketsim.files.escaping import figure_text
from marketsim.market.endowments import unit_good
from marketsim.report.layout import counted
from marketsim.report.short_names import short_names
from marketsim.report.style import FAINT, GREY, INK, PALETTE, label, new_figure, plain_log_scale
from marketsim.simulation.model import MarketModel

_MOST_LINES = 80
_INDISTINGUISHABLE = 0.003  # a distance at which prices lie on their equilibrium lines
_DASHES = (0, (3, 2))


def plot_convergence(model: MarketModel, title: str = "") -> Figure:
    """Draw a run so far: its prices, and their distance to equilibrium.

    The distance is the largest ``|log(price / equilibrium price)|`` over the goods. Where the
    theorem applies, its bound is drawn too. Rounds with a shock are shaded.

    Parameters
    ----------
    model : MarketModel
        At any round.
    title : str
        The figure's heading.

    Returns
    -------
    matplotlib.figure.Figure
        Save it with its ``savefig``.

    Examples
    --------
    >>> from marketsim import load_scenario, run_scenario
    >>> figure = plot_convergence(run_scenario(load_scenario("town")).model)
    >>> len(figure.axes)
    2
    """
    require_type("plot_convergence", model, MarketModel)
    figure, (left, right) = new_figure(title)
    _draw_prices(left, model)
    _draw_distance(right, model)
    for axes in (left, right):
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        if not model.round:
            axes.set_xlim(-0.5, 0.5)
            axes.set_xticks([0])
        for shock in model.simulation.timeline.shocks[:20]:
            if shock.round <= model.round:
                end = min(shock.last_round, model.round)
                axes.axvspan(shock.round, end, color=FAINT, alpha=0.3, zorder=0)
    return figure


def _draw_prices(axes: Axes, model: MarketModel) -> None:
    logged = model.simulation.logged
    before_last_shock = int(np.searchsorted(logged["round"], model.simulation.timeline.last_round))
    shown = _eventful_rows(np.array(logged["distance"]), before_last_shock)
    rounds, prices, targets = (
        np.array(logged[name][:shown]) for name in ("round", "prices", "equilibrium_prices")
    )
    market, unit = model.market, "price"
    if market.numeraire is not None:
        good = unit_good(market, model.equilibrium_prices)
        prices, unit = (
            prices / prices[:, [good]],
            f"price in {figure_text(short_names(market.goods)[good], 26)}",
        )
    traded = np.flatnonzero(prices[0])
    ranked = traded[np.argsort(-targets[-1, traded], kind="stable")]
    named = ranked if ranked.size <= len(PALETTE) else _spaced(ranked, 3)
    crowd = np.setdiff1d(_spaced(ranked, _MOST_LINES), named)
    priced = np.where(targets > 0, targets, np.nan)  # a free good's 0 has no place on a log scale
    if market.ownership is not None and not model.equilibrium.equilibria:
        priced[:] = np.nan  # they are only the best prices tried
    marker = "o" if len(rounds) == 1 else ""

    if crowd.size:
        axes.plot(rounds, prices[:, crowd], color=FAINT, linewidth=0.7, marker=marker)
    handles = []
    for good, colour in zip(np.sort(named) if not crowd.size else named, PALETTE, strict=False):
        name = figure_text(short_names(model.market.goods)[good], 26)
        handles += axes.plot(rounds, prices[:, good], color=colour, label=name, marker=marker)
        axes.plot(rounds, priced[:, good], color=colour, lw=1, ls=_DASHES, drawstyle="steps-post")
    handles.append(Line2D([], [], color=GREY, lw=1, ls=_DASHES, label="equilibrium"))
    if crowd.size:
        others = ranked.size - named.size
        count = f"{others:,}" if crowd.size >= others else f"{crowd.size} of {others:,}"
        handles.append(Line2D([], [], color=FAINT, lw=1, label=f"{count} other goods"))
        ends = np.full(crowd.size, rounds[-1] * 1.02)
        handles += axes.plot(ends, priced[-1, crowd], "_", color=GREY, label="their equilibria")

    span = prices[:, traded].min(), prices[:, traded].max()
    wide = span[1] > 12 * span[0]
    if wide:
        plain_log_scale(axes, span)
    else:
        axes.ticklabel_format(axis="y", useOffset=False)
    part = "" if shown == len(logged["round"]) else f": the first {rounds[-1]:,} rounds"
    label(axes, f"Prices{part}", "round", f"{unit} (log scale)" if wide else unit)
    _legend(axes, handles)


def _spaced(ranked: Indices, most: int) -> Indices:
    return ranked.take(np.unique(np.linspace(0, ranked.size - 1, most).round().astype(np.intp)))


def _eventful_rows(distances: Floats, least: int) -> int:
    """How many rows to draw before the lines go flat for good."""
    moving = np.flatnonzero(distances > _INDISTINGUISHABLE * min(1.0, distances.max()))
    wanted = max(12, int(1.15 * moving.max(initial=least)) + 2)
    return wanted if wanted < 0.8 * distances.size else distances.size


def _draw_distance(axes: Axes, model: MarketModel) -> None:
    history = model.history
    rounds, distances = history["round"], history["distance"].clip(lower=1e-16)
    marker = "o" if len(history) < 30 else ""
    handles = axes.plot(rounds, distances, color=INK, marker=marker, ms=3, label="distance")
    if history["bound"].notna().any():
        bounds = history["bound"].clip(lower=distances.min() / 10)
        handles += axes.plot(
            rounds, bounds, color=PALETTE[1], drawstyle="steps-post", zorder=1,
            linewidth=2.5, alpha=0.75, label="the theorem's bound",
        )  # fmt: skip
    if model.round:
        axes.set_yscale("log")
        low, high = axes.get_ylim()
        if high < 100 * low:
            axes.set_ylim(low / 4, high * 4)
            plain_log_scale(axes, axes.get_ylim())
    else:  # one point, often 0 but for rounding, which a log scale would magnify
        top = max(1.0, 1.2 * distances[np.isfinite(distances)].to_numpy().max(initial=0))
        axes.set_ylim(-0.05 * top, top)
    length = counted(model.round, "round")
    ending = {
        "running": f"{length} so far",
        "converged": f"settled in {length}",
        "round-limit": f"not settled after {length}",
        "circling": f"circling after {length}",
        "diverged": f"diverged after {length}",
    }[model.status]
    measure = "largest |log(price / equilibrium)|"
    if model.market.numeraire is not None:
        measure = "range of log(price / nearest equilibrium)"
    label(axes, f"Distance to equilibrium: {ending}", "round", measure)
    if model.guarantee.failures:
        why = textwrap.wrap(f"No bound: {model.guarantee.failures[0]}", 62, max_lines=3)
        text = "\n".join(figure_text(line, 70) for line in why)
        handles.append(Line2D([], [], linestyle="", label=text))
    _legend(axes, handles)


def _legend(axes: Axes, handles: list[Line2D]) -> None:
    """Below the panel, where it hides nothing."""
    axes.legend(
        handles=handles,
        loc="upper center",
        bbox_to_anchor=(0.5, -0.16),
        ncols=min(3, len(handles)),
        frameon=False,
        fontsize=9,
        columnspacing=1.2,
    )

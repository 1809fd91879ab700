"""The textbook diagram: a good's supply and demand before and after, from the model's curves."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from marketsim._types import Floats
from marketsim.errors import require_type
from marketsim.experiments.impact import Impact, percent
from marketsim.files.escaping import figure_text
from marketsim.market.curves import Curves, supply_and_demand
from marketsim.market.trade import Trade
from marketsim.report.impact import caveat
from marketsim.report.layout import amount
from marketsim.report.short_names import short_names
from marketsim.report.style import GREY, INK, PALETTE, label, new_figure

_MOST_PANELS = 3
_ROOM = 1.5  # the axes run this far past the prices and quantities marked
_SAME = 1e-3  # curves and prices that differ by less are drawn once
_DEMAND, _SUPPLY, _REVENUE, _LOSS, _WAITING, _TRANSFER = PALETTE[:6]
_HELD_FIXED = (
    "Along each demand curve, incomes and the other goods' prices and rations are held fixed,\n"
    "as they are before or after. Areas are for this good alone; the summary counts all goods."
)
_RATIONED = "Equal rations lose more than is shaded, as they ignore who values the good most."


def plot_supply_demand(impact: Impact, title: str = "", good: str | int | None = None) -> Figure:
    """Draw supply and demand before and after, with the wedge or the shortage, and shaded areas.

    Parameters
    ----------
    impact : Impact
        A result's `impact`, or its `standing`.
    title : str
        The figure's heading.
    good : str or int, optional
        The good to draw. By default, up to three whose taxes, limits or supplies changed, or else
        the one whose price moved most.

    Returns
    -------
    matplotlib.figure.Figure
        Save it with its ``savefig``.

    Examples
    --------
    >>> from marketsim import load_scenario, solve_scenario
    >>> figure = plot_supply_demand(solve_scenario(load_scenario("rent-control")).impact)
    >>> figure.axes[0].get_title("left")
    'The market for rent'
    """
    require_type("plot_supply_demand", impact, Impact)
    market = impact.before.market
    moves = percent(impact.before.trade.buyer_prices, impact.trade.buyer_prices)
    goods = impact.concerned[:_MOST_PANELS] or [int(np.nan_to_num(np.abs(moves)).argmax())]
    if good is not None:
        goods = [market.good_labels.find(good)]
    figure, panels = new_figure(title, len(goods), (3 + 5.6 * len(goods), 7.0))
    for axes, column in zip(panels, goods, strict=True):
        _draw(axes, impact.before.trade, impact.trade, column)
    rationed = np.isfinite(impact.trade.rations[goods]).any()
    notes = caveat(impact), _HELD_FIXED, _RATIONED if rationed else ""
    figure.supxlabel("\n".join(filter(None, notes)), fontsize=9, color=INK)
    return figure


def _draw(axes: Axes, then: Trade, now: Trade, good: int) -> None:
    prices = _prices([supply_and_demand(trade, good, [1.0]) for trade in (then, now)], now)
    old, new = (supply_and_demand(trade, good, prices) for trade in (then, now))
    most = max(old.sold, new.sold, new.offered, min(new.asked, 5 * new.offered))
    width, top = _ROOM * most, prices[-1]
    axes.set(xlim=(0, width), ylim=(0, top))

    def line(quantities: Floats, at: Floats, name: str, colour: str, **style: Any) -> None:
        axes.plot(np.minimum(quantities, 3 * width), at, color=colour, label=name, **style)

    for name, colour in (("demand", _DEMAND), ("supply", _SUPPLY)):
        before, after = getattr(old, name), getattr(new, name)
        moved = not np.allclose(before, after, rtol=_SAME, atol=0)
        if moved:
            line(before, prices, f"{name} before", colour, linewidth=1.2, alpha=0.55)
        line(after, prices, f"{name} after" if moved else name, colour, linewidth=2.2)
    if new.wedge and new.supply[0] != new.supply[-1]:  # a fixed supply would only be drawn twice
        government = now.priced.market.government
        paid = prices * (1 + government.taxes[good]) + government.unit_taxes[good]
        kind = "with the tax" if new.wedge > 0 else "with the subsidy"
        line(new.supply, paid, f"supply {kind}", _SUPPLY, linestyle="--")

    _shade(axes, old, new)
    _mark(axes, old, new)
    name = short_names(now.priced.market.goods)[good]
    label(axes, f"The market for {figure_text(name, 30)}", "quantity", "price")
    axes.grid(visible=False)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.1), ncols=2, fontsize=9, frameon=False)


def _prices(states: list[Curves], now: Trade) -> Floats:
    """From near 0 to the top of the axes, through every price that is marked."""
    marks = [price for c in states for price in (c.seller_price, c.buyer_price + c.waiting)]
    marks = [price for price in marks if price > 0] or [now.priced.prices.max()]
    if (world := states[1].world_price) is not None:
        marks += [world, world * (1 - 1e-9)]
    whole = np.linspace(0.005, 1, 70) * _ROOM * max(marks)
    return np.unique(np.concatenate([whole, marks, np.linspace(min(marks), max(marks), 30)]))


def _differ(one: float, other: float) -> bool:
    return abs(one - other) > _SAME * max(abs(one), abs(other))


def _shade(axes: Axes, old: Curves, new: Curves) -> None:
    def area(at: Any, left: Any, right: Any, name: str, colour: str, **style: Any) -> None:
        look: dict[str, Any] = {
            "facecolor": colour,
            "alpha": 0.3,
            "linewidth": 0,
            "label": name,
        } | style
        axes.fill_betweenx(at, left, right, **look)

    def box(low: float, high: float, name: str, colour: str, **style: Any) -> None:
        if _differ(low, high):
            money = amount(abs(high - low) * new.sold, 4)
            area([low, high], 0, new.sold, f"{name}: {money}", colour, **style)

    received, paid, was = new.seller_price, new.buyer_price, old.seller_price
    if new.wedge:
        what = "tax revenue" if new.wedge > 0 else "subsidy"
        if not old.wedge and min(received, paid) < was < max(received, paid):
            way = "from" if new.wedge > 0 else "to"
            box(was, paid, f"{what}, {way} buyers", _REVENUE, alpha=0.45)
            box(received, was, f"{what}, {way} sellers", _REVENUE, alpha=0.2)
        else:
            box(received, paid, what, _REVENUE)
    box(paid, paid + new.waiting, "lost in queues", _WAITING)
    if not new.wedge and not new.waiting:
        if new.shortage or new.glut:
            way = "sellers to buyers" if received < was else "buyers to sellers"
            box(received, was, f"passed from {way}", _TRANSFER)
        elif _differ(old.buyer_price, paid):
            low, high = sorted((old.buyer_price, paid))
            inside = (new.prices >= low) & (new.prices <= high)
            name = f"buyers' {'loss' if paid > old.buyer_price else 'gain'} from this price"
            area(new.prices[inside], 0, new.demand[inside], name, _TRANSFER)

    # Between the curves, from what is sold to where they cross.
    wanted, beyond = np.minimum(new.demand, new.supply), np.maximum(new.demand, new.supply)
    if wanted.max() > new.sold * (1 + _SAME):
        edge = np.maximum(wanted, new.sold)
        area(new.prices, new.sold, edge, "deadweight loss: trades not made", _LOSS, alpha=0.6)
    elif beyond.min() < new.sold * (1 - _SAME):
        edge = np.minimum(beyond, new.sold)
        area(new.prices, edge, new.sold, "deadweight loss: cost above value", _LOSS, alpha=0.6)


def _mark(axes: Axes, old: Curves, new: Curves) -> None:
    """The points before and after, named at the right, and the gap between the two sides."""
    width, top = axes.get_xlim()[1], axes.get_ylim()[1]
    limit = "ceiling" if new.seller_price >= new.ceiling else "floor"
    held = bool(new.shortage or new.glut) and not new.floor < new.seller_price < new.ceiling
    notes = [("paid before" if old.wedge else "before", old.buyer_price)]
    if new.wedge:
        notes += [("buyers pay", new.buyer_price)]
    notes += [(limit if held else "sellers get" if new.wedge else "after", new.seller_price)]
    if new.waiting:
        notes += [("with queueing", new.buyer_price + new.waiting)]

    names: dict[str, list[str]] = {}
    for name, price in notes:
        names.setdefault(amount(price, 4), []).append(name)
    height = -np.inf
    for price in sorted({amount(price, 4): price for _, price in notes}.values()):
        name = ", ".join(names[amount(price, 4)])
        height = max(price, height + 0.045 * top)  # so that close prices stay legible
        axes.axhline(price, color=GREY, linewidth=0.8, linestyle=":")
        axes.text(1.01 * width, height, f"{name} {amount(price, 4)}", va="center", fontsize=9)
    if held:
        axes.axhline(new.seller_price, color=INK, linewidth=1.2)
    after = [price for _, price in notes[1:]]
    axes.plot([new.sold] * (len(after) + 1), [0, *after], color=GREY, linewidth=0.8, linestyle=":")
    sold = [f"sold {when}: {amount(c.sold, 4)}" for when, c in (("before", old), ("after", new))]
    axes.plot(old.sold, old.buyer_price, "o", color=INK, markerfacecolor="white", label=sold[0])
    axes.plot([new.sold] * len(after), after, "o", color=INK, markersize=5, label=sold[1])

    if gap := new.shortage or new.glut:
        level = new.buyer_price if new.shortage else new.seller_price
        end = min(new.sold + gap, width)
        arrow = {"arrowstyle": "<->", "color": INK, "linewidth": 1.6, "shrinkA": 0, "shrinkB": 0}
        axes.annotate("", (new.sold, level), (end, level), arrowprops=arrow)
        axes.annotate(
            f"{'shortage' if new.shortage else 'glut'} {amount(gap, 4)}",
            ((new.sold + end) / 2, level),
            (0, -16 if new.shortage and level > 0.1 * top else 9),
            textcoords="offset points",
            ha="center",
            fontsize=9,
            bbox={"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1},
        )

"""Taxes, rebates and price controls."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from marketsim._types import Floats, Mask
from marketsim.errors import InputError, unknown
from marketsim.market.checks import read_only
from marketsim.market.labels import Labels
from marketsim.market.supply import SupplyCurves

REBATES = ("none", "equal", "budget")
RATIONINGS = ("equal", "queue")
NO_RULES: dict[str, Any] = {"taxes": 0, "unit_taxes": 0, "ceilings": np.inf, "floors": 0}
MOST_TAX = 1e6  # as a share of the price


@dataclass(frozen=True, eq=False)
class Government:
    """What the government does in a market. Each array has one entry a good.

    Attributes
    ----------
    taxes, unit_taxes : ndarray
        Where the seller posts p, buyers pay ``p * (1 + tax) + unit_tax``. A subsidy is negative.
    ceilings, floors : ndarray
        Limits on p. Where there is none, they are infinity and 0.
    rationing : tuple of {"equal", "queue"}
        How each good is shared out when its ceiling binds.
    rebate : {"none", "equal", "budget"}
        Whether tax revenue goes back to buyers, a head each or in proportion to their budgets.
    transfers : float
        The money that it has added to buyers' budgets.
    """

    taxes: Floats
    unit_taxes: Floats
    ceilings: Floats
    floors: Floats
    rationing: tuple[str, ...]
    rebate: str = "none"
    transfers: float = 0.0

    @classmethod
    def absent(cls, goods: int) -> Self:
        """A government that does nothing."""
        zeros = read_only(np.zeros(goods))
        return cls(zeros, zeros, read_only(np.full(goods, np.inf)), zeros, ("equal",) * goods)

    def changed(self, goods: Labels, given: dict[str, Any]) -> Self:
        """A copy with the `given` attributes, checked. A dict may name only some goods."""
        for key, valid, rule in _RULES:
            if key in given:
                values = goods.one_each(goods.filled(given[key], getattr(self, key)), key)
                goods.require(values, valid(values), rule)
                given = given | {key: read_only(values)}
        if "rationing" in given:
            ways = goods.in_order(goods.filled(given["rationing"], self.rationing), "rationing")
            ways = (ways,) * goods.size if np.ndim(ways) == 0 else tuple(ways)
            if len(ways) != goods.size:
                raise InputError(f"give one rationing, or one for each of the {goods.size} goods")
            if strangers := [way for way in ways if way not in RATIONINGS]:
                raise InputError(unknown("rationing", strangers[0], RATIONINGS))
            given = given | {"rationing": tuple(map(str, ways))}
        if given.get("rebate", self.rebate) not in REBATES:
            raise InputError(unknown("rebate", given["rebate"], REBATES))
        return replace(self, **given)

    @cached_property
    def taxed(self) -> bool:
        """Whether some good is taxed or subsidised."""
        return bool(self.taxes.any() or self.unit_taxes.any())

    @cached_property
    def rebated(self) -> bool:
        """Whether there is revenue to pay back, or a subsidy's cost to collect."""
        return self.taxed and self.rebate != "none"

    @cached_property
    def any_unit_subsidy(self) -> bool:
        """Whether some good is subsidised by the unit."""
        return bool(self.unit_taxes.min() < 0)

    @cached_property
    def any_ceiling(self) -> bool:
        """Whether some price has a ceiling."""
        return bool(np.isfinite(self.ceilings).any())

    @cached_property
    def controlled(self) -> bool:
        """Whether some price has a ceiling or a floor."""
        return self.any_ceiling or bool(self.floors.any())

    @cached_property
    def queued(self) -> Mask:
        """The goods that are shared out by a queue."""
        return np.array([way == "queue" for way in self.rationing])

    def buyer_prices(self, prices: Floats) -> Floats:
        """What buyers pay when sellers post `prices`."""
        return prices * (1 + self.taxes) + self.unit_taxes

    def seller_prices(self, paid: Floats) -> Floats:
        """What sellers get when buyers pay `paid`."""
        return (paid - self.unit_taxes) / (1 + self.taxes)

    def rebate_shares(self, budgets: Floats) -> Floats:
        """Each buyer's share of the rebate."""
        equal = self.rebate == "equal"
        return np.full(budgets.size, 1 / budgets.size) if equal else budgets / budgets.sum()


_RULES: tuple[tuple[str, Callable[[Floats], Mask], str], ...] = (
    (
        "taxes",
        lambda taxes: (taxes > -1) & (taxes <= MOST_TAX),
        "a tax is a share of the seller's price, such as 0.2, at most a million, and above -1 "
        "since buyers would otherwise pay nothing or less",
    ),
    ("unit_taxes", lambda taxes: np.abs(taxes) < 1e250, "a unit tax must be finite"),
    ("ceilings", lambda ceilings: ceilings > 1e-250, "a ceiling must be above 0"),
    (
        "floors",
        lambda floors: (floors >= 0) & (floors < 1e250),
        "a floor must be finite, from 0 up",
    ),
)


def price_limits(government: Government, curves: SupplyCurves) -> tuple[Floats, Floats]:
    """The lowest and highest price that each seller may post. They meet at a world price."""
    world = curves.world_priced
    lowest = np.where(world, np.fmax(government.floors, curves.prices), government.floors)
    return lowest, np.where(world, lowest, government.ceilings)


def require_consistent(government: Government, curves: SupplyCurves, goods: Labels) -> None:
    """Refuse limits and subsidies that leave a good with no possible price."""
    lowest, highest = price_limits(government, curves)
    paid = government.buyer_prices(highest)
    for good in np.flatnonzero((lowest > government.ceilings) | (paid <= 0)).tolist():
        floor, ceiling = government.floors[good], government.ceilings[good]
        if floor > ceiling:
            problem = f"its floor, {floor:g}, is above its ceiling, {ceiling:g}"
        elif lowest[good] > ceiling:
            problem = (
                f"its ceiling, {ceiling:g}, is below its world price, {lowest[good]:g}, so none "
                "would be sold; give it a finite supply_elasticity"
            )
        else:
            problem = (
                f"its price is at most {highest[good]:g}, so with a subsidy of "
                f"{-government.unit_taxes[good]:g} a unit buyers would pay nothing, or a "
                "negative price"
            )
        raise InputError(f"{goods.describe(good)}: {problem}")

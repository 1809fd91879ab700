"""The roles of a table's columns, as far as the options and the header say them."""

from collections import Counter
from dataclasses import dataclass, field

from marketsim.errors import some_of
from marketsim.files.tables import names
from marketsim.files.tables.grid import Grid
from marketsim.files.tables.guesses import vocabulary
from marketsim.files.tables.options import TableOptions
from marketsim.files.tables.remarks import Remedy


@dataclass
class Roles:
    """Columns by position: one for each role, the goods, and those kept or left out."""

    single: dict[str, int]  # name, budget, rho or sigma; in a long table good, value and supply
    goods: dict[str, int] = field(default_factory=dict)
    kept: dict[str, int] = field(default_factory=dict)
    left_out: dict[int, str] = field(default_factory=dict)

    @property
    def taken(self) -> set[int]:
        """The columns that are spoken for."""
        return {*self.single.values(), *self.goods.values(), *self.kept.values(), *self.left_out}


def stated_roles(grid: Grid, options: TableOptions) -> Roles:
    """The roles that the options and the header settle."""
    refusal, long = grid.remarks.refusal, options.layout == "long"
    roles = Roles({role: grid.find(title) for role, title in options.role_columns.items()})
    roles.kept = {title: grid.find(title) for title in (*options.keep, *options.numbers)}
    used = {column: f"the {role} column" for role, column in roles.single.items()}
    if len(used) < len(roles.single) and long:
        raise refusal("give each role a column of its own")
    for title in options.exclude:  # a long table's may name goods instead
        columns = grid.find_all(title) or ([] if long else [grid.find(title)])
        roles.left_out |= {column: "excluded" for column in columns if column not in used}
    for title in () if long else options.goods or ():
        if (column := grid.find(title)) in used:
            raise refusal(f"{grid.label(column)} is a good, but already {used[column]}")
        if column not in roles.left_out:
            used[column], roles.goods[names.tidy(title)] = "listed as one", column
    roles.left_out |= {c: "used by where" for c in map(grid.find, options.where) if c not in used}
    free = [c for c in range(len(grid.header)) if c not in used and c not in roles.left_out]
    if options.goods is None and not long:
        for key, uses in Counter(names.match_key(grid.header[c]) for c in free).items():
            if key and uses > 1:
                grid.find(key)  # refuses a repeated column
    _add_titled_roles(grid, roles, free)
    return roles


def _add_titled_roles(grid: Grid, roles: Roles, free: list[int]) -> None:
    """Give each role that is still open to the `free` column that bears its name."""
    refusal, keys = grid.remarks.refusal, {c: names.role_key(grid.header[c]) for c in free}
    has_elasticity = bool(roles.single.keys() & {"rho", "sigma"})
    for role, words in vocabulary.ROLE_HEADERS.items():
        for found in ([c for c in free if keys[c] == word] for word in words):
            if role in roles.single or (has_elasticity and role in ("rho", "sigma")):
                roles.left_out |= dict.fromkeys(found, f"another column gives the {role}")
            elif len(found) > 1:
                first = Remedy("for the first", **{f"{role}_column": grid.title(found[0])})
                raise refusal(f"{some_of(map(grid.label, found))} each give the {role}", first)
            elif found:
                roles.single[role] = found[0]
    if {"rho", "sigma"} <= roles.single.keys():
        keep = Remedy("to use sigma", exclude=[grid.title(roles.single["rho"])])
        raise refusal("there is a column for rho and one for sigma; keep one", keep)

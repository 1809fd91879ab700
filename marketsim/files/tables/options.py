"""What a user can say about a table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from marketsim import limits
from marketsim.errors import InputError

_READ_HERE = (".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xlsm")
TABLE_SUFFIXES = (*_READ_HERE, ".xls", ".xlsb", ".ods", ".dta", ".parquet")


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """The settings of docs/tables.md, ``budget.column`` being `budget_column`. None is guessed."""

    sheet: str | int | None = None
    encoding: str | None = None
    delimiter: str | None = None
    range: str | None = None
    header: Sequence[int] | None = None  # [0] if there is none
    skip: Sequence[int] | None = None
    where: Mapping[str, Sequence[str]] = field(default_factory=dict)
    layout: str | None = None
    name_column: str | None = None
    good_column: str | None = None
    value_column: str | None = None
    budget_column: str | None = None
    rho_column: str | None = None
    sigma_column: str | None = None
    goods: Sequence[str] | None = None
    exclude: Sequence[str] = ()
    decimal: str | None = None
    missing: Sequence[str] | None = None
    repeats: str | None = None
    holds: str | None = None

    keep: Sequence[str] = ()  # columns to carry along as they are
    numbers: Sequence[str] = ()  # columns of amounts that are not goods, such as endowments
    entry: str = "buyers"  # how --set reaches these settings
    most_cells: int = limits.CELLS
    most_unpacked_bytes: int = limits.UNPACKED_BYTES

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f'decimal must be "." or ",", not {self.decimal!r}')
        if mark := {"tab": "\t", "\\t": "\t", "space": " "}.get(str(self.delimiter).lower()):
            object.__setattr__(self, "delimiter", mark)
        if self.delimiter is not None and (len(self.delimiter) != 1 or self.delimiter in '"\r\n\0'):
            raise InputError(f'delimiter must be one character or "tab", not {self.delimiter!r}')
        if self.rho_column is not None and self.sigma_column is not None:
            raise InputError("give a column for rho or for sigma, not both")

    @property
    def role_columns(self) -> dict[str, str]:
        """The columns that were named for a role, by role."""
        roles = ("name", "good", "value", "budget", "rho", "sigma")
        return {role: title for role in roles if (title := getattr(self, f"{role}_column"))}

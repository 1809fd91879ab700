"""How a scenario's tables were read, as plain data for ``marketsim inspect`` and the page."""

from itertools import islice
from typing import Any

from marketsim.errors import within
from marketsim.files.inputs import InputFile
from marketsim.files.tables import BuyerTable, TableOptions
from marketsim.files.tables.formats import open_rows
from marketsim.files.tables.formats.source import Row, Run
from marketsim.files.tables.names import tidy_all
from marketsim.files.tables.remarks import Remarks
from marketsim.scenario.population import read_tables
from marketsim.scenario.scenario import Scenario
from marketsim.scenario.schema import Buyers
from marketsim.scenario.table_reading import settings_used

_FIRST_BUYERS = 5
_FIRST_ROWS = 12


def inspect_tables(scenario: Scenario) -> list[dict[str, Any]]:
    """One description for each [[buyers]] entry with a table. It needs no rho."""
    spec, origin = scenario.spec, scenario.origin
    with within(origin.name):
        tables = read_tables(spec, origin.tables, origin.table_limits)
    return [
        {
            "file": origin.tables[entry.table].base_name,
            "entry": position,
            **_described(entry, table),
        }
        for position, (entry, table) in enumerate(zip(spec.buyers, tables, strict=True))
        if table is not None and entry.table is not None
    ]


def _described(entry: Buyers, table: BuyerTable) -> dict[str, Any]:
    columns = [
        use._asdict() | ({"low": None, "high": None} if use.low > use.high else {})
        for use in table.columns
    ]
    first = [
        {
            "name": table.names[i] if table.names else f"row {table.rows[i]}",
            "budget": None if table.budgets is None else float(table.budgets[i]),
            "values": values.tolist(),
        }
        for i, values in enumerate(table.values[:_FIRST_BUYERS])
    ]
    return {
        "layout": table.options.layout,
        "holds": entry.holds,
        "buyers": len(table.values),
        "goods": list(table.goods),
        "columns": columns,
        "first_buyers": first,
        "supplies": None if table.supplies is None else table.supplies.tolist(),
        "left_out_rows": list(table.left_out_rows),
        "notes": list(table.notes),
        "warnings": list(table.warnings),
        "suggestions": list(table.suggestions),
        "settings": settings_used(entry, table),
    }


def first_rows(file: InputFile, entry: Buyers) -> list[Row]:
    """The top of a table as it stands, with the rows' numbers, for when it cannot be read."""
    options = TableOptions(sheet=entry.sheet, encoding=entry.encoding, delimiter=entry.delimiter)
    with open_rows(file, Remarks(file.name, options)) as source:
        rows = [row for row in islice(source.rows, _FIRST_ROWS) if not isinstance(row, Run)]
    return [(number, tidy_all(cells)) for number, cells in rows]

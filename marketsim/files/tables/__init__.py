"""The one reader of tables, as people and spreadsheets save them.

`buyers.read_buyer_table` takes a file and its `options` along one path:

    rows of text (`formats`) → `header` → `grid` of `cells` (`opening`) → columns' `roles`
    → `numbers` → buyers by goods (`wide`, `transposed` or `long`) → `buyers`

Two packages stand beside that path. `guesses` proposes a value for each option that is left open,
so that the options that were used read the table in the same way again. `doubts` warns when the
numbers suggest another reading. Both speak through `remarks`.

`matrix` reads states and weights from the same grid.
"""

from marketsim.files.tables.buyers import BuyerTable, read_buyer_table
from marketsim.files.tables.names import match_key
from marketsim.files.tables.options import TABLE_SUFFIXES, TableOptions
from marketsim.files.tables.remarks import TableError

__all__ = [
    "TABLE_SUFFIXES",
    "BuyerTable",
    "TableError",
    "TableOptions",
    "match_key",
    "read_buyer_table",
]

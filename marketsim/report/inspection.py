"""What ``marketsim inspect`` prints."""

import json
import re
from collections.abc import Mapping, Sequence
from string import ascii_uppercase
from typing import Any

from marketsim.errors import some_of
from marketsim.files.escaping import terminal_text
from marketsim.report.layout import amount, counted, paragraph, sections, table
from marketsim.report.short_names import short_names

_LAYOUTS = {
    "wide": "each row is a buyer, and each column a good",
    "transposed": "each row is a good, and each column a buyer",
    "long": "each row is one buyer and one good",
}
_USUAL = {"encoding": "UTF-8", "delimiter": ",", "decimal": ".", "header": 1}
_USUAL |= {"layout": "wide", "holds": "valuations"}
_MOST_COLUMNS = 100
_MOST_ACROSS = 6


def describe_table(read: Mapping[str, Any], entry: str) -> str:
    """One of `inspect_tables`' descriptions in words, ending with its [[buyers]] `entry`."""
    size = f"{counted(read['buyers'], 'buyer')} and {counted(len(read['goods']), 'good')}"
    opening = (
        f"{read['file']}: {size}. The layout is {read['layout']}: {_LAYOUTS[read['layout']]}. "
        f"Its numbers are {read['holds']}."
    )
    notes = [note.removeprefix(f"{read['file']}: ") for note in read["notes"]]
    if skipped := read["left_out_rows"]:
        notes.append(
            f"skipped {'rows' if skipped[1:] else 'row'} {some_of(skipped, 20)} of the file"
        )
    return sections(
        paragraph(opening),
        _columns(read),
        f"The first buyers, as read\n{_first_buyers(read)}",
        "\n".join(["Notes", *(paragraph(note, "  - ") for note in notes)]) if notes else "",
        f"To read it so in a scenario, paste this:\n\n{entry}",
    )


def _columns(read: Mapping[str, Any]) -> str:
    columns = read["columns"]
    rows = [
        [
            _cut(column["name"], 50),
            f"left out ({column['reason']})" if column["reason"] else column["role"],
            *("" if column[end] is None else amount(column[end]) for end in ("low", "high")),
        ]
        for column in columns[:_MOST_COLUMNS]
    ]
    line = "row" if read["layout"] == "transposed" else "column"
    more = f"\n  and {len(columns) - len(rows):,} more; --json lists all" * (
        len(columns) > len(rows)
    )
    return table([line, "role", "lowest", "highest"], rows, left=2) + more


def _first_buyers(read: Mapping[str, Any]) -> str:
    buyers, goods = list(read["first_buyers"]), short_names(read["goods"])
    has_budgets = buyers[0]["budget"] is not None
    if read["supplies"] is not None:
        buyers.append({"name": "(supply)", "budget": None, "values": read["supplies"]})
    more = [f"{len(goods) - _MOST_ACROSS:,} more"] * (len(goods) > _MOST_ACROSS)
    header = [
        "buyer",
        *["budget"] * has_budgets,
        *(_cut(good, 14) for good in goods[:_MOST_ACROSS]),
    ]
    rows = [
        [
            _cut(buyer["name"], 24),
            *["" if buyer["budget"] is None else amount(buyer["budget"])] * has_budgets,
            *map(amount, buyer["values"][:_MOST_ACROSS]),
            *["..."] * len(more),
        ]
        for buyer in buyers
    ]
    return table([*header, *more], rows)


def buyers_entry(read: Mapping[str, Any], given: Mapping[str, Any]) -> str:
    """TOML for a [[buyers]] entry: the keys that were `given`, and the guesses worth stating."""
    stated = {key: value for key, value in read["settings"].items() if value != _USUAL.get(key)}
    keys = {"table": given["table"], **read["settings"], **given}
    lines = [
        f"{key} = {_toml(stated.get(key, value))}"
        for key, value in keys.items()
        if key in stated or key in given
    ]
    if not keys.keys() & {"rho", "sigma"}:
        lines.append("sigma = 2  # your assumption of how readily these buyers switch goods")
    return "\n".join(["[[buyers]]", *lines])


def _toml(value: Any) -> str:
    """A value on one line, which tomli-w does not offer."""
    if isinstance(value, Mapping):
        keys = (key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _toml(key) for key in value)
        return f"{{ {', '.join(map('{} = {}'.format, keys, map(_toml, value.values())))} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    if not isinstance(value, str):
        return str(value).lower()
    text = json.dumps(value, ensure_ascii=False)
    return "".join(each if each.isprintable() else f"\\U{ord(each):08x}" for each in text)


def describe_rows(name: str, rows: Sequence[tuple[int, list[str]]]) -> str:
    """The top left corner of a file, with rows and columns marked as in a spreadsheet."""
    width = min(max((len(cells) for _, cells in rows), default=0), _MOST_ACROSS + 1)
    shown = [
        [number, *(_cut(cell, 14) for cell in [*cells, *[""] * width][:width])]
        for number, cells in rows
    ]
    grid = table(["", *ascii_uppercase[:width]], shown, left=width + 1)
    return f"{terminal_text(name)} could not be read. It begins:\n{grid}\n"


def _cut(text: str, most: int) -> str:
    """Names often differ only at the end, so both ends stay."""
    return text if len(text) <= most else f"{text[: most - most // 3 - 1]}…{text[-(most // 3) :]}"

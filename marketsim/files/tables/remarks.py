"""What the reader says back: notes, warnings and refusals, with the settings that mend them."""

import json
import re
import shlex
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from marketsim.errors import InputError
from marketsim.files.tables.options import TableOptions

_SAFE_IN_QUOTES = re.compile(r"""[^\s"'$`\\!%,\[{][^"$`\\!%,]*""")  # in every system's shell


class Remedy:
    """Values for `TableOptions`, and when to use them: "if it is the budget"."""

    def __init__(self, when: str, **settings: Any) -> None:
        self.when, self.settings = when, settings


class TableError(InputError):
    """A refusal. `suggestions` are its remedies as dotted keys, and `retry` follows the first."""

    suggestions: tuple[dict[str, Any], ...] = ()
    retry: TableOptions | None = None


class Remarks:
    """What one reading of a file has to tell, and the settings that it goes by.

    `options` are as the user gave them, and `used` has the guesses too. Unless they are
    `settable`, the user has no way to give any, and so remedies are not printed.
    """

    def __init__(self, file: str, options: TableOptions, *, settable: bool = True) -> None:
        self.file, self.options, self.used, self.settable = file, options, options, settable
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.suggestions: list[dict[str, Any]] = []

    @property
    def layout_warnings(self) -> list[str]:
        """The warnings whose remedy is another layout."""
        key = f"{self.options.entry}.layout"
        return [each["warning"] for each in self.suggestions if key in each["settings"]]

    def guess(self, **settings: Any) -> None:
        """Take these values for options."""
        self.used = replace(self.used, **_added(self.used, settings))

    def note(self, text: str) -> None:
        """Record how something was read."""
        self.notes.append(f"{self.file}: {text}")

    def warn(self, text: str, *remedies: Remedy) -> None:
        """Record something that the user should check."""
        message, suggestions = self._advised(f"{self.file}: {text}", remedies)
        self.warnings.append(message)
        self.suggestions += suggestions

    def refusal(self, text: str, *remedies: Remedy, place: str = "") -> TableError:
        """The error to raise."""
        message, suggestions = self._advised(
            f"{self.file}{place and ', '}{place}: {text}", remedies
        )
        error = TableError(message)
        if suggestions:
            error.suggestions = tuple(suggestions)
            first = _added(self.options, remedies[0].settings)
            first["where"] = {**self.options.where, **first.get("where", {})}
            error.retry = replace(self.options, **first)
        return error

    def _advised(self, text: str, remedies: tuple[Remedy, ...]) -> tuple[str, list[dict[str, Any]]]:
        found: list[dict[str, Any]] = []
        for remedy in remedies if self.settable else ():
            keys = _dotted(self.options.entry, _added(self.options, remedy.settings))
            flags = " ".join(f"--set {_assignment(key, value)}" for key, value in keys.items())
            flags = flags if len(flags) < 5000 else f"{' and '.join(keys)} (too long to print)"
            text += f"{', or' if found else '; add'} {flags} {remedy.when}"
            found.append({"label": remedy.when, "settings": keys})
        return text, [{"warning": text, **each} for each in found]


def _added(options: TableOptions, settings: dict[str, Any]) -> dict[str, Any]:
    """The settings, with what `options` already leave out, since a new list replaces the old."""
    merged = dict(settings)
    for key in settings.keys() & {"skip", "exclude", "missing"}:
        if settings[key]:
            merged[key] = list(dict.fromkeys([*(getattr(options, key) or ()), *settings[key]]))
    return merged


def _dotted(entry: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    """Values of `TableOptions` by the keys that ``--set`` takes."""
    keys = {f"{entry}.{key.replace('_', '.')}": value for key, value in settings.items()}
    where = keys.pop(f"{entry}.where", {})
    return keys | {f"{entry}.where.{title}": kept[0] for title, kept in where.items()}


def _assignment(key: str, value: Any) -> str:
    """``KEY=VALUE`` for a shell: bare or in double quotes where that is safe, as Windows needs."""
    items = list(map(str, value if isinstance(value, list) else [value]))
    if value != "," and not (items and all(map(_SAFE_IN_QUOTES.fullmatch, [key, *items]))):
        return shlex.quote(f"{key}={json.dumps(value, ensure_ascii=False)}")
    text = f"{key}={','.join(items)}"
    return text if re.fullmatch(r"[\w.,=/:+-]+", text) else f'"{text}"'

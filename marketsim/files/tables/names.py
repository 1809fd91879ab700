"""Names in tables: tidying and matching them."""

import re
import unicodedata

import numpy as np

from marketsim._types import Indices

_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060\xad]|\x1b\\[[0-9;]*m")
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f]")
_UNIT = re.compile(r" ?[(\[][^()\[\]]{0,30}[)\]]$")
_GRID_ITEM = re.compile(r"(.+?) ?\[([^\[\]]+)\]|((?:\S+ ){2,}?\S+) - (.+)")


def tidy(text: str) -> str:
    """A name on one line, without padding or invisible characters, its accents composed."""
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", _CONTROL.sub(" ", _INVISIBLE.sub("", text)))
    return " ".join(text.split())


def tidy_all(texts: list[str]) -> list[str]:
    """`tidy` for many names, which usually need nothing done."""
    joined = f" {' '.join(texts)} "
    clean = joined.isascii() and joined.isprintable() and "  " not in joined
    return texts if clean else list(map(tidy, texts))


def match_key(name: str) -> str:
    """What two names share if they differ only in letter case, padding or Unicode form."""
    return unicodedata.normalize("NFKC", tidy(name)).casefold()


def role_key(header: str) -> str:
    """The `match_key` of a header without its unit: ``Budget (€)`` gives ``budget``."""
    key = match_key(header)
    return _UNIT.sub("", key) or key


def distinct(texts: list[str]) -> tuple[list[str], Indices]:
    """The different names, in order of appearance, and which of them each text is."""
    spellings = list(dict.fromkeys(texts))
    keys = map(str.lower if "".join(spellings).isascii() else match_key, tidy_all(spellings))
    by_key: dict[str, tuple[int, str]] = {}
    position = {
        text: by_key.setdefault(key, (len(by_key), text))[0]
        for text, key in zip(spellings, keys, strict=True)
    }
    which = np.fromiter(map(position.__getitem__, texts), np.intp, len(texts))
    return [text for _, text in by_key.values()], which


def split_question(name: str) -> tuple[str, str]:
    """The question of a form's grid, or else nothing, and the item that it asks about."""
    found = _GRID_ITEM.fullmatch(name) if len(name) < 500 else None
    return (found[1] or found[3], found[2] or found[4]) if found else ("", name)


def shown(text: str, most: int = 40) -> str:
    """A cell's text, quoted and shortened for a message."""
    text = tidy(text[: 10 * most])
    return repr(text if len(text) <= most else text[: most - 1] + "…")

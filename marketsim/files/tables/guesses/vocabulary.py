"""The headers and row labels that have a meaning, written as their `match_key`."""

import re

ROLE_HEADERS = {  # in order of preference
    "name": ("name", "buyer", "names", "buyers", "id"),
    "budget": ("budget", "budgets"),
    "rho": ("rho", "ρ"),
    "sigma": ("sigma", "σ"),
}
ROLE_WORDS = frozenset(word for words in ROLE_HEADERS.values() for word in words)
LONG_GOOD = ("good", "goods", "item", "product")
LONG_VALUE = ("value", "valuation", "values", "valuations", "spending", "share", "amount")
ROW_NUMBER = re.compile(
    r"|unnamed: \d+|\.\.\.1|row[ ._]?(names?|number|no\.?)?|index|#|n[or]\.?|n°"
)
IDENTIFIER = re.compile(
    r"(.*[ ._-])?id|(buyer|case|consumer|customer|hh|household|participant|person|respondent"
    r"|response|student|subject|user)[ ._-]?(id|name|no\.?|number|#)?"
)
FORM_FIELD = re.compile(
    r"time ?stamp|zeitstempel|horodateur|marca temporal|(start|end|completion) ?(time|date)"
    r"|last modified time|submitted( at| on)?|e-?mail( address)?|comments?|remarks?"
)
TOTAL = re.compile(
    r"((grand|column|row) )?(totals?|sum)( \(.*\))? ?:?"
    r"|(totale|totaal|totalt|gesamt|summe|somme|suma|razem|итого|合计|合計|합계):?"
)
NOT_A_NUMBER = re.compile(r"[-+]?(nan|inf|infinity|∞)|n/?a|n\.a\.|<na>|null|none|\.|\?|#.+|err:\d+")

# "Pocket money" and "money to spend" are money, but "money belt" is a good.
MONEY = re.compile(
    r".*(income|\b(salary|wages?|earnings|wealth|allowance|stipend)\b|\bbud[gj]e?t).*|bugdet|buget"
    r"|(.* )?(money|cash|funds|endowment)"
    r"( (per|in|to|for|an?|of|after|before|available|left|spent|usd|eur|gbp|\d+)\b.*| ?\W+)?"
    r"|((tot|total|daily|weekly|monthly|yearly|annual) ?)+(exp|expenses|expenditures?|spend(ing)?"
    r"|spent|cons|consumption|inc|pay)( (per|in) \w+)?|spending|expenditures?"
)
UNLIKE_GOODS = re.compile(
    r"age|year|date|time|children|kids|adults|gender|sex|zip( code)?|postcode|group|class"
    r"|weights?|count|elasticity|price|rho|sigma|roh|simga|min|max|sd|size|age (of|in|group)\b.*"
    r"|(household|family|hh|group|class) ?(size|members)|size of .*"
    r"|(number|no|num|n)( of)? (children|kids|adults|people|persons|members)"
    r"|(sum|total|overall|average|avg|mean)\b.*|.* (total|overall)"
    r"|all( (goods|items|products|categories))?"
)
GOODS_HEADER = re.compile(r"goods?\b.*|items?|products?|commodit.*|coicop.*|.*[ck]ategor.*")
NUMBERED_GOOD = re.compile(r"(?i)good|item|product|q\d+_")
FOOD = re.compile(r"(?i)food|nahrung|lebensm|aliment|voeding|livsmed|żywno|питан|食|식료")

_WHICH = (
    r"((total|overall|aggregate|market|available|initial|starting|current|fixed|unit"
    r"|daily|weekly|monthly|yearly|annual) ){0,3}"
)
_END = r"( ?[(\[].{0,40}[)\]])? ?:?"
_HOW = rf"( available)?(( per | an? | each | this | in | for | of | ?/ ?)[\w ]{{1,20}})?{_END}"


def _among_words(words: str) -> str:
    return rf"(.{{1,40}} )?({words})( \D{{1,40}})?{_END}"


_ROW_LABELS = {  # the first that fits decides
    "supply": rf"{_WHICH}(suppl(y|ies)|availability|((amounts?|quantity|quantities|qty|stock"
    rf"|units) )?(available|supplied|in stock|for sale)){_HOW}",
    "subtotal": _among_words("sub[ -]?totals?") + r"|sub[ -]?total\b.*",
    "total": rf"{TOTAL.pattern}|{_among_words('totals?')}|sum of \D+",
    "standard deviation": _among_words(r"(standard|std?\.?) ?dev(iation|\.)?|std|s\.d\."),
    "variance": _among_words("variance"),
    "average": _among_words(r"averages?|avg\.?|mean"),
    "median": _among_words("median"),
    "minimum": _among_words("minimum"),
    "maximum": _among_words("maximum"),
    "count": rf"count|(number|no\.) of (responses|answers|respondents){_END}",
}
_STEMS = (  # every label has one, and it is far quicker to look for
    "suppl|avail|stock|sale|tot|sum|som|gesamt|razem|итого|合|합|dev|std|s.d|varia|ave|avg|mean"
    "|median|imum|count| of |_of_"
)
_ANY_STEM = re.compile(_STEMS)
ALSO_NAMES = {"min": "minimum", "max": "maximum", "sd": "standard deviation", "n": "count"}
UNLIKE_BUYERS = re.compile(
    _among_words(
        "suppl(y|ies)|available|inventory|endowments?|quantity|quantities|qty|overall"
        "|percentile|quartile|(standard|std) error"
    )
    + rf"|{_WHICH}(prices?|costs?|stocks?|capacity|budgets?|amounts?|units|range){_HOW}"
    + r"|all \w+|everyone"
)


def meaning_of(text: str) -> str | None:
    """``supply``, ``total``, ``average`` or another statistic, if `text` is a label for one."""
    if not _ANY_STEM.search(key := text.casefold().replace("_", " ")):
        return None
    return next((meaning for meaning, form in _ROW_LABELS.items() if re.fullmatch(form, key)), None)


def meanings_of(texts: list[str]) -> dict[int, str]:
    """`meaning_of` for those of many texts that have one, by position."""
    joined = "\n".join(texts).casefold()
    likely = dict.fromkeys(texts) if any(stem in joined for stem in _STEMS.split("|")) else {}
    found = {text: meaning for text in likely if (meaning := meaning_of(text))}
    return {i: found[text] for i, text in enumerate(texts) if text in found} if found else {}

"""Fields such as Open, Close and Volume: telling them from tickers, and choosing one."""

import re
from collections.abc import Callable, Mapping
from itertools import product

from instances.prices.words import (
    FIELD_HEADINGS,
    PRICE_HEADINGS,
    RETURN_HEADINGS,
    VAGUE_HEADINGS,
    alternatives,
    plain,
)
from trackbench.errors import InputError, suggestion
from trackbench.text import listed

Headings = Mapping[int, str]
"""By column."""

_FIELD = "|".join(sorted(FIELD_HEADINGS, key=len, reverse=True)).replace(" ", "[ ._]")
_FIELD_LAST = re.compile(rf"(?i)[(']*(?P<ticker>.+?)[._ /:,'-]+(?P<field>{_FIELD})[')]*")
_FIELD_FIRST = re.compile(rf"(?i)[(']*(?P<field>{_FIELD})[._ /:,'-]+(?P<ticker>.+?)[')]*")
_QUALIFIERS = {*FIELD_HEADINGS, "adj", "prev", "pre", "px", "total"}


def are_fields(names: Headings) -> bool:
    words = [plain(name) for name in names.values()]
    known = [word for word in words if word in FIELD_HEADINGS]
    if not any(word in PRICE_HEADINGS or word in RETURN_HEADINGS for word in known):
        return False
    # LOW and OPEN are tickers too, but hardly beside a CLOSE.
    has_bars = len({*known}) >= 3 and any("close" in word for word in known)
    return has_bars or 2 * len(known) >= len(words)


def named_field(names: Headings, wanted: str | None, source: str) -> str | None:
    """The heading that `--price-column` names, if it is here."""
    spellings: list[Callable[[str], str]] = [str, plain]
    for word, spelled in product(alternatives(wanted), spellings):
        found = {name for name in names.values() if spelled(name) == spelled(word) != ""}
        if len(found) > 1:
            raise InputError(
                f"{source}: --price-column may mean {listed(map(repr, sorted(found)))}."
            )
        if found:
            return found.pop()
    return None


def usual_field(names: Headings, holds_returns: bool, place: str) -> str:
    """The field to read where none is named: an adjusted price, or else the first known one."""
    fields = list(dict.fromkeys(names.values()))
    adjusted = [name for name in fields if is_adjusted_price(name)]
    if len(adjusted) == 1 and not holds_returns:
        return adjusted[0]
    has_a_price = any(re.search("close|clos|price|last", plain(name)) for name in fields)
    for word in RETURN_HEADINGS if holds_returns else PRICE_HEADINGS:
        found = [name for name in fields if plain(name) == word]
        if holds_returns:  # "Change" may stand beside "Change %".
            found = [name for name in found if "%" in name] or found
        if len(found) == 1 and not (word in VAGUE_HEADINGS and has_a_price):
            return found[0]
        if found:
            break
    if len(fields) == 1:
        return fields[0]
    raise InputError(
        f"{place}: which of {listed(fields, 20)} is to be read? Choose with --price-column."
    )


def is_adjusted_price(heading: str) -> bool:
    word = plain(heading)
    is_other = re.search("unadj|not adj|factor|open|high|low|vol|pre", word)
    is_price = re.search("close|price|prc|fechamento", word) or word == "adjusted"
    return bool(re.search("adj|ajustad", word) and is_price and not is_other)


def split_compounds(names: Headings) -> tuple[Headings, Headings] | None:
    """Tickers and fields, from headings such as AAA.Close or Close_AAA with several fields."""
    for pattern in (_FIELD_LAST, _FIELD_FIRST):
        found = {n: match for n, name in names.items() if (match := pattern.fullmatch(name))}
        tickers = {column: match["ticker"] for column, match in found.items()}
        fields = {column: match["field"] for column, match in found.items()}
        are_most = 2 * len(found) > len(names)
        are_tickers = not any(plain(ticker) in _QUALIFIERS for ticker in tickers.values())
        has_several_fields = len({plain(name) for name in fields.values()}) > 1
        tickers_repeat = len(set(tickers.values())) < len(tickers)
        if (
            are_most
            and are_tickers
            and has_several_fields
            and tickers_repeat
            and are_fields(fields)
        ):
            return tickers, fields
    return None


def lacking_field(source: str, wanted: str, fields: Headings) -> InputError:
    return InputError(f"{source}: has no column {wanted!r}. {suggestion(wanted, fields.values())}")

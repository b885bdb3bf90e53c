"""Users' names, made to fit a figure and still told apart."""

import textwrap
from collections.abc import Iterable

from trackbench.text import shortened

NAME_WIDTH = 44
"""In characters, of a name in a title, in a legend or beside an axis."""
_WIDTH_OF_NUMBER = len(" [99]")


def fitted(names: Iterable[str], width: int, lines: int = 1) -> dict[str, str]:
    """Each name in about that many lines. One that must be cut ends in its number."""
    most = width * lines
    texts = {}
    for position, name in enumerate(names, start=1):
        text = name
        if len(name) > most:
            text = f"{shortened(name, most - _WIDTH_OF_NUMBER)} [{position}]"
        texts[name] = textwrap.fill(text, width, break_on_hyphens=False) if lines > 1 else text
    return texts

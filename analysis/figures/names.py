"""Users' names, made to fit a figure and still told apart."""

import textwrap
from collections.abc import Iterable

from trackbench.text import shortened


def fitted(names: Iterable[str], width: int, lines: int = 1) -> dict[str, str]:
    """Each name in about that many lines. One that must be cut ends in its number."""
    most, texts = width * lines, {}
    for position, name in enumerate(names, start=1):
        text = name if len(name) <= most else f"{shortened(name, most - 5)} [{position}]"
        texts[name] = textwrap.fill(text, width, break_on_hyphens=False) if lines > 1 else text
    return texts

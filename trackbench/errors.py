"""Faults that the user can mend."""

from collections.abc import Iterable
from difflib import get_close_matches

_MOST_LISTED = 20


class InputError(ValueError):
    """Bad input. The message names the file, the place and the cause."""


class ResultsError(ValueError):
    """A folder or an option that cannot be analysed. The message says which, and why."""


def nearest(word: str, choices: Iterable[str], least_likeness: float = 0.6) -> str | None:
    by_lowercase = {choice.lower(): choice for choice in choices}
    close = get_close_matches(word.lower(), by_lowercase, n=1, cutoff=least_likeness)
    return by_lowercase[close[0]] if close else None


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest of `choices`, or lists them if they are few."""
    distinct = list({choice.lower(): choice for choice in choices}.values())
    are_few = len(distinct) <= _MOST_LISTED
    close = nearest(word, distinct) if are_few else nearest(word, distinct, least_likeness=0)
    if close is None:
        return f"Choose from: {', '.join(distinct)}."
    return f"Did you mean {close!r}?"

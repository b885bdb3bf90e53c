"""Faults that the user can mend."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the file, the place and the cause."""


class ResultsError(ValueError):
    """A folder or an option that cannot be analysed. The message says which, and why."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest of `choices`, or lists them if they are few."""
    by_lowercase = {choice.lower(): choice for choice in choices}
    listed = ", ".join(by_lowercase.values())
    few = len(by_lowercase) <= 20
    nearest = get_close_matches(word.lower(), by_lowercase, n=1, cutoff=0.6 if few else 0.0)
    if nearest:
        return f"Did you mean {by_lowercase[nearest[0]]!r}?"
    return f"Choose from: {listed}."


def missing_extra(feature: str, extra: str, error: ImportError) -> InputError:
    return InputError(
        f"{feature} needs the extra {extra!r} ({error}). "
        f'In the checkout, run: pip install ".[{extra}]"'
    )

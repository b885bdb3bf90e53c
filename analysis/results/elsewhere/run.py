"""One run from elsewhere."""

from dataclasses import dataclass
from typing import Literal

from analysis.results.run import Run

ONE_MACHINE = "one machine"
INFINITE = 1e19
"""Solvers write 1e20, 1e75 or 1e100 for a figure that they do not have."""


@dataclass(kw_only=True)
class ForeignRun(Run):
    """It adds what is needed to hold it to its limit, to audit it and to find its partner.

    Its `run_id` is the file and the line that it came from.
    """

    number: int | None = None
    """Its replicate, once the file or the pairing has given it one."""
    seed_name: str = ""
    status_from: Literal["word", "time", "blank", "vague word"] = "word"
    """A word that says it all; a time alone; an empty cell; or a word that gives no cause.

    After a time alone or a vague word, time_limits.py makes it a timeout if it took the limit.
    """
    sense: Literal[1, -1] | None = None
    """1 for a minimum, and -1 for a maximum."""
    has_no_solution: bool = False
    """Its objective is written as infinite."""
    slack: float = 0.0
    """By how much its objective and bound may be off, as from rounding."""
    claims_nothing: bool = False
    """It is infeasible only under a cutoff, or may be unbounded instead."""

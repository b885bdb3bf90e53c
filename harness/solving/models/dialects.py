"""What the two readers' warnings mean, and where the readers are known to differ."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from harness.solving.models.description import Description

_HARMLESS_FROM_CPLEX = re.compile(
    r"Blank \w+ name changed"
    r"|Binary variables declared with bounds"
    r"|RHS section missing"
    r"|Row '.*' repeats"
    r"|Column '.*' in bound '.*' is (Free|Fixed)"
    r"|truncated"
    # By the format's own rules.
    r"|More than one \w+ (set|vector)"
    r"|changed to minus infinity"
    # A column that is declared and never used. These few words would be of a missed heading.
    r"|Name '(?!(?i:semi|continuous|partial|sos|s1|s2)')[^-+<>=:\d].*' does not exist"
)
_HARMLESS_FROM_HIGHS = re.compile(
    r"with spaces|inconsistent bounds|less than or equal to|appears more than once"
)

INTEGERS_HEADING = re.compile(rb"^[ \t]*(integers?|ints?)(?=[ \t]*\r?$)", re.M | re.I)
ON_INTEGERS = (
    "Under the heading Integers, CPLEX gives a column without bounds an upper bound of 1. Under "
    "Generals it does not."
)

_SECTION_WITH_SETS = re.compile(rb"^(RHS|RANGES|BOUNDS)[ \t\r]*\n((?:[ \t*].*\n|\r?\n)*+)", re.M)
_BOUNDS_WITHOUT_VALUE = (b"FR", b"MI", b"PL", b"BV")


def doubts_of_cplex(warnings: list[str]) -> list[str]:
    return [warning for warning in warnings if not _HARMLESS_FROM_CPLEX.search(warning)]


def doubts_of_highs(warnings: list[str]) -> list[str]:
    return [warning for warning in warnings if not _HARMLESS_FROM_HIGHS.search(warning)]


def with_first_sets_only(mps: bytes) -> bytes:
    """An MPS file may hold several sets of limits, ranges or bounds. The first is the model's."""

    def first_set(section: re.Match[bytes]) -> bytes:
        lines = section[2].splitlines(keepends=True)
        names = [_set_name(section[1], line) for line in lines]
        first = next(filter(None, names), None)
        kept = [line for line, name in zip(lines, names, strict=True) if name in (first, None)]
        return section[0] if len(kept) == len(lines) else section[1] + b"\n" + b"".join(kept)

    return _SECTION_WITH_SETS.sub(first_set, mps)


def _set_name(heading: bytes, line: bytes) -> bytes | None:
    """None for a comment, and for a line that leaves the name blank."""
    words = line.split()
    if line.startswith(b"*") or len(words) < 3:
        return None
    if heading != b"BOUNDS":
        return words[0] if len(words) % 2 else None
    has_name = len(words) >= 4 or (words[0] in _BOUNDS_WITHOUT_VALUE and not words[2][:1].isdigit())
    return words[1] if has_name else None


def corrections(
    cplex: Description, highs: Description, *, is_mps: bool, has_integers_heading: bool
) -> Iterator[tuple[str, Description]]:
    """Each known fault that HiGHS's reading has, in words, and the reading without it so far."""
    if len(cplex.names) != len(highs.names):
        return
    is_freed = (cplex.lower == -np.inf) & (highs.lower == 0) & (highs.upper < 0)
    if is_mps and is_freed.any():
        highs = replace(highs, lower=np.where(is_freed, -np.inf, highs.lower))
        yield "in MPS, a negative upper bound alone frees the lower one", highs

    is_semi_integer = (cplex.kinds == "N") & (highs.kinds == "S")
    if is_mps and is_semi_integer.any():
        highs = replace(highs, kinds=np.where(is_semi_integer, "N", highs.kinds))
        yield "HiGHS takes a semi-integer column for a semi-continuous one", highs

    is_wider = cplex.binaries & ((highs.lower < 0) | (highs.upper > 1))
    if is_wider.any() and not has_integers_heading:  # There it is CPLEX that made them binaries.
        lower = np.where(is_wider, np.maximum(highs.lower, 0), highs.lower)
        upper = np.where(is_wider, np.minimum(highs.upper, 1), highs.upper)
        yield "a binary is 0 or 1, whatever its bounds", replace(highs, lower=lower, upper=upper)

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
    # By the format's own rules.
    r"|More than one \w+ (set|vector)"
    r"|changed to minus infinity"
)
_HARMLESS_IF_WITNESSED = re.compile(r"truncated|Name '.*' does not exist")
_UNUSED_COLUMN = re.compile(r"Name '([A-Za-z_][\w.,()#%]*)' does not exist")
_WORD_OF_A_HEADING = re.compile(
    r"bins?|binary|binaries|bounds?|continuous|end|gen|generals?|int|integers?|partial|s1|s2"
    r"|semis?|sos|st",
    re.I,
)
_HARMLESS_FROM_HIGHS = re.compile(
    r"with spaces|inconsistent bounds|less than or equal to|appears more than once"
)

# `Integers` at the start of a line, unless it begins a row, as in `int + x <= 3`.
_INTEGERS_HEADING = re.compile(
    rb"^[ \t]*(integers?|ints?)(?![^\s\\])(?![ \t]*[-+:<>=])", re.M | re.I
)
_SECTION_WITH_SETS = re.compile(rb"^(RHS|RANGES|BOUNDS)[ \t\r]*\n((?:[ \t*].*\n|\r?\n)*+)", re.M)
_GUROBIS_COMMENT = b"\\ LP format - for model browsing"
# A word with + or - inside it and outside any brackets, such as `flow-in[1]`.
_NAME_WITH_OPERATOR = re.compile(rb"^ .*?(?<= )([^-+\d\s.\[\\][^\s\[(]*[-+][^\s]+)", re.M)
# A comment that is closed, as in `x \* note *\ + y`. To the readers it runs to the line's end.
_TEXT_AFTER_COMMENT = re.compile(rb"\\\*.*\*\\[ \t]*([-+<>=].*)")

# Other text may follow the end. Some of MIPLIB's files have their branching priorities there.
_MPS_END = re.compile(rb"^ENDATA", re.M)
_PART_OF_AN_MPS = re.compile(
    rb"^(ROWS|COLUMNS|RHS|RANGES|BOUNDS|Q[A-Z]+|SOS|INDICATORS|OBJSENSE)\b", re.M
)
_LP_BEGINNING = re.compile(rb"^[ \t]*(max|min)(imi[sz]e|imum)?\b", re.M | re.I)
_LP_END = re.compile(rb"^[ \t]*end[ \t\r]*(\\.*)?\n", re.M | re.I)
# A line with a comparison outside any comment, or one that begins with a section's heading.
_PART_OF_AN_LP = re.compile(
    rb"^(?:[^\\\n]*(?:[<>]|\w *= *[-+.\d]+[ \t\r]*$)"
    rb"|[ \t]*(?:bounds?|gen(?:erals?)?|gin|bin(?:ary|aries)?|int(?:egers?)?|end)\b).*",
    re.M | re.I,
)
_BOUNDS_WITHOUT_VALUE = (b"FR", b"MI", b"PL", b"BV")
_LONGEST_NAME = 254
"""CPLEX cuts a longer one."""


def doubts_of_cplex(warnings: list[str], *, is_witnessed: bool) -> list[str]:
    """`is_witnessed` says that HiGHS read the same model."""

    def is_harmless(warning: str) -> bool:
        if is_witnessed and _HARMLESS_IF_WITNESSED.search(warning):
            return True
        # A column may be declared and never used. But CPLEX says the same of a heading it missed.
        if unused := _UNUSED_COLUMN.search(warning):
            return not _WORD_OF_A_HEADING.fullmatch(unused[1])
        return bool(_HARMLESS_FROM_CPLEX.search(warning))

    return [warning for warning in warnings if not is_harmless(warning)]


def doubts_of_text(text: bytes, names: list[str], *, is_mps: bool) -> Iterator[str]:
    """What both readers would get wrong alike, given the columns' names."""
    ending, part = (_MPS_END, _PART_OF_AN_MPS) if is_mps else (_LP_END, _PART_OF_AN_LP)
    if (end := ending.search(text)) and (rest := part.search(text, end.end())):
        yield f"{_shown(rest[0])} stands after its end, where nothing is read."
    if is_mps:
        return
    for name in filter(_is_a_piece_of_syntax, names):
        yield f"{name!r} is read as the name of a column."
    if rest := _TEXT_AFTER_COMMENT.search(text):
        yield f"{_shown(rest[1])} follows a comment on its line, where nothing is read."
    for name in filter(_WORD_OF_A_HEADING.fullmatch, names):
        if re.search(rb"^[ \t]*%b[ \t\r]*$" % name.encode(), text, re.M):
            yield f"{name!r} is a column, but on a line of its own it is read as a heading."
    # Gurobi sets spaces round its operators, and allows them in a name.
    if _GUROBIS_COMMENT in text[:1000] and (joined := _NAME_WITH_OPERATOR.search(text)):
        yield f"{_shown(joined[1])} is one name to Gurobi, which wrote it, and a sum to others."


def _is_a_piece_of_syntax(name: str) -> bool:
    """The readers take almost anything for a name: `(x`, `y)`, `;`, or a typographer's minus."""
    is_unbalanced = name.count("(") != name.count(")") and len(name) < _LONGEST_NAME
    return is_unbalanced or name.endswith(";") or "\u2212" in name


def with_integers_as_generals(lp: bytes) -> bytes:
    return _INTEGERS_HEADING.sub(b"Generals", lp)


def _shown(text: bytes) -> str:
    return repr(text.strip().decode(errors="replace")[:60])


def linear_part(text: bytes, *, is_mps: bool) -> bytes:
    """Without what HiGHS cannot hold, so that it can at least witness how the rest is read."""
    if is_mps:
        text = re.sub(rb"(?m)^(QCMATRIX|INDICATORS|SOS)\b.*\n([ \t*].*\n)*+", b"", text)
        return with_lazy_rows_as_ordinary(text)
    text = re.sub(rb"\\.*", b"", text)  # Comments.
    if beginning := _LP_BEGINNING.search(text):
        text = text[beginning.start() :]
    if end := _LP_END.search(text):
        text = text[: end.end()]
    text = re.sub(rb"(?im)^[ \t]*(lazy constraints|user cuts)[ \t\r]*$", b"", text)
    text = re.sub(rb"(?im)^[ \t]*sos[ \t\r]*\n(.*:.*\n)*+", b"", text)
    text = re.sub(rb"(?<=[\s:])[^\s:]+ *= *[01] *(<->|->|<-)", b"", text)  # As in `z = 1 ->`.
    # The objective's quadratic terms stay. They are followed by `/ 2`.
    return re.sub(rb"\[[^\]]*+\](?!\s*/)", b"the_quadratic_terms", text)


def with_lazy_rows_as_ordinary(mps: bytes) -> bytes:
    """Their section follows ROWS, so it takes only the removal of its heading."""
    return re.sub(rb"(?m)^(LAZYCONS|USERCUTS)\s*\n", b"", mps)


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
    """None for a comment, and for a line that leaves the name blank.

    A limit's line is [set] row value [row value], and a bound's is kind [set] column [value].
    """
    words = line.split()
    if line.startswith(b"*") or len(words) < 3:
        return None
    if heading != b"BOUNDS":
        return words[0] if len(words) % 2 else None
    has_name = len(words) >= 4 or (words[0] in _BOUNDS_WITHOUT_VALUE and not words[2][:1].isdigit())
    return words[1] if has_name else None


def corrected(
    cplex: Description, highs: Description, *, is_mps: bool
) -> tuple[Description, list[str]]:
    """Return HiGHS's reading without its known faults, and each of those in words."""
    reasons: list[str] = []
    if len(cplex.names) != len(highs.names):
        return highs, reasons
    is_freed = (cplex.lower == -np.inf) & (highs.lower == 0) & (highs.upper < 0)
    if is_mps and is_freed.any():
        highs = replace(highs, lower=np.where(is_freed, -np.inf, highs.lower))
        reasons.append("in MPS, a negative upper bound alone frees the lower one")

    is_semi_integer = (cplex.kinds == "N") & (highs.kinds == "S")
    if is_mps and is_semi_integer.any():
        highs = replace(highs, kinds=np.where(is_semi_integer, "N", highs.kinds))
        reasons.append("HiGHS takes a semi-integer column for a semi-continuous one")

    is_wider = cplex.binaries & ((highs.lower < 0) | (highs.upper > 1))
    if is_wider.any():
        lower = np.where(is_wider, np.maximum(highs.lower, 0), highs.lower)
        upper = np.where(is_wider, np.minimum(highs.upper, 1), highs.upper)
        highs = replace(highs, lower=lower, upper=upper)
        reasons.append("a binary is 0 or 1, whatever its bounds")
    return highs, reasons

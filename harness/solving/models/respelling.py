"""What other writers spell in their own way, respelled for CPLEX with the same meaning."""

import re

_ROWS = re.compile(rb"^ROWS\b", re.M | re.I)
_SENSE = re.compile(rb"^[ \t]*OBJSENSE?\s+(MAX|MIN)\w*[ \t\r]*(?:[$*].*)?\n", re.M | re.I)
_SENSE_AS_CPLEX_WANTS_IT = re.compile(rb"^NAME.*\n(\*.*\n)*OBJSENSE\s*\n +(MAX|MIN)\s*\n", re.M)
_ANY_SENSE_SECTION = re.compile(rb"^[ \t]*OBJSENSE?\b", re.M | re.I)
# These two writers give the sense only in a comment, always in these very words.
_PULP_SENSE = re.compile(rb"^\*SENSE:(Max)imize[ \t\r]*$", re.M)
_CMPL_SENSE = re.compile(rb"\A\* CMPL\b(?:.*\n)*?\* OBJSENSE (MAX)[ \t\r]*$", re.M)

# A name that follows a space or an operator, and has one or more subscripts: x[0], y[a,b].c[1].
_SUBSCRIPTED = re.compile(
    rb"(?<![^\s:*+<>=-])[A-Za-z_\x80-\xff][\w.\x80-\xff]*(?:\[[^\s\[\]^*]*\][\w.\x80-\xff]*)+"
)
_OPERATOR = re.compile(rb"[-+<>=:/]")
_ROUND_BRACKETS = bytes.maketrans(b"[]", b"()")
_LAZY_HEADING = re.compile(rb"^Lazy Constraints( +-?\d)?[ \t]*(\r?\n)", re.M)


def respelled_mps(mps: bytes) -> bytes:
    """CPLEX passes over Gurobi's `OBJSENSE MAX` on one line, and any comment, and minimises."""
    rows = _ROWS.search(mps)
    head = mps[: rows.start()] if rows else b""
    sense = _SENSE.search(head)
    if not _ANY_SENSE_SECTION.search(head):
        sense = _PULP_SENSE.search(head) or _CMPL_SENSE.search(head)
    if not sense or _SENSE_AS_CPLEX_WANTS_IT.search(head):
        return mps
    rest = mps[len(head) :]
    head = _SENSE.sub(b"", head)
    name = re.search(rb"^NAME.*\n", head, re.M)
    before, after = (head[: name.end()], head[name.end() :]) if name else (b"NAME\n", head)
    return before + b"OBJSENSE\n    %b\n" % sense[1].upper() + after + rest


def respelled_lp(lp: bytes) -> bytes:
    return _without_lazy_levels(_with_round_brackets(lp))


def _with_round_brackets(lp: bytes) -> bytes:
    """Gurobi names a column x[0]. To CPLEX, a bracket begins a quadratic term.

    If two names would become one, the text stays as it is, and CPLEX refuses it.
    """
    if b"[" not in lp:
        return lp
    without_comments = re.sub(rb"\\.*", b"", lp)
    old_names = set(_SUBSCRIPTED.findall(without_comments))
    new_names = set(map(_plain_name, old_names))
    if not old_names or len(new_names) < len(old_names):
        return lp
    # A new name must not be in the text already, as x(0) is in `x[0] + 2x(0)`.
    other_words = re.split(rb"[-+<>=:*^\s]", without_comments)
    without_coefficients = (word.lstrip(b"0123456789.") for word in other_words)
    if not new_names.isdisjoint(without_coefficients):
        return lp
    return _SUBSCRIPTED.sub(lambda name: _plain_name(name[0]), lp)


def _plain_name(name: bytes) -> bytes:
    """An operator in a subscript would end the name, so it is written as in a URL: %2D for -."""
    escaped = _OPERATOR.sub(lambda operator: b"%%%02X" % ord(operator[0]), name)
    return escaped.translate(_ROUND_BRACKETS)


def _without_lazy_levels(lp: bytes) -> bytes:
    """Gurobi has a section for each level of laziness, which only says how soon a row is added."""
    headings = list(_LAZY_HEADING.finditer(lp))
    if not any(heading[1] for heading in headings):
        return lp
    first = headings[0]
    last = headings[-1]
    if re.search(rb"^(?!Lazy )\S", lp[first.start() : last.end()], re.M):
        return lp  # Another section may lie between them.

    def merged(heading: re.Match[bytes]) -> bytes:
        line_end = heading[2]
        return b"Lazy Constraints" + line_end if heading.start() == first.start() else line_end

    return _LAZY_HEADING.sub(merged, lp)

"""Which of a table's columns is which of ours."""

import re
from collections.abc import Mapping

from analysis.results.elsewhere.hints import COLUMNS, REQUIRED
from analysis.results.elsewhere.tables.grids import Grid
from trackbench.errors import ResultsError
from trackbench.text import listed

Positions = dict[str, list[int]]
"""By our name for it, where a column stands. Several can make up one name, such as a setting's."""

MOST_HEADINGS_NAMED = 20

_OTHER_HEADINGS = {
    "instance": "problem model name file filename instancename instanceid problemname modelname",
    "setting": "solver solvername algorithm algo method settings config configuration variant "
    "version solverversion",
    "time": "runtime solvetime solvingtime solutiontime walltime wallclock elapsed elapsedtime "
    "totaltime cputime duration",
    "status": "runstatus solvestatus solverstatus termination terminationstatus "
    "terminationcondition found solved success",
    "time_limit": "maxtime",
    "seed": "randomseed",
    "replicate": "rep repeat repetition trial",
    "nodes": "nodecount nnodes numnodes",
    "objective": "obj objval objvalue objectivevalue primalbound",
    "bound": "objbound objectivebound dualbound bestbound",
    "gap": "mipgap",
}
_OURS = {name.replace("_", ""): name for name in COLUMNS}
_THEIRS = {word: name for name, words in _OTHER_HEADINGS.items() for word in words.split()}
_UNITS = {
    "s|secs?|seconds": 1.0,
    "ms|msec|milliseconds": 1e-3,
    r"minutes|(?<=[(\[])mins": 60.0,
    r"hours|(?<=[(\[])(h|hrs?)": 3600.0,
}
_SECONDS_BY_UNIT = {
    re.compile(rf"(?<=\w)[\W_]+(in[\W_]+)?({unit})\W*$", re.IGNORECASE): seconds
    for unit, seconds in _UNITS.items()
}
_ENDS_IN_AN_AMOUNT = re.compile(r"[\s(\[]\d[\d.]* [a-z]+\W*$", re.IGNORECASE)
"""As "cplex (1 h)" does. That is a part of its name, and no unit of the column."""
_MINUTES_OR_MINIMUM = re.compile(r"([(\[]|\bin )min\W*$", re.IGNORECASE)
_JOINABLE = ("instance", "setting", "time")
"""Several columns of times are those of a wide table."""


def squeezed(words: str) -> str:
    """In lower case, and with nothing but letters and digits."""
    return re.sub(r"[\W_]", "", words.lower())


def without_unit(heading: str) -> str:
    if _ENDS_IN_AN_AMOUNT.search(heading):
        return heading
    for unit in _SECONDS_BY_UNIT:
        heading = unit.sub("", heading)
    return heading


def seconds_a_unit(heading: str) -> float | None:
    """None where the heading leaves its unit in doubt."""
    if _ENDS_IN_AN_AMOUNT.search(heading):
        return 1.0
    if _MINUTES_OR_MINIMUM.search(heading):
        return None
    return next(
        (seconds for unit, seconds in _SECONDS_BY_UNIT.items() if unit.search(heading)), 1.0
    )


def meaning_of(heading: str) -> str | None:
    """Our name for a column of this heading."""
    word = squeezed(without_unit(heading))
    return _OURS.get(word) or _THEIRS.get(word)


def count_recognised(cells: list[str], given: Mapping[str, str]) -> int:
    known = {meaning_of(cell) for cell in cells} & set(REQUIRED)
    named = {name for name, heading in given.items() if _named_positions(heading, cells)}
    return len(known | named)


def is_plain(header: list[str]) -> bool:
    """Whether it has our own four headings."""
    return set(REQUIRED) <= set(map(squeezed, header))


def find_columns(grid: Grid, given: Mapping[str, str]) -> Positions:
    """The user's word goes first, then our own headings, and then those that others use."""
    positions = _given_columns(grid, given)
    taken = {position for own in positions.values() for position in own}
    free = {at: heading for at, heading in enumerate(grid.header) if at not in taken}
    for name in COLUMNS:
        if name not in given and (found := _candidates(name, free, grid)):
            positions[name] = found
    return positions


def _candidates(name: str, free: dict[int, str], grid: Grid) -> list[int]:
    ours = [at for at, heading in free.items() if _OURS.get(squeezed(heading)) == name]
    if len(ours) > 1:  # Such as gap beside "gap (%)".
        ours = [at for at in ours if free[at].lower() == name]
        if len(ours) != 1:
            raise ResultsError(f"{grid.path}: has two columns named {name}.")
    # In a file of our own layout, any other column is the user's own affair.
    if ours or is_plain(grid.header):
        return ours
    theirs = [at for at, heading in free.items() if meaning_of(heading) == name]
    if len(theirs) > 1 and name != "setting":
        headings = [free[at] for at in theirs]
        raise ResultsError(
            f"{grid.path}: several columns could be the {name}: {listed(headings)}. Choose one, "
            f"as in --columns {name}={headings[0]}."
        )
    return theirs[:1]


def _given_columns(grid: Grid, given: Mapping[str, str]) -> Positions:
    positions = {}
    for name, heading in given.items():
        if not heading:
            continue
        found = _named_positions(heading, grid.header)
        if not found:
            raise ResultsError(
                f"{grid.path}: has no column {heading!r}, which --columns names. "
                f"It has: {listed(grid.header, MOST_HEADINGS_NAMED)}."
            )
        if len(found) > 1 and name not in _JOINABLE:
            raise ResultsError(f"--columns: {name} must be one column, not {heading!r}.")
        positions[name] = found
    return positions


def _named_positions(written: str, header: list[str]) -> list[int]:
    """Where a heading stands, or each of several that + joins. Empty if any is missing."""
    in_lower_case = [heading.lower() for heading in header]
    for headings in ([written], [part.strip() for part in written.split("+")]):
        if all(heading in header for heading in headings):
            return [header.index(heading) for heading in headings]
        if all(heading.lower() in in_lower_case for heading in headings):
            return [in_lower_case.index(heading.lower()) for heading in headings]
    return []

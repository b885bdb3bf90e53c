"""How a solve of CPLEX's library ended. Its log has the total time, but no status.

So a solve that reached none of its limits is taken to have finished. The node log's last gap says
nothing of that, since the tree is often closed long after that line.
"""

import re

from analysis.results.elsewhere.logs.solve import (
    NUMBER,
    Solve,
    UnreadableLogError,
    finite,
    last,
    last_text,
)
from trackbench.records import Status

TOTAL = r"^Total \(root\+branch&cut\) = +([\d.]+) sec\.(?: \(([\d.]+) ticks\))?$"

_USUAL_GAP = 1e-4
_LAST_DECIMAL = 1e-4
"""The node log rounds to it."""
_NEARLY = 0.99
"""The total leaves out a little of what the limit counts."""
_CLOCK_STEP = 0.01
_NODE_LINE = r"^[ *] *(\d+)[+ ] *\d+ .*(?:%|---)$"
_FIGURES = rf"({NUMBER}) +({NUMBER}|[A-Za-z][A-Za-z ]*: \d+)(?: +\d+)? +(\S+%|---)$"
_INCUMBENT_COLUMN = 34
"""The columns before this one are of the node itself."""
_LIMITS_NOT_SHOWN = (
    "MIP_Limits_Nodes",
    "MIP_Limits_Solutions",
    "MIP_Limits_TreeMemory",
    "MIP_Limits_LowerObjStop",
    "MIP_Limits_UpperObjStop",
)


def infer_ending(solve: Solve, text: str, parameters: dict[str, str]) -> None:
    """The nodes stay unknown, since the node log stops before the search does."""
    total = last(TOTAL, text)
    assert total is not None
    solve.time = float(total[1])
    solve.ticks = finite(total[2])
    solve.is_inferred = True
    solve.hides_its_limits = not parameters and not solve.version
    solve.ending = "Its log has no status."

    _read_node_log(solve, text)
    solve.status = _limit_reached(solve, text, parameters) or _outcome(solve, text)
    solve.slack = _LAST_DECIMAL
    if solve.status == "solved":
        solve.bound = None
        target = _USUAL_GAP if solve.target_gap is None else solve.target_gap
        solve.slack += target * abs(solve.objective or 0.0)
        solve.slack += finite(parameters.get("MIP_Tolerances_AbsMIPGap")) or 0.0


def _read_node_log(solve: Solve, text: str) -> None:
    lines = [found[0] for found in re.finditer(_NODE_LINE, text, re.MULTILINE)]
    for line in reversed(lines):
        if figures := re.search(rf" {_FIGURES}", line[_INCUMBENT_COLUMN:]):
            if solve.objective is None:
                solve.objective = finite(figures[1])
            solve.bound = finite(figures[2])
        if solve.bound is not None:
            return


def _limit_reached(solve: Solve, text: str, parameters: dict[str, str]) -> Status | None:
    if last(r"^CPLEX Error +1001|^Aborted|^MIP status.*(abort|memory)", text):
        return "killed"
    time_limit = solve.time_limit
    if time_limit is not None and (solve.time or 0.0) + _CLOCK_STEP > _NEARLY * time_limit:
        return "time_limit"
    tick_limit = finite(parameters.get("DetTimeLimit"))
    if tick_limit is not None and (solve.ticks or 0.0) >= _NEARLY * tick_limit:
        return "tick_limit"
    for name in _LIMITS_NOT_SHOWN:
        if name in parameters and not _has_closed_its_gap(solve, text):
            raise UnreadableLogError(f"it has no status, and does not show whether {name} ended it")
    return None


def _has_closed_its_gap(solve: Solve, text: str) -> bool:
    percent = finite(last_text(r"^[ *].* ([\d.]+)%$", text))
    target = _USUAL_GAP if solve.target_gap is None else solve.target_gap
    return percent is not None and percent / 100 <= target


def _outcome(solve: Solve, text: str) -> Status:
    if last(r"(?i)unbounded|dual infeasible", text):
        raise UnreadableLogError("it has no status, and its model may be unbounded")
    if solve.objective is not None or last(r"^(Found incumbent|All rows and columns elim)", text):
        return "solved"
    if last(r"(?i)infeasib| cutoff ", text):
        return "infeasible"
    raise UnreadableLogError(
        "it has no status, and shows neither a solution nor that there is none"
    )

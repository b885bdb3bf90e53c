"""SCIP's logs, from its shell or any of its interfaces. Only the shell shows the parameters."""

import re
from pathlib import PureWindowsPath

from analysis.results.elsewhere.logs.solve import (
    CUTOFF,
    NUMBER,
    Solve,
    finite,
    last,
    last_text,
    plain_values,
    split_after,
    split_before,
    without,
)
from trackbench.records import Status

_BANNER = r"SCIP version (\d[\d.]*)"
_BEGINNING = r"^(?:presolving:|original problem has \d+ variables)"
SIGN = f"^{_BANNER}|{_BEGINNING}|^SCIP Status +:"

_RESULT = (
    r"^SCIP Status +: (?P<status>.+)\n"
    r"Solving Time \(sec\) *: (?P<time>[\d.]+)\n"
    r"Solving Nodes +: (?P<nodes>\d+)(?: \(total of (?P<all_nodes>\d+) nodes.*)?\n"
    rf"Primal Bound +: (?P<objective>{NUMBER})(?P<remark>.*)\n"
    rf"Dual Bound +: (?P<bound>{NUMBER})\n"
)
_STATISTICS = (
    r"^SCIP Status +: (?P<status>.+)\nTotal Time +:.*\n +solving +: +(?P<time>[\d.]+)\n(?:.*\n)*?"
    r"  nodes +: +(?P<nodes>\d+).*\n(?:.*\n)*?"
    r"  nodes \(total\) +: +(?P<all_nodes>\d+).*\n(?:.*\n)*?"
    r"  Primal Bound +: +(?P<objective>\S+)(?P<remark>.*)\n  Dual Bound +: +(?P<bound>\S+)\n"
)
"""It has the same figures, and is all that is kept of a quiet solve."""
_STATUSES: list[tuple[str, Status]] = [
    ("optimal solution found|gap limit reached", "solved"),
    ("time limit reached", "time_limit"),
    (r"\[infeasible", "infeasible"),
    (r"\[unbounded", "unbounded"),
    ("memory limit reached|user interrupt|termination signal", "killed"),
    ("limit reached", "other_limit"),
]
_SEEDS = ("randomization/randomseedshift", "randomization/permutationseed", "randomization/lpseed")
_INCIDENTAL = (
    "^(display|table|visual|vbc|write|timing|memory)/|^limits/(time|memory|nodes|totalnodes)$"
    "|^randomization/.*seed|^misc/(referencevalue|permutationseed)"
)
_USER_FILE = "file"


def read(text: str) -> list[Solve]:
    before, *sessions = split_before(_BANNER.replace("(", "(?:"), text)
    if last(SIGN, before):
        sessions.insert(0, before)
    return [solve for session in sessions for solve in _read_session(session)]


def _read_session(session: str) -> list[Solve]:
    """A session's parameters hold until they are changed."""
    version = last_text(f"^{_BANNER}", session) or ""
    pieces = split_after(_RESULT, session)
    if len(pieces) > 1 and not last(_BEGINNING, pieces[-1]):
        statistics = pieces.pop()
        pieces[-1] += statistics
    solves = []
    parameters: dict[str, str] = {}
    for piece in pieces:
        parameters |= _parameters(piece)
        solve = _described(piece, parameters, version)
        _read_result(solve, piece)
        solves.append(solve)
    return solves


def _parameters(text: str) -> dict[str, str]:
    """The shell names a file of parameters without showing them, so the name stands for them."""
    parameters = plain_values(re.findall(r"(?m)^(\w+(?:/[\w-]+)+) = (.+)$", text))
    file = last_text(r"^(?:loaded|reading user) parameter file <(.+)>", text)
    if file and "\nnon-default parameter settings:" not in text:
        parameters[_USER_FILE] = PureWindowsPath(file).name
    return parameters


def _described(text: str, parameters: dict[str, str], version: str) -> Solve:
    seeds = [parameters.get(name, "0") for name in _SEEDS]
    return Solve(
        solver="scip",
        version=version,
        model=last_text(r"^read problem <(.+)>$", text),
        size=last_text(r"^original problem has (\d+ variables)", text) or "",
        parameters=without(_INCIDENTAL, parameters),
        seed=None if set(seeds) == {"0"} else "/".join(seeds),
        time_limit=finite(parameters.get("limits/time")),
        target_gap=finite(parameters.get("limits/gap")),
        has_begun=bool(last(r"^(presolving:|SCIP Status)", text)),
    )


def _read_result(solve: Solve, text: str) -> None:
    result = last(_RESULT, text) or last(_STATISTICS, text)
    if result is None:
        return
    solve.end(result["status"], _STATUSES)
    solve.time = float(result["time"])
    solve.nodes = int(result["all_nodes"] or result["nodes"])
    solve.bound = finite(result["bound"])
    primal_bound = finite(result["objective"])
    if "objective limit" not in result["status"] + result["remark"]:
        solve.objective = primal_bound
    elif primal_bound is not None:  # It is then the user's limit, and no solution's value.
        solve.parameters[CUTOFF] = "given"
    if sense := last_text(
        r"^  Objective(?: sense)? *: (m..)imize", text.partition("Presolved P")[0]
    ):
        solve.sense = 1 if sense == "min" else -1

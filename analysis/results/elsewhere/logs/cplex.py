"""CPLEX's logs. The Interactive Optimizer ends a solve with its status. The library does not."""

import re

from analysis.results.elsewhere.logs.cplex_library import TOTAL, infer_ending
from analysis.results.elsewhere.logs.solve import (
    CUTOFF,
    NUMBER,
    Solve,
    UnreadableLogError,
    finite,
    last,
    last_text,
    plain_values,
    split_after,
    split_before,
    without,
)
from trackbench.records import Status

_SESSION = r"Welcome to IBM.* CPLEX.* Interactive Optimizer |Log started \(V"
_VERSION = rf"^(?:{_SESSION}|Version identifier: )(\d[\d.]*)"
_BEGINNING = r"^(?:Tried aggregator |(?:MIP |LP )?Presolve |Found incumbent |Root node proc)"
_MODEL = r"^Problem '(.+)' read\.$"
SIGN = rf"{_VERSION}|^CPXPARAM_\w+ |^Tried aggregator |{TOTAL}|^Solution time = "

_RESULT = (
    r"^(?P<method>[\w ]+) - (?P<status>.+?)(?::  Objective = +(?P<objective>\S+))?\.?\n"
    r"(?P<between>(?:.*\n){0,3}?)"
    r"Solution time = +(?P<time>[\d.]+) sec\.(?P<counts>.*)\n"
    r"(?:Deterministic time = +(?P<ticks>[\d.]+) ticks)?"
)
_STATUSES: list[tuple[str, Status]] = [
    ("deterministic time limit", "tick_limit"),
    ("time limit", "time_limit"),
    ("memory|aborted", "killed"),
    ("error|unscaled infeas|numeric|non-optimal", "error"),
    ("limit", "other_limit"),
    ("optimal", "solved"),
    ("infeasible", "infeasible"),
    ("unbounded", "unbounded"),
]
_INCIDENTAL = (
    "^(RandomSeed|(Det)?TimeLimit|ClockType|WorkDir|MIP_Interval|MIP_Limits_(Nodes|TreeMemory))$"
    "|^(Read|Output)_|Display|Cutoff$"
)
_ECHOED = {
    "time limit in seconds": "TimeLimit",
    "mixed integer optimality gap tolerance": "MIP_Tolerances_MIPGap",
    "seed to initialize the random number generator": "RandomSeed",
}
"""Releases before 12.6 list no parameters, and only the shell's echo of a change shows them."""


def read(text: str) -> list[Solve]:
    text = re.sub(r"(?m)^(?:CPLEX> ?)+", "", text)
    if last(r"\d,\d+ sec\.", text):  # The library follows the locale of the program around it.
        text = re.sub(r"(?<=\d),(?=\d)", ".", text)
    solves: list[Solve] = []
    for session in split_before(_SESSION, text):
        if last(f"^(?:{_SESSION})|^Solution time = ", session):
            solves += _read_shell(session)
        elif last(SIGN, session):
            solves += _read_library(session)
    # Opening a log file in the shell begins a session of its own, in which nothing may be solved.
    return [solve for solve in solves if solve.has_begun or solve.model] or solves[:1]


def _pieces(ending: str, session: str) -> list[str]:
    """A piece for each solve. What follows the last ending is one only if a solve begins there."""
    *pieces, rest = split_after(ending, session)
    if not pieces or last(f"{_BEGINNING}|{_MODEL}", rest):
        pieces.append(rest)
    return pieces


def _read_shell(session: str) -> list[Solve]:
    version = last_text(_VERSION, session) or ""
    solves: list[Solve] = []
    for piece in _pieces(_RESULT, session):
        solve = _described(piece, _parameters(piece), version)
        result = last(_RESULT, piece)
        if result:
            _read_result(solve, result)
        if solves and solve.model is None:
            if "problem relaxed to" in piece:  # PuLP fixes the integers, to get the duals.
                continue
            solve.model = solves[-1].model
            solve.continues = solve.is_mip and solves[-1].is_mip and result is not None
        solves.append(solve)
    return solves


def _read_library(session: str) -> list[Solve]:
    solves: list[Solve] = []
    for piece in _pieces(TOTAL, session):
        parameters = _parameters(piece)
        solve = _described(piece, parameters, last_text(_VERSION, piece) or "")
        if last(TOTAL, piece):
            infer_ending(solve, piece, parameters)
        elif parameters.get("MIP_Display") == "0" or _is_of_an_lp(piece):
            if solves:
                continue
            raise UnreadableLogError("CPLEX's library logs no ending for an LP or a quiet solve")
        solves.append(solve)
    return solves


def _is_of_an_lp(text: str) -> bool:
    has_lp_lines = last(r"(?i)^(No |Reduced )?[LQ]P (presolve|has)|^Iteration log|^Barrier", text)
    return bool(has_lp_lines) and not last(r"^(Reduced )?MI\w*P ", text)


def _parameters(text: str) -> dict[str, str]:
    if listed := re.findall(r"(?m)^CPXPARAM_(\w+) +(\S.*)$", text):
        return plain_values(listed)
    echoed = re.findall(r"(?m)^New value for (.+): (.+)$", text)
    return plain_values((_ECHOED.get(words, words), value) for words, value in echoed)


def _described(text: str, parameters: dict[str, str], version: str) -> Solve:
    solve = Solve(
        solver="cplex",
        version=version,
        model=last_text(_MODEL, text),
        parameters=without(_INCIDENTAL, parameters),
        seed=parameters.get("RandomSeed"),
        time_limit=finite(parameters.get("TimeLimit")),
        target_gap=finite(parameters.get("MIP_Tolerances_MIPGap")),
        has_begun=bool(last(f"{_BEGINNING}|^Solution time = ", text)),
    )
    if any(name.endswith("Cutoff") for name in parameters):
        solve.parameters[CUTOFF] = "given"
    if sense := last_text(r"^Problem is a (m..)imization problem", text):
        solve.sense = 1 if sense == "min" else -1
    return solve


def _read_result(solve: Solve, result: re.Match[str]) -> None:
    solve.end(result["status"], _STATUSES)
    solve.time = float(result["time"])
    solve.ticks = finite(result["ticks"])
    nodes = last_text(r"Nodes = (\d+)", result["counts"])
    solve.nodes = None if nodes is None else int(nodes)
    solve.is_mip = nodes is not None or result["method"] == "MIP"
    if solve.status in ("infeasible", "unbounded"):
        return
    if solve.is_mip or solve.status == "solved":
        solve.objective = finite(result["objective"])
    solve.bound = finite(last_text(rf"^Current MIP best bound = +({NUMBER})", result["between"]))
    if solve.bound is None and solve.status == "solved":
        solve.bound = solve.objective

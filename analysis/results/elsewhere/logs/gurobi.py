"""Gurobi's logs, from gurobi_cl or any of its interfaces.

gurobi-logtools is not used. It would add plotly, IPython and Jupyter's widgets to every
installation, for the dozen lines of a log that are needed here.
"""

import re

from analysis.results.elsewhere.logs.solve import (
    CUTOFF,
    NUMBER,
    Solve,
    UnreadableLogError,
    finite,
    last,
    last_text,
    plain_values,
    split_before,
    without,
)
from trackbench.records import Status

_VERSION = r"^Gurobi (?:Optimizer version |Compute Server Worker version )?(\d+\.\d+\.\d+) "
_BEGINNING = r"Optimize a model with "
SIGN = rf"{_VERSION}|^{_BEGINNING}|^Set parameter \w+ to value "

_TICKS_A_WORK_UNIT = 1000
_NEW_SESSION = r"^Gurobi .* logging started "
_MODEL = r"^Read \w+ format model from file (.+)$"
_SPENT = r"([\d.]+) seconds(?: \(([\d.]+) work units\))?\n"
_MIP_TIME = rf"^Explored (\d+) nodes \(.*\) in {_SPENT}"
_LP_TIME = rf"^(?:Solved|Stopped|.* solved model|.* performed) .*iterations (?:and|in) {_SPENT}"
_STATUSES: list[tuple[str, Status]] = [
    ("Optimal solution found|Optimal objective", "solved"),
    ("Time limit reached", "time_limit"),
    ("Work limit reached", "tick_limit"),
    ("Memory limit reached|Out of memory|Solve interrupted", "killed"),
    (r"\w+ limit reached|Optimization achieved user objective limit", "other_limit"),
    ("Model is infeasible(?: or unbounded)?|Infeasible (?:or unbounded )?model", "infeasible"),
    ("Model objective exceeds cutoff|Objective cutoff exceeded", "infeasible"),
    ("Model is unbounded|Unbounded model", "unbounded"),
    ("Sub-optimal termination|First-order optimal solution", "other_limit"),
    ("Numeric error|Numerical trouble encountered", "error"),
]
_ENDING = "^(" + "|".join(pattern for pattern, _ in _STATUSES) + ")"
_INCIDENTAL = (
    "^(Seed|(Time|Work|Node|Mem|SoftMem)Limit|Cutoff|OutputFlag|LogToConsole|DisplayInterval)$"
    "|File|^(WLS|CS|Cloud|Server|Worker)|License|Token|Username|ComputeServer|JobID"
)


def read(text: str) -> list[Solve]:
    """A solve's model and parameters stand before its beginning, after the solve before it."""
    pieces = split_before(_BEGINNING, text)
    bodies = pieces[1:]
    solves: list[Solve] = []
    parameters: dict[str, str] = {}
    version = ""
    for piece_before, body in zip(pieces, bodies or [""], strict=False):
        parameters = _parameters(piece_before, parameters)
        version = last_text(_VERSION, piece_before) or version
        solve = _described(piece_before, parameters, version)
        _read_body(solve, body)
        if solve.continues and solves:
            solve.model = solves[-1].model
        solves.append(solve)
    if bodies and _prepares_another_solve(bodies[-1]):  # It never began.
        solves.append(Solve(solver="gurobi", version=version, model=last_text(_MODEL, bodies[-1])))
    return solves


def _prepares_another_solve(body: str) -> bool:
    """Gurobi appends to an old log, so a later run that died would leave an old result standing."""
    return bool(last(_MODEL, body) or last(_NEW_SESSION, body)) and "IIS" not in body


def _parameters(header: str, earlier: dict[str, str]) -> dict[str, str]:
    """Recent releases list them all. The others show only each change."""
    if listing := last(r"^Non-default parameters:\n((?:.+\n)*)", header):
        return plain_values(re.findall(r"(?m)^(\w+) +(.+)$", listing[1]))
    change = r"(?m)^(?:Set|Changed value of) parameter (\w+) to (?:value )?(.+)$"
    changes = plain_values(re.findall(change, header))
    starts_anew = last(_NEW_SESSION, header) or last(_MODEL, header)
    return changes if starts_anew else earlier | changes


def _described(header: str, parameters: dict[str, str], version: str) -> Solve:
    solve = Solve(
        solver="gurobi",
        version=version,
        model=last_text(_MODEL, header),
        parameters=without(_INCIDENTAL, parameters),
        seed=parameters.get("Seed"),
        time_limit=finite(parameters.get("TimeLimit")),
        target_gap=finite(parameters.get("MIPGap")),
    )
    if "Cutoff" in parameters:
        solve.parameters[CUTOFF] = "given"
    return solve


def _read_body(solve: Solve, body: str) -> None:
    if "\nMulti-objectives: " in body:
        raise UnreadableLogError("it solves for several objectives")
    first_line = body.partition("\n")[0]
    solve.has_begun = bool(body)
    solve.size = last_text(r"with (\d+ rows, \d+ columns) and", first_line) or ""
    solve.continues = "\nContinuing optimization" in body
    if first_line.endswith("(Max)"):
        solve.sense = -1
    elif first_line.endswith("(Min)"):
        solve.sense = 1
    solve.is_mip = bool(last(r"^(Variable types:|Explored |Solving as a MIP)", body))

    ending = last_text(_ENDING, body)
    if ending is None:
        return
    if solve.is_mip:
        spent = last(_MIP_TIME, body)
        figures = last(r"^Best objective (\S+), best bound (\S+), gap (?:-|\S+%)$", body)
        if spent is None or figures is None:
            return
        solve.nodes = int(spent[1])
        solve.objective = finite(figures[1])
        solve.bound = finite(figures[2])
    else:
        spent = last(_LP_TIME, body)
        solve.objective = finite(last_text(rf"^Optimal objective +({NUMBER})\n", body))
        solve.bound = solve.objective
        if spent is None:
            return
    seconds, work = spent.groups()[-2:]
    solve.end(ending, _STATUSES)
    solve.time = float(seconds)
    solve.ticks = None if work is None else float(work) * _TICKS_A_WORK_UNIT

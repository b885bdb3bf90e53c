"""HiGHS's logs, from its command or any of its interfaces. Only the command shows the options."""

import re

from analysis.results.elsewhere.logs.solve import (
    CUTOFF,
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

_BANNER = "Running HiGHS "
_SIZE = r"^(?:MIP|LP|QP) +(?:(\S.*?) )?has (\d+ rows; \d+ cols)"
_BEGINNING = rf"{_SIZE}|^Presolving model$|^Solving MIP model with"
SIGN = f"^{_BANNER}|{_SIZE}|^Solving report$"

_MIP_REPORT = r"^Solving report\n(?:  .*\n)*?  Nodes +(\d+)\n"
_LP_TIME = r"^HiGHS run time *: +([\d.]+)\n"
_STATUSES: list[tuple[str, Status]] = [
    ("^Optimal", "solved"),
    ("time limit", "time_limit"),
    ("memory limit|interrupt", "killed"),
    ("infeasible|bound on objective", "infeasible"),
    ("unbounded", "unbounded"),
    ("limit|target", "other_limit"),
    ("error|unknown|not set", "error"),
]
_INCIDENTAL = (
    "^(random_seed|time_limit|mip_max_nodes|objective_bound|output_flag)$|_file$|^(log|write)_"
    "|report_level|logging_interval"
)


def read(text: str) -> list[Solve]:
    solves = []
    for session in split_before(_BANNER, text):
        if last(SIGN, session):
            solves += _read_session(session)
    return solves


def _read_session(session: str) -> list[Solve]:
    version = last_text(rf"^{_BANNER}(\d[\d.]*)", session) or ""
    options = plain_values(re.findall(r"(?m)^Set option (\w+) to (.+)$", session))
    # The command follows the report of a MIP with that of an LP, which repeats it.
    first, *later = split_after(f"{_MIP_REPORT}|{_LP_TIME}", session)
    pieces = [first, *(piece for piece in later if last(f"{_BEGINNING}|{_MIP_REPORT}", piece))]
    return [_solve(piece, options, version) for piece in pieces]


def _solve(text: str, options: dict[str, str], version: str) -> Solve:
    size = last(_SIZE, text)
    name = last_text(r"^(?:  Model  |Model name +:) +(\S.*)\n", text)
    solve = Solve(
        solver="highs",
        version=version,
        model=name or (size[1] if size else None),
        size=size[2] if size else "",
        parameters=without(_INCIDENTAL, options),
        seed=options.get("random_seed"),
        time_limit=finite(options.get("time_limit")),
        target_gap=finite(options.get("mip_rel_gap")),
        has_begun=bool(last(f"{_BEGINNING}|^Solving report", text)),
    )
    if "objective_bound" in options:
        solve.parameters[CUTOFF] = "given"
    if report := last(_MIP_REPORT, text):
        _read_mip_report(solve, report[0])
    elif seconds := last_text(_LP_TIME, text):
        _read_lp_report(solve, text, float(seconds))
    return solve


def _read_mip_report(solve: Solve, report: str) -> None:
    def entry(name: str) -> str | None:
        return last_text(rf"^  {name} +(\S+)", report)

    solve.time = finite(entry("Timing"))
    if solve.time is None:
        return
    solve.end(last_text(r"^  Status +(.+)$", report) or "", _STATUSES)
    solve.nodes = int(entry("Nodes") or 0)
    solve.objective = finite(entry("Primal bound"))
    solve.bound = finite(entry("Dual bound"))
    # It is the only place where an interface's log shows the target.
    if percent := finite(last_text(r"\(tolerance: (\S+)%\)", report)):
        solve.target_gap = percent / 100


def _read_lp_report(solve: Solve, text: str, seconds: float) -> None:
    solve.end(last_text(r"^Model +status *: (.+)$", text) or "", _STATUSES)
    solve.is_mip = False
    solve.time = seconds
    if solve.status == "solved":  # An unfinished LP's objective is that of an infeasible point.
        solve.objective = finite(last_text(r"^Objective value *: +(\S+)", text))
        solve.bound = solve.objective

"""What a solver's log says of its root node, its presolve and its cuts."""

import re
from dataclasses import dataclass
from pathlib import Path

from trackbench.solver_names import without_release


@dataclass(frozen=True)
class LogFacts:
    """None where the log does not say."""

    root_seconds: float | None = None
    """Everything before the first branch."""
    relaxation_seconds: float | None = None
    rows_removed: int | None = None
    columns_removed: int | None = None
    cuts: dict[str, int] | None = None


def read_log(record: str) -> str:
    """From the path of the run's record. Empty if the log is gone."""
    path = Path(record)
    try:
        log = path.parents[2] / "logs" / path.parent.name / f"{path.stem}.log"
        return log.read_bytes().decode(errors="replace")
    except OSError:
        return ""


def log_facts(solver: str, log: str) -> LogFacts:
    parse = {"cplex": _cplex, "gurobi": _gurobi, "scip": _scip}.get(without_release(solver))
    return parse(log) if parse else LogFacts()


def _last(pattern: str, text: str) -> float | None:
    found = re.findall(pattern, text)
    return float(found[-1]) if found else None


def _cplex(log: str) -> LogFacts:
    root_seconds = _last(r"Root node processing.*\n\s*Real time\s*=\s*([\d.]+)", log)
    if root_seconds is None:
        return LogFacts()
    # A restart presolves again, and so does a start's repair; neither is the model's presolve.
    # From mip.display 4 on, the root LP's own presolve is logged too, after the parallel mode.
    presolve = re.split(r"Parallel mode:|Root relaxation solution|\n\s+Nodes\s+Cuts/", log)[0]
    removed = re.findall(r"Presolve eliminated (\d+) rows and (\d+) columns", presolve)
    merged = sum(map(int, re.findall(r"Aggregator did (\d+) substitutions", presolve)))
    is_told = removed or merged or "Parallel mode:" in log  # A quiet log tells nothing.
    cuts = re.findall(r"(?m)^(\w.*) cuts applied:\s+(\d+)", log)
    return LogFacts(
        root_seconds=root_seconds,
        relaxation_seconds=_last(r"Root relaxation solution time = ([\d.]+)", log),
        rows_removed=merged + sum(int(rows) for rows, _ in removed) if is_told else None,
        columns_removed=merged + sum(int(columns) for _, columns in removed) if is_told else None,
        cuts={kind: int(count) for kind, count in cuts},
    )


def _gurobi(log: str) -> LogFacts:
    if "\nExplored " not in log:
        return LogFacts()
    presolve = log.partition("Root relaxation")[0]
    removed = re.findall(r"Presolve removed (\d+) rows and (\d+) columns", presolve)
    rows, columns = removed[-1] if removed else (0, 0)
    planes = log.partition("Cutting planes:\n")[2].partition("\n\n")[0]
    cuts = re.findall(r"(?m)^\s+(.+): (\d+)$", planes)
    return LogFacts(
        relaxation_seconds=_last(r"Root relaxation:.* ([\d.]+) seconds", log),
        rows_removed=int(rows),
        columns_removed=int(columns),
        cuts={kind: int(count) for kind, count in cuts if kind != "Lazy constraints"},
    )


def _scip(log: str) -> LogFacts:
    found = re.search(r"(\d+) deleted vars, (\d+) deleted constraints", log)
    if found is None:
        return LogFacts()
    return LogFacts(rows_removed=int(found[2]), columns_removed=int(found[1]))

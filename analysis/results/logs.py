"""What a solver's log says of its root node, its presolve and its cuts."""

import re
from dataclasses import dataclass
from pathlib import Path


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
    parse = {"cplex": _cplex, "gurobi": _gurobi, "scip": _scip}.get(solver)
    return parse(log) if parse else LogFacts()


def _last(pattern: str, text: str) -> float | None:
    found = re.findall(pattern, text)
    return float(found[-1]) if found else None


def _cplex(log: str) -> LogFacts:
    root = _last(r"Root node processing.*\n\s*Real time\s*=\s*([\d.]+)", log)
    if root is None:
        return LogFacts()
    # A restart presolves again, and so does a start's repair; neither is the model's presolve.
    # From mip.display 4 on, the root LP's own presolve is logged too, after the parallel mode.
    before = re.split(r"Parallel mode:|Root relaxation solution|\n\s+Nodes\s+Cuts/", log)[0]
    removed = re.findall(r"Presolve eliminated (\d+) rows and (\d+) columns", before)
    merged = sum(map(int, re.findall(r"Aggregator did (\d+) substitutions", before)))
    rows: int | None
    columns: int | None
    rows, columns = (merged + sum(int(pair[side]) for pair in removed) for side in (0, 1))
    if not removed and not merged and "Parallel mode:" not in log:  # It is too quiet to tell.
        rows = columns = None
    cuts = {kind: int(n) for kind, n in re.findall(r"(?m)^(\w.*) cuts applied:\s+(\d+)", log)}
    relaxation = _last(r"Root relaxation solution time = ([\d.]+)", log)
    return LogFacts(root, relaxation, rows, columns, cuts)


def _gurobi(log: str) -> LogFacts:
    if "\nExplored " not in log:
        return LogFacts()
    before = log.partition("Root relaxation")[0]
    removed = re.findall(r"Presolve removed (\d+) rows and (\d+) columns", before) or [(0, 0)]
    planes = log.partition("Cutting planes:\n")[2].partition("\n\n")[0]
    cuts = {kind: int(n) for kind, n in re.findall(r"(?m)^\s+(.+): (\d+)$", planes)}
    cuts.pop("Lazy constraints", None)
    relaxation = _last(r"Root relaxation:.* ([\d.]+) seconds", log)
    return LogFacts(None, relaxation, int(removed[-1][0]), int(removed[-1][1]), cuts)


def _scip(log: str) -> LogFacts:
    found = re.search(r"(\d+) deleted vars, (\d+) deleted constraints", log)
    return LogFacts(None, None, int(found[2]), int(found[1])) if found else LogFacts()

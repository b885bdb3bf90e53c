"""Root time, presolve's reductions and cuts, compared between the settings."""

import pandas as pd

from analysis.rendering.table import Cell, Rows, Table, number
from analysis.results.logs import LogFacts, log_facts, read_log
from analysis.statistics.charges import by_machine
from analysis.study import Study

_MOST_LOGS = 10_000
FORMATS = {
    "Root node (s)": ".2f",
    "Root relaxation (s)": ".2f",
    "Rows removed": ",.1f",
    "Columns removed": ",.1f",
    "Cuts": ",.1f",
}


def figures_of(facts: LogFacts) -> list[float | None]:
    """In the order of `FORMATS`."""
    cuts = None if facts.cuts is None else sum(facts.cuts.values())
    return [
        facts.root_seconds,
        facts.relaxation_seconds,
        facts.rows_removed,
        facts.columns_removed,
        cuts,
    ]


def log_tables(study: Study) -> list[Table]:
    with_logs = study.complete.dropna(subset="path")
    found = (_table(study, machine, runs) for machine, runs in by_machine(with_logs))
    return [table for table in found if table]


def _table(study: Study, machine: str, every_run: pd.DataFrame) -> Table | None:
    """None if the logs give no figure."""
    runs = _as_many_as_can_be_read(every_run)
    logs = zip(runs["solver"], map(read_log, runs["path"]), strict=True)
    read = [figures_of(log_facts(solver, log)) for solver, log in logs]
    figures = pd.DataFrame(read, runs.index, list(FORMATS), dtype=float)
    means = figures.groupby([runs["instance"], runs["setting"]]).mean().dropna(how="all")
    if means.empty:
        return None

    settings = list(study.results.settings)
    rows: Rows = [[label] for label in [*settings, "(instances)"]]
    for name, spec in FORMATS.items():
        # A figure covers the instances on which every setting that ever gives it does.
        covered = means[name].unstack().dropna(axis=1, how="all").dropna()
        column: list[Cell] = [number(covered.mean().get(setting), spec) for setting in settings]
        column.append(0 if covered.empty else len(covered))
        for row, cell in zip(rows, column, strict=True):
            row.append(cell)
    notes = [
        "Means over the instances. The root node is everything before the first branch; rows and "
        "columns are those that presolve removed; cuts are those applied. Not every solver's log "
        "gives every figure."
    ]
    if len(runs) < len(every_run):
        notes.append("There are too many logs to read, so this is of each one's first replicate.")
    return Table(study.title("From the solvers' logs", machine), ["Setting", *FORMATS], rows, notes)


def _as_many_as_can_be_read(runs: pd.DataFrame) -> pd.DataFrame:
    if len(runs) <= _MOST_LOGS:
        return runs
    first_replicates = runs.drop_duplicates(["instance", "setting"])
    most_instances = max(1, _MOST_LOGS // runs["setting"].nunique())
    instance_numbers, _ = first_replicates["instance"].factorize()
    return first_replicates[instance_numbers < most_instances]

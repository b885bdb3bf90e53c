"""Root time, presolve's reductions and cuts, compared between the settings."""

import pandas as pd

from analysis.rendering.table import Rows, Table, number
from analysis.results.logs import LogFacts, log_facts, read_log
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
    complete = study.complete.dropna(subset="path")
    found = (_table(study, machine, runs) for machine, runs in complete.groupby("machine"))
    return [table for table in found if table.rows]


def _table(study: Study, machine: str, runs: pd.DataFrame) -> Table:
    first = runs.drop_duplicates(["instance", "setting"])
    most = max(1, _MOST_LOGS // first["setting"].nunique())
    runs = runs if len(runs) <= _MOST_LOGS else first[first["instance"].factorize()[0] < most]
    read = [figures_of(log_facts(run.solver, read_log(run.path))) for run in runs.itertuples()]
    facts = pd.DataFrame(read, runs.index, list(FORMATS), dtype=float)
    means = facts.groupby([runs["instance"], runs["setting"]]).mean().dropna(how="all").unstack()
    if means.empty:
        return Table("", [], [])
    # A figure covers the instances on which every setting that ever gives it does.
    by_figure = {name: means[name].dropna(axis=1, how="all").dropna() for name in FORMATS}
    rows: Rows = [
        [setting, *(number(by_figure[n].mean().get(setting), spec) for n, spec in FORMATS.items())]
        for setting in study.results.settings
    ]
    rows.append(["(instances)", *(len(own) * (not own.empty) for own in by_figure.values())])
    notes = [
        "Means over the instances. The root node is everything before the first branch; rows and "
        "columns are those that presolve removed; cuts are those applied. Not every solver's log "
        "gives every figure."
    ]
    if len(runs) < (study.complete["machine"] == machine).sum():
        notes.append("There are too many logs to read, so this is of each one's first replicate.")
    return Table(study.title("From the solvers' logs", machine), ["Setting", *FORMATS], rows, notes)

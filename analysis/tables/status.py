"""The tables of `analysis.status`. It imports little, so as to answer while the cores are busy."""

import time

import pandas as pd

from analysis.rendering.table import Cell, Rows, Table, ratio_cells
from analysis.results.folder import read_folder, read_records
from analysis.results.runs import Folders, Results, as_paths, results_of
from analysis.study import Study
from trackbench.errors import ResultsError
from trackbench.plans import choose_plan, experiment_id, read_plan, stored_plans
from trackbench.records import FAILED
from trackbench.text import counted, duration


def status_tables(folders: Folders, experiment: str | None) -> list[Table]:
    paths = as_paths(folders)
    plans = {} if experiment else stored_plans(paths[0], ResultsError)
    plans = plans or {experiment or "": choose_plan(paths[0], experiment, ResultsError)}
    last = read_plan(paths[0], ResultsError)
    damaged: list[str] = []
    records = [record for path in paths for record in read_records(path, damaged)]
    rows: Rows = []
    verdicts, notes = [], []
    for name, plan in plans.items():
        read = [read_folder(path, plan) for path in paths]
        results = results_of(read, map(dict, records), damaged)
        progress = _progress(results)
        rows.append([name, *progress])
        verdicts.append(_verdicts(name, Study.of(results), progress[0] == progress[1]))
        if last and experiment_id(last) == experiment_id(plan) and len(plans) > 1:
            notes.append(f"Commands read the last, {name}, unless given --experiment.")
    notes.append(
        "The time left is for the runs that are planned, at the pace so far. Under --replicates "
        "auto, another look may follow."
    )
    notes += [f"{counted(len(damaged), 'record')} damaged, and left out."] * bool(damaged)
    header = ["Experiment", "Done", "Planned", "Failed", "Time left", "Last run ended"]
    return [Table(f"Experiments in {paths[0]}", header, rows, notes), *verdicts]


def _progress(results: Results) -> list[Cell]:
    runs = results.runs.drop_duplicates(["instance", "setting", "replicate"])
    planned = pd.DataFrame(results.planned)
    made = runs.groupby(["instance", "setting"]).size().unstack().reindex_like(planned).fillna(0)
    counts = [len(runs), int(planned.sum().sum()), int(runs["status"].isin(FAILED).sum())]
    ended = (results.runs["started"].astype(float) + results.runs["total_time"].fillna(0)).max()
    ago = "" if pd.isna(ended) else f"{duration(time.time() - ended)} ago"
    return [*counts, _time_left(results, planned - made), ago]


def _time_left(results: Results, missing: pd.DataFrame) -> str:
    """A missing run is taken to cost what others of its instance did, or else of its setting."""
    runs = results.runs
    if not missing.any(axis=None):
        return "none"
    if runs["total_time"].isna().all():
        return "not known yet"
    usual = runs.pivot_table("total_time", "instance", "setting").reindex_like(missing)
    seconds = usual.T.fillna(usual.mean(axis=1)).T.fillna(usual.mean())
    total = (missing * seconds.fillna(runs["total_time"].mean())).sum().sum()
    jobs = results.folders[0].jobs
    return f"about {duration(total / (jobs or 1))}" + " of one core" * (jobs is None)


def _verdicts(name: str, study: Study, is_complete: bool) -> Table:
    findings = [] if study.results.runs.empty else study.findings
    rows: Rows = [
        [
            study.label(f),
            f.verdict,
            *ratio_cells(f.estimate.ratio, f.estimate.interval),
        ]
        for f in findings
    ]
    notes = [study.why_no_verdict] * (not rows)
    if rows and not is_complete:
        notes.append("These may change. Stopping when one pleases makes it less sure than 95%.")
    notes += study.key_to_labels()
    notes.append(f"Command: {study.results.folders[0].command or 'none; it was run from Python'}")
    title = f"{name}: verdicts{' so far' * (not is_complete)} against {study.baseline_label}"
    return Table(
        study.title(title), ["Setting", "Verdict", "Ratio", "95% low", "95% high"], rows, notes
    )

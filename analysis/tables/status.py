"""The tables of `analysis.status`. It imports little, so as to answer while the cores are busy."""

import time

import pandas as pd

from analysis.rendering.table import Rows, Table, ratio_cells
from analysis.results.folder import read_folder, read_runs
from analysis.results.runs import Folders, Results, as_paths, results_of
from analysis.study import Study
from trackbench.activity import activities_in_words
from trackbench.errors import ResultsError
from trackbench.plans import choose_plan, experiment_id, read_plan, stored_plans
from trackbench.records import FAILED
from trackbench.text import counted, duration


def status_tables(folders: Folders, experiment: str | None) -> list[Table]:
    paths = as_paths(folders)
    title = f"Experiments in {paths[0]}"
    activities = [sentence for path in paths for sentence in activities_in_words(path)]
    plans = stored_plans(paths[0], ResultsError)
    if activities and not plans:
        return [Table(title, [], [], [*activities, "No run has been planned yet."])]
    if experiment or not plans:
        plans = {experiment or "": choose_plan(paths[0], experiment, ResultsError)}
    last = read_plan(paths[0], ResultsError)
    damaged: list[str] = []
    stored = [run for path in paths for run in read_runs(path, damaged)]

    rows: Rows = []
    verdicts = []
    notes = activities
    for name, plan in plans.items():
        read = [read_folder(path, plan) for path in paths]
        results = results_of(read, [run.copy() for run in stored], damaged)
        runs = results.runs.drop_duplicates(["instance", "setting", "replicate"])
        planned = sum(sum(counts.values()) for counts in results.planned.values())
        failed = int(runs["status"].isin(FAILED).sum())
        rows.append(
            [name, len(runs), planned, failed, _time_left(results), _last_run_ended(results)]
        )
        verdicts.append(_verdicts(name, Study.of(results), is_complete=len(runs) == planned))
        if last and experiment_id(last) == experiment_id(plan) and len(plans) > 1:
            notes.append(f"Commands read the last, {name}, unless given --experiment.")
    notes.append(
        "The time left is for the runs that are planned, at the pace so far. Under --replicates "
        "auto, another look may follow."
    )
    if damaged:
        notes.append(f"{counted(len(damaged), 'record')} damaged, and left out.")
    header = ["Experiment", "Done", "Planned", "Failed", "Time left", "Last run ended"]
    return [Table(title, header, rows, notes), *verdicts]


def _last_run_ended(results: Results) -> str:
    ended = (results.runs["started"] + results.runs["total_time"].fillna(0)).max()
    return "" if pd.isna(ended) else f"{duration(time.time() - ended)} ago"


def _time_left(results: Results) -> str:
    """A missing run is taken to cost what others of its instance did, or else of its setting."""
    runs = results.runs
    planned = pd.DataFrame(results.planned).T
    distinct = runs.drop_duplicates(["instance", "setting", "replicate"])
    made = distinct.groupby(["instance", "setting"]).size().unstack()
    missing = planned - made.reindex_like(planned).fillna(0)
    if not missing.to_numpy().any():
        return "none"
    if runs["total_time"].isna().all():
        return "not known yet"
    measured = runs.pivot_table("total_time", "instance", "setting").reindex_like(missing)
    seconds = measured.T.fillna(measured.mean(axis=1)).T
    seconds = seconds.fillna(measured.mean()).fillna(runs["total_time"].mean())
    total = float((missing * seconds).to_numpy().sum())
    jobs = results.folders[0].jobs
    return f"about {duration(total / jobs)}" if jobs else f"about {duration(total)} of one core"


def _verdicts(name: str, study: Study, *, is_complete: bool) -> Table:
    findings = [] if study.results.runs.empty else study.findings
    rows: Rows = []
    for finding in findings:
        ratios = ratio_cells(finding.estimate.ratio, finding.estimate.interval)
        rows.append([study.label(finding), finding.verdict, *ratios])
    notes = []
    if not rows:
        notes.append(study.why_no_verdict)
    elif not is_complete:
        notes.append("These may change. Stopping when one pleases makes it less sure than 95%.")
    notes += study.key_to_labels()
    notes.append(f"Command: {study.results.folders[0].command or 'none; it was run from Python'}")
    subject = "verdicts" if is_complete else "verdicts so far"
    title = study.title(f"{name}: {subject} against {study.baseline_label}")
    return Table(title, ["Setting", "Verdict", "Ratio", "95% low", "95% high"], rows, notes)

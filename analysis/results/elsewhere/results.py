"""From the runs as they were read to audited `Results`, with a summary of how they were read."""

import os
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from analysis.results.audit import audit_warnings
from analysis.results.elsewhere.batch import BASELINE_NAMES, Batch
from analysis.results.elsewhere.csv_audit import flag_wrong_answers, unaudited_runs
from analysis.results.elsewhere.csv_replicates import number_replicates
from analysis.results.elsewhere.logs.files import REPORT_ENDING
from analysis.results.elsewhere.run import ForeignRun
from analysis.results.elsewhere.text_files import bare_name
from analysis.results.elsewhere.time_limits import has_late_gaps, hold_to_limits, limits_in_words
from analysis.results.folder import Folder, InstanceFacts, MachineFacts, SettingFacts
from analysis.results.frames import runs_frame
from analysis.results.runs import Results
from trackbench.errors import ResultsError
from trackbench.text import counted, k_in_words, listed

_MOST_SETTINGS_NAMED = 12


@dataclass(frozen=True, kw_only=True)
class ForeignResults(Results):
    summary: list[str]
    """How the input was understood, in a few sentences."""
    time_limits: str
    """In words."""
    unread: int
    """How many logs were left out."""
    has_logs: bool

    @property
    def report_folder(self) -> Path:
        """It is in the working folder, since the user's own files are left as they are."""
        return Path(self.folders[0].name + REPORT_ENDING)


def results_of_batch(batch: Batch, paths: list[Path], time_limit: float | None) -> ForeignResults:
    runs = batch.runs
    if not runs:
        raise ResultsError(" ".join([f"{listed(paths)}: no run could be read.", *batch.warnings]))
    _name_apart_by_k(runs)
    are_gaps_late = has_late_gaps(runs, time_limit)
    hold_to_limits(batch, time_limit)
    number_replicates(runs, is_ours=batch.is_ours)
    flag_wrong_answers(runs, is_ours=batch.is_ours)
    if are_gaps_late:
        _forget_gaps(batch)

    settings = _settings(batch)
    instances = {
        name: InstanceFacts(name=name, content=name, folder=paths[0])
        for name in dict.fromkeys(run.instance for run in runs)
    }
    machines = {
        name: MachineFacts(id=name, label=name)
        for name in dict.fromkeys(run.machine_id for run in runs)
    }
    for run in runs:
        run.block_size = len(settings)
    frame = runs_frame(runs, {name: name for name in machines}, settings, instances)
    warnings = batch.warnings + audit_warnings(frame, planned=0)
    if unaudited := unaudited_runs(runs):
        warnings.append(
            f"{counted(len(unaudited), 'solved run')} gave no objective, and so could NOT BE "
            f"AUDITED against the others (first: {unaudited[0].run_id})."
        )
    folder = Folder(
        path=paths[0], name=_name(paths), settings=list(settings.values()), machines=machines
    )
    return ForeignResults(
        folders=[folder],
        settings=settings,
        instances=instances,
        machines=machines,
        runs=frame,
        warnings=warnings,
        ks=list(dict.fromkeys(run.k for run in runs)),
        summary=[*_counts(runs, settings), *batch.notes],
        time_limits=limits_in_words(runs),
        unread=batch.unread,
        has_logs=bool(batch.settings),
    )


def _name_apart_by_k(runs: Collection[ForeignRun]) -> None:
    """One name at two K is two instances."""
    uses = Counter(instance for instance, _ in {(run.instance, run.k) for run in runs})
    for run in runs:
        if uses[run.instance] > 1:
            run.instance += f" at {k_in_words(run.k)}"


def _forget_gaps(batch: Batch) -> None:
    """The setting that ran for longer would seem to close more of its gaps."""
    for run in batch.runs:
        run.gap = None
    batch.notes.append(
        "Gaps are not compared, since some runs went on long after the shortest limit. Their "
        "nodes, ticks and objectives are those at their own end."
    )


def _settings(batch: Batch) -> dict[str, SettingFacts]:
    """The first is the baseline."""
    settings = {setting.name: setting for setting in batch.settings}
    for name in dict.fromkeys(run.setting for run in batch.runs):
        is_control = batch.is_ours and name == "control"
        settings.setdefault(name, SettingFacts(name=name, key=name, control=is_control))
    if batch.is_plain:
        return settings
    in_order = sorted(settings, key=lambda name: name.lower() not in BASELINE_NAMES)
    return {name: settings[name] for name in in_order}


def _name(paths: list[Path]) -> str:
    """That of the one file or folder, or of the folder that holds them all."""
    absolute = [path.resolve() for path in paths]
    try:
        shared = Path(os.path.commonpath(absolute))
    except ValueError:  # They are on different drives.
        shared = absolute[0]
    return bare_name(shared.name) or "runs"


def _counts(runs: list[ForeignRun], settings: Collection[str]) -> list[str]:
    instances = {run.instance for run in runs}
    statuses = Counter(run.status for run in runs).most_common()
    by_status = ", ".join(f"{count:,} {status}" for status, count in statuses)
    runs_of = Counter(run.setting for run in runs)
    by_setting = [f"{name} ({runs_of[name]:,})" for name in settings]
    return [
        f"Read {counted(len(runs), 'run')} of {counted(len(instances), 'instance')}: {by_status}. "
        f"Time limit: {limits_in_words(runs)}.",
        f"Settings, with their runs: {listed(by_setting, _MOST_SETTINGS_NAMED)}.",
    ]

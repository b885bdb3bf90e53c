"""One or several folders as one table of runs, those of one experiment."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import product
from os import PathLike
from pathlib import Path
from typing import Self

import pandas as pd

from analysis.results.audit import audit_warnings, flag_contradictions, mend_statuses, usable_optima
from analysis.results.folder import (
    Folder,
    InstanceFacts,
    MachineFacts,
    SettingFacts,
    read_folder,
    read_runs,
)
from analysis.results.frames import runs_frame
from analysis.results.run import Run
from trackbench.errors import ResultsError
from trackbench.keywords import FilePath
from trackbench.optima import Optimum
from trackbench.plans import StoredPlan
from trackbench.records import FAILED
from trackbench.schedule import Schedule
from trackbench.tracking import Tracking

Folders = FilePath | Sequence[FilePath]
ReplicatesDue = dict[str, dict[str, int]]
"""By instance, and then by setting."""

NO_DATA_FRAME = "Only compare_settings takes a DataFrame. Give the results folder."
_DAYS_BETWEEN_MARKETS = 1e7


@dataclass(frozen=True, kw_only=True)
class Results:
    folders: list[Folder]
    settings: dict[str, SettingFacts]
    instances: dict[str, InstanceFacts]
    machines: dict[str, MachineFacts]
    """By label."""
    runs: pd.DataFrame
    warnings: list[str]
    ks: list[int | None]
    schedule: Schedule | None = None
    superseded: Sequence[str] = ()
    """Runs that a lost worker made, in a block that another machine then did whole."""
    planned: ReplicatesDue = field(default_factory=dict)

    @property
    def windows(self) -> list[Tracking]:
        """What is known of each instance that trackbench generated."""
        return [instance.tracking for instance in self.instances.values() if instance.tracking]

    @property
    def synthetic(self) -> bool:
        return any(window.synthetic for window in self.windows)

    @property
    def is_equal_weight(self) -> bool:
        return any("equal-weight" in window.returns for window in self.windows)

    @property
    def has_several_solvers(self) -> bool:
        """Two releases of one solver count as two."""
        return len({setting.solver_and_version for setting in self.settings.values()}) > 1

    def baseline(self, name: str | None, flag: str = "--baseline") -> str:
        if name is not None and name not in self.settings:
            known = ", ".join(list(self.settings)[:20])
            raise ResultsError(f"{flag}: there is no setting {name!r}. Choose from: {known}.")
        return name or next(iter(self.settings))

    def where(self, chosen: pd.Series) -> Self:
        runs = self.runs[chosen]
        machines = {label: self.machines[label] for label in runs["machine"].unique()}
        return replace(self, runs=runs, machines=machines)

    def require_runs(self) -> Self:
        if self.runs.empty:
            folder = self.folders[0].path
            raise ResultsError(f"{folder}: holds no finished run of its experiment yet.")
        return self


def as_paths(folders: Folders) -> list[Path]:
    given = [folders] if isinstance(folders, str | PathLike) else folders
    if isinstance(given, pd.DataFrame):
        raise ResultsError(NO_DATA_FRAME)
    if any(isinstance(folder, pd.DataFrame) for folder in given):
        raise ResultsError("Several DataFrames cannot be given. Give their results folders.")
    return [Path(folder) for folder in given]


def load_results(folders: Folders, experiment: str | StoredPlan | None = None) -> Results:
    read = [read_folder(path, experiment) for path in as_paths(folders)]
    damaged: list[str] = []
    stored = [run for folder in read for run in read_runs(folder.path, damaged)]
    return results_of(read, stored, damaged)


def results_of(folders: list[Folder], stored: Iterable[Run], damaged: list[str]) -> Results:
    """Audit the stored runs, which changes them, and name those that the plans ask for."""
    settings = _settings(folders)
    instances = _instances(folders)
    by_id: dict[str, Run] = {}
    for run in stored:
        if run.run_id not in by_id or by_id[run.run_id].status in FAILED:
            by_id[run.run_id] = run
    optima: dict[str, Optimum] = {}
    warnings: list[str] = []
    for folder in folders:
        known, doubts = usable_optima(folder)
        optima |= known
        warnings += folder.warnings + doubts
    flag_contradictions(by_id.values(), instances.values(), optima)
    mend_statuses(by_id.values(), settings.values())

    due = _replicates_due(folders, settings, instances)
    named = list(_named(by_id.values(), settings, instances, due))
    runs, superseded = _without_abandoned_blocks(named)
    machines = _by_label(dict.fromkeys(run.machine_id for run in runs), folders)
    labels = {machine.id: label for label, machine in machines.items()}
    frame = runs_frame(runs, labels, settings, instances)

    for path in damaged:
        warnings.append(f"{path} is damaged and left out; the same command solves it again.")
    if len({folder.settings[0].limits for folder in folders}) > 1:
        warnings.append("The folders were run under other limits, so the comparison is unequal.")
    warnings += audit_warnings(frame, sum(sum(counts.values()) for counts in due.values()))
    ks = (instance.tracking.k if instance.tracking else None for instance in instances.values())
    return Results(
        folders=folders,
        settings=settings,
        instances=instances,
        machines=machines,
        runs=frame,
        warnings=list(dict.fromkeys(warnings)),
        ks=list(dict.fromkeys(ks)),
        schedule=_schedule(folders),
        superseded=superseded,
        planned=due,
    )


def _replicates_due(
    folders: list[Folder], settings: Iterable[str], instances: dict[str, InstanceFacts]
) -> ReplicatesDue:
    """The most that any of the folders asks for."""
    fixed = max((folder.replicates for folder in folders if not folder.schedule), default=0)
    due = {name: dict.fromkeys(settings, fixed) for name in instances}
    names = {instance.content: name for name, instance in instances.items()}
    for folder in folders:
        scheduled = folder.schedule.replicates if folder.schedule else {}
        for instance in folder.instances:
            counts = due[instance.name if instance.name in due else names[instance.content]]
            for setting, by_instance in scheduled.items():
                counts[setting] = max(counts[setting], by_instance.get(instance.name, 0))
    return due


def _schedule(folders: list[Folder]) -> Schedule | None:
    """Of several, take the one that has looked most often, whose intervals allow for most."""
    schedules = [folder.schedule for folder in folders if folder.schedule]
    return max(schedules, key=lambda schedule: schedule.last_look, default=None)


def _settings(folders: list[Folder]) -> dict[str, SettingFacts]:
    settings: dict[str, SettingFacts] = {}
    for folder in folders:
        for setting in folder.settings:
            known = settings.setdefault(setting.name, setting)
            if (known.key, known.formulation) != (setting.key, setting.formulation):
                raise ResultsError(
                    f"{folder.path}: its setting {setting.name!r} has other parameters, limits or "
                    "solver version than in an earlier folder, so their runs cannot be pooled. "
                    "analysis.machines shows what differs."
                )
    return settings


def _instances(folders: list[Folder]) -> dict[str, InstanceFacts]:
    """Between folders, instances are matched by content, not by name."""
    instances: dict[str, InstanceFacts] = {}
    for folder in folders:
        names = {instance.content: name for name, instance in instances.items()}
        for instance in folder.instances:
            name = names.get(instance.content, instance.name)
            known = instances.get(name, instance)
            if known.content != instance.content or known.has_other_files_than(instance):
                raise ResultsError(
                    f"{folder.path}: its instance {instance.name!r} is not the same model as in "
                    f"{known.folder}, so their runs cannot be pooled. "
                    "analysis.machines shows what differs."
                )
            instances[name] = replace(known, model_keys=instance.model_keys | known.model_keys)
    return instances


def _named(
    stored: Iterable[Run],
    settings: dict[str, SettingFacts],
    instances: dict[str, InstanceFacts],
    due: ReplicatesDue,
) -> Iterator[Run]:
    """Yield a run under each pair of names that asks for it. One of another experiment has none."""
    settings_by_key = defaultdict(list)
    for setting in settings.values():
        settings_by_key[setting.key].append(setting)
    instances_by_content: defaultdict[str | None, list[InstanceFacts]] = defaultdict(list)
    market_starts: dict[str, float] = {}
    for instance in instances.values():
        instances_by_content[instance.content].append(instance)
        if instance.tracking:
            start = _DAYS_BETWEEN_MARKETS * len(market_starts)
            market_starts.setdefault(instance.tracking.returns, start)

    @cache
    def block_size(instance: str, replicate: int) -> int:
        return sum(count > replicate for count in due[instance].values())

    for run in stored:
        owners = product(instances_by_content[run.content], settings_by_key[run.setting_key])
        for instance, setting in owners:
            has_the_model = instance.model_keys.get(setting.formulation) == run.model
            if not has_the_model or run.replicate >= due[instance.name][setting.name]:
                continue
            named = run.copy()
            named.instance = instance.name
            named.setting = setting.name
            named.solver = setting.solver
            named.solver_version = setting.solver_version
            named.formulation = setting.formulation
            named.as_written = run.replicate == 0
            named.search = run.replicate
            named.block_size = block_size(instance.name, run.replicate)
            if tracking := instance.tracking:
                named.window = tracking.window
                named.k = tracking.k
                named.band = tracking.band
                named.synthetic = tracking.synthetic
                named.first_day = market_starts[tracking.returns] + tracking.first_day
                named.end_day = market_starts[tracking.returns] + tracking.end_day
            yield named


def _without_abandoned_blocks(runs: list[Run]) -> tuple[list[Run], list[str]]:
    """Set aside what a lost cluster worker began, once another machine has done the whole block."""
    made = Counter((run.instance, run.replicate, run.machine_id) for run in runs)

    def is_in_whole_block(run: Run) -> bool:
        return made[run.instance, run.replicate, run.machine_id] == run.block_size

    done = {(run.instance, run.replicate) for run in runs if is_in_whole_block(run)}
    kept = []
    superseded = []
    for run in runs:
        if is_in_whole_block(run) or (run.instance, run.replicate) not in done:
            kept.append(run)
        else:
            superseded.append(f"{run.instance} ({run.setting})")
    return kept, superseded


def _by_label(ids: Iterable[str], folders: list[Folder]) -> dict[str, MachineFacts]:
    """Machines that share a label are told apart by the start of their ids."""
    described = {key: facts for folder in folders for key, facts in folder.machines.items()}
    machines = [described.get(key) or MachineFacts(id=key, label=key[:8]) for key in ids]
    uses = Counter(machine.label for machine in machines)
    by_label = {}
    for machine in machines:
        is_shared = uses[machine.label] > 1
        by_label[f"{machine.label} ({machine.id[:6]})" if is_shared else machine.label] = machine
    return dict(sorted(by_label.items()))

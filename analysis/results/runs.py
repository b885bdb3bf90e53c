"""One or several folders as one table of runs, those of one experiment."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import compress
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from analysis.results.audit import (
    audit_warnings,
    flag_contradictions,
    mend_statuses,
    usable_optima,
)
from analysis.results.folder import Folder, InstanceFacts, SettingFacts, read_folder, read_records
from trackbench.errors import ResultsError
from trackbench.optima import Optimum
from trackbench.plans import StoredPlan
from trackbench.records import FAILED
from trackbench.schedule import Schedule

Folders = str | Path | Sequence[str | Path]

COLUMNS = [
    *("instance", "window", "k", "setting", "solver", "formulation", "replicate", "machine"),
    *("status", "time", "ticks", "nodes", "objective", "bound", "gap", "verified"),
    *("prepare_time", "total_time", "cpu_time", "peak_memory", "load", "swapped", "band"),
    *("synthetic", "bound_conflict", "cause", "solver_status", "solver_version", "seed", "run_id"),
    "true_gap",
]
_INTERNAL = ["content", "model", "machine_id", "maximise", "tolerance", "trace", "path"]
_INTERNAL += ["first_day", "end_day", "block_size", "optimum", "best", "started"]
_INTERNAL += ["as_written", "search", "disputed"]
_FLOATS = {"time", "ticks", "objective", "bound", "gap", "prepare_time", "cpu_time", "load", "band"}
_FLOATS |= {"first_day", "end_day", "optimum", "best", "search", "tolerance"}
_FLAGS = {"verified", "synthetic", "bound_conflict", "maximise", "as_written", "disputed"}
_COUNTS = {"replicate", "block_size"}
_INTEGERS = {"window", "k", "nodes", "peak_memory", "swapped", "seed"}
"""These may be blank."""


@dataclass(frozen=True)
class Results:
    folders: list[Folder]
    settings: dict[str, SettingFacts]
    instances: dict[str, InstanceFacts]
    machines: dict[str, dict[str, Any]]
    """By label."""
    runs: pd.DataFrame
    warnings: list[str]
    ks: list[int | None]
    schedule: Schedule | None = None
    superseded: Sequence[str] = ()
    """Runs that a lost worker made, in a block that another machine then did whole."""
    planned: dict[str, dict[str, int]] = field(default_factory=dict)
    """The replicates due, by setting and instance."""

    @property
    def synthetic(self) -> bool:
        return any(instance.tracking.get("synthetic") for instance in self.instances.values())

    @property
    def is_equal_weight(self) -> bool:
        returns = (instance.tracking.get("returns", "") for instance in self.instances.values())
        return any("equal-weight" in name for name in returns)

    def baseline(self, name: str | None, flag: str = "--baseline") -> str:
        if name is not None and name not in self.settings:
            known = ", ".join(list(self.settings)[:20])
            raise ResultsError(f"{flag}: there is no setting {name!r}. Choose from: {known}.")
        return name or next(iter(self.settings))

    def where(self, chosen: pd.Series) -> "Results":
        runs = self.runs[chosen]
        machines = {label: self.machines[label] for label in runs["machine"].unique()}
        return replace(self, runs=runs, machines=machines)

    def require_runs(self) -> "Results":
        if self.runs.empty:
            raise ResultsError(
                f"{self.folders[0].path}: holds no finished run of its experiment yet."
            )
        return self


def as_paths(folders: Folders) -> list[Path]:
    return [Path(folders)] if isinstance(folders, str | Path) else [Path(f) for f in folders]


def load_results(folders: Folders, experiment: str | StoredPlan | None = None) -> Results:
    read = [read_folder(path, experiment) for path in as_paths(folders)]
    damaged: list[str] = []
    stored = (record for folder in read for record in read_records(folder.path, damaged))
    return results_of(read, stored, damaged)


def results_of(read: list[Folder], stored: Iterable[dict[str, Any]], damaged: list[str]) -> Results:
    """The audit writes into the `stored` records."""
    settings, instances = _settings(read), _instances(read)
    records: dict[str, dict[str, Any]] = {}
    for record in stored:
        if records.setdefault(record["id"], record)["status"] in FAILED:
            records[record["id"]] = record
    optima: dict[str, Optimum] = {}
    warnings: list[str] = []
    for folder in read:
        known, doubts = usable_optima(folder)
        optima |= known
        warnings += folder.warnings + doubts
    flag_contradictions(records.values(), {i.content: i for i in instances.values()}, optima)
    mend_statuses(records.values(), settings.values())
    due, schedule = _replicates_due(read, settings, instances), _schedule(read)
    rows, superseded = _without_abandoned_blocks(_rows(records.values(), settings, instances, due))

    described = {key: facts for folder in read for key, facts in folder.machines.items()}
    machines = _labelled(dict.fromkeys(row["machine_id"] for row in rows), described)
    labels = {facts["id"]: label for label, facts in machines.items()}
    runs = runs_frame(rows, labels, settings, instances)
    warnings += [
        f"{path} is damaged and left out; the same command solves it again." for path in damaged
    ]
    if len({str(f.settings[0].limits) for f in read}) > 1:
        warnings.append("The folders were run under other limits, so the comparison is unequal.")
    planned = {name: {i: counts[name] for i, counts in due.items()} for name in settings}
    warnings += audit_warnings(runs, sum(sum(counts.values()) for counts in due.values()))
    ks = list(dict.fromkeys(instance.tracking.get("k") for instance in instances.values()))
    facts = read, settings, instances, machines
    return Results(*facts, runs, list(dict.fromkeys(warnings)), ks, schedule, superseded, planned)


def _replicates_due(
    folders: list[Folder], settings: Iterable[str], instances: dict[str, InstanceFacts]
) -> dict[str, dict[str, int]]:
    """By instance and setting: the most that any of the folders asks for."""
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
    """Of several, the one that has looked most often, whose intervals allow for most."""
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
            known = instances.get(names.get(instance.content, instance.name), instance)
            keys = instance.model_keys | known.model_keys
            if known.content != instance.content or keys != known.model_keys | instance.model_keys:
                raise ResultsError(
                    f"{folder.path}: its instance {instance.name!r} is not the same model as in "
                    f"{known.folder}, so their runs cannot be pooled. "
                    "analysis.machines shows what differs."
                )
            instances[known.name] = replace(known, model_keys=keys)
    return instances


def _rows(
    records: Iterable[dict[str, Any]],
    settings: dict[str, SettingFacts],
    instances: dict[str, InstanceFacts],
    due: dict[str, dict[str, int]],
) -> list[dict[str, Any]]:
    """Name the records that the plan asks for. Runs of other experiments match nothing."""
    by_key, by_content = defaultdict(list), defaultdict(list)
    for setting in settings.values():
        by_key[setting.key].append(setting)
    for instance in instances.values():
        by_content[instance.content].append(instance)
    days = _days(instances)

    @cache
    def block_size(instance: str, replicate: int) -> int:
        return sum(count > replicate for count in due[instance].values())

    return [
        record
        | {name: instance.tracking.get(name) for name in ("window", "k", "band")}
        | {
            "instance": instance.name,
            "synthetic": instance.tracking.get("synthetic", False),
            "setting": setting.name,
            "solver": setting.solver,
            "solver_version": setting.solver_version,
            "formulation": setting.formulation,
            "machine_id": record["machine"],
            "run_id": record["id"],
            "as_written": record["replicate"] == 0,
            "search": record["replicate"],
            "block_size": block_size(instance.name, record["replicate"]),
        }
        | days[instance.name]
        for record in records
        for instance in by_content[record["content"]]
        for setting in by_key[record["setting"]]
        if instance.model_keys.get(setting.formulation) == record["model"]
        and record["replicate"] < due[instance.name][setting.name]
    ]


def _days(instances: dict[str, InstanceFacts]) -> dict[str, dict[str, float]]:
    """Each window's days, on one line on which different markets lie far apart."""
    days: dict[str, dict[str, float]] = {name: {} for name in instances}
    markets: dict[str, int] = {}
    for name, instance in instances.items():
        if facts := instance.tracking:
            market = markets.setdefault(facts["returns"], len(markets))
            first = 1e7 * market + facts["window"] * facts["step"]
            days[name] = {"first_day": first, "end_day": first + facts["in_sample"]}
    return days


def _without_abandoned_blocks(rows: list[dict[str, Any]]) -> tuple[list[dict[str, Any]], list[str]]:
    """Set aside what a lost cluster worker began, once another machine has done the whole block."""
    block_of = itemgetter("instance", "replicate")
    counts = Counter((block_of(row), row["machine_id"]) for row in rows)
    is_whole = [counts[block_of(row), row["machine_id"]] == row["block_size"] for row in rows]
    done = set(map(block_of, compress(rows, is_whole)))
    kept, superseded = [], []
    for row, whole in zip(rows, is_whole, strict=True):
        if whole or block_of(row) not in done:
            kept.append(row)
        else:
            superseded.append(f"{row['instance']} ({row['setting']})")
    return kept, superseded


def _labelled(
    ids: Iterable[str], described: dict[str, dict[str, Any]]
) -> dict[str, dict[str, Any]]:
    facts = [described.get(key, {"label": key[:8]}) | {"id": key} for key in ids]
    uses = Counter(machine["label"] for machine in facts)
    labels = [m["label"] + (f" ({m['id'][:6]})" if uses[m["label"]] > 1 else "") for m in facts]
    return dict(sorted(zip(labels, facts, strict=True)))


def runs_frame(
    rows: list[dict[str, Any]],
    labels: dict[str, str],
    settings: Iterable[str],
    instances: Iterable[str],
) -> pd.DataFrame:
    """Three of the internal columns need a word.

    as_written  the model's own order of variables, under the solver's own seed
    search      equal for the runs of one instance and setting that repeat one search; else blank
    disputed    its answer contradicts another's, and nothing shows which is right
    """
    setting_at = {name: position for position, name in enumerate(settings)}
    instance_at = {name: position for position, name in enumerate(instances)}
    rows.sort(key=lambda row: (row["replicate"], row["machine_id"], setting_at[row["setting"]]))
    rows.sort(key=lambda row: instance_at[row["instance"]])
    # Transposed in one step: looking each cell up by itself takes most of the time of loading.
    names = COLUMNS + _INTERNAL
    blank, cells_of = dict.fromkeys(names), itemgetter(*names)
    cells = list(zip(*(cells_of(blank | row) for row in rows), strict=True)) or [()] * len(names)
    runs = pd.DataFrame(dict(zip(names, map(_column, names, cells), strict=True)))
    runs["machine"] = runs["machine_id"].map(labels)
    # Over the objective, as the gap is, so that it is a part of the gap.
    distance = ((runs["objective"] - runs["optimum"]) * (1 - 2 * runs["maximise"])).clip(lower=0)
    is_zero = np.maximum(runs["objective"].abs(), runs["optimum"].abs()) <= runs["tolerance"]
    shares = (distance / runs["objective"].abs()).mask(is_zero, 0)
    runs["true_gap"] = shares.where(runs["verified"])
    runs["total_time"] = runs["time"] + runs["prepare_time"]
    return runs


def _column(name: str, cells: Sequence[Any]) -> Any:
    if name in _FLOATS:
        return np.array(cells, dtype=float)
    if name in _FLAGS:
        return np.array(cells, dtype=bool)
    if name in _COUNTS:
        return np.array(cells, dtype=int)
    if name in _INTEGERS:
        numbers = np.array(cells, dtype=float)
        return pd.arrays.IntegerArray(np.nan_to_num(numbers).astype(np.int64), np.isnan(numbers))
    return pd.Series(np.fromiter(cells, dtype=object, count=len(cells)), dtype=object)

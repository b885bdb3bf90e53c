"""One or several folders as one table of runs: the experiment as last run."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from analysis.results.audit import audit_warnings, flag_bound_conflicts
from analysis.results.folder import Folder, InstanceFacts, SettingFacts, read_folder, read_records
from trackbench.errors import ResultsError
from trackbench.records import FAILED

Folders = str | Path | Sequence[str | Path]

COLUMNS = [
    *("instance", "window", "k", "setting", "solver", "formulation", "replicate", "machine"),
    *("status", "time", "ticks", "nodes", "objective", "bound", "gap", "verified"),
    *("prepare_time", "total_time", "cpu_time", "peak_memory", "load", "swapped", "band"),
    *("synthetic", "bound_conflict", "cause", "solver_status", "solver_version", "seed", "run_id"),
]
_INTERNAL = ["content", "model", "machine_id", "maximise", "tolerance", "trace", "path"]
_FLOATS = ("time", "ticks", "objective", "bound", "gap", "prepare_time", "cpu_time", "load", "band")
_INTEGERS = ("window", "k", "nodes", "peak_memory", "swapped", "seed")


@dataclass(frozen=True)
class Results:
    folders: list[Folder]
    settings: dict[str, SettingFacts]
    instances: dict[str, InstanceFacts]
    machines: dict[str, dict[str, Any]]
    """By label."""
    runs: pd.DataFrame
    warnings: list[str]

    @property
    def synthetic(self) -> bool:
        return any(instance.tracking.get("synthetic") for instance in self.instances.values())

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


def load_results(folders: Folders) -> Results:
    read = [read_folder(path) for path in as_paths(folders)]
    settings, instances = _settings(read), _instances(read)
    damaged: list[str] = []
    records: dict[str, dict[str, Any]] = {}
    for record in (record for folder in read for record in read_records(folder.path, damaged)):
        if records.setdefault(record["id"], record)["status"] in FAILED:
            records[record["id"]] = record
    flag_bound_conflicts(records.values(), {i.content: i for i in instances.values()})
    replicates = max(folder.replicates for folder in read)
    rows = _without_abandoned_blocks(
        _rows(records.values(), settings, instances, replicates), settings
    )

    described = {key: facts for folder in read for key, facts in folder.machines.items()}
    machines = _labelled(dict.fromkeys(row["machine_id"] for row in rows), described)
    runs = _frame(
        rows, {facts["id"]: label for label, facts in machines.items()}, settings, instances
    )
    warnings = [warning for folder in read for warning in folder.warnings]
    warnings += [
        f"{path} is damaged and left out; the same command solves it again." for path in damaged
    ]
    if len({str(f.settings[0].limits) for f in read}) > 1:
        warnings.append(
            "The folders were run under different limits, so the comparison is unequal."
        )
    warnings += audit_warnings(runs, len(settings) * len(instances) * replicates)
    return Results(read, settings, instances, machines, runs, list(dict.fromkeys(warnings)))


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
    replicates: int,
) -> list[dict[str, Any]]:
    """Name the records that the plan asks for. Runs of earlier plans match nothing."""
    by_key, by_content = defaultdict(list), defaultdict(list)
    for setting in settings.values():
        by_key[setting.key].append(setting)
    for instance in instances.values():
        by_content[instance.content].append(instance)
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
        }
        for record in records
        for instance in by_content[record["content"]]
        for setting in by_key[record["setting"]]
        if instance.model_keys.get(setting.formulation) == record["model"]
        and record["replicate"] < replicates
    ]


def _without_abandoned_blocks(
    rows: list[dict[str, Any]], settings: dict[str, SettingFacts]
) -> list[dict[str, Any]]:
    """Hide what a lost cluster worker began, once another machine has done the whole block."""
    counts = Counter((row["instance"], row["replicate"], row["machine_id"]) for row in rows)
    whole = {block[:2] for block, count in counts.items() if count == len(settings)}
    return [
        row
        for row in rows
        if (block := (row["instance"], row["replicate"])) not in whole
        or counts[*block, row["machine_id"]] == len(settings)
    ]


def _labelled(
    ids: Iterable[str], described: dict[str, dict[str, Any]]
) -> dict[str, dict[str, Any]]:
    facts = [described.get(key, {"label": key[:8]}) | {"id": key} for key in ids]
    uses = Counter(machine["label"] for machine in facts)
    labels = [m["label"] + (f" ({m['id'][:6]})" if uses[m["label"]] > 1 else "") for m in facts]
    return dict(sorted(zip(labels, facts, strict=True)))


def _frame(
    rows: list[dict[str, Any]],
    labels: dict[str, str],
    settings: Iterable[str],
    instances: Iterable[str],
) -> pd.DataFrame:
    setting_at = {name: position for position, name in enumerate(settings)}
    instance_at = {name: position for position, name in enumerate(instances)}
    rows.sort(key=lambda row: (row["replicate"], row["machine_id"], setting_at[row["setting"]]))
    rows.sort(key=lambda row: instance_at[row["instance"]])
    runs = pd.DataFrame(
        {name: [row.get(name) for row in rows] for name in COLUMNS + _INTERNAL}, dtype=object
    )
    runs = runs.astype(
        dict.fromkeys(_FLOATS, float)
        | dict.fromkeys(_INTEGERS, "Int64")
        | dict.fromkeys(("verified", "synthetic", "bound_conflict", "maximise"), bool)
        | {"replicate": int}
    )
    runs["machine"] = runs["machine_id"].map(labels)
    runs["total_time"] = runs["time"] + runs["prepare_time"]
    return runs

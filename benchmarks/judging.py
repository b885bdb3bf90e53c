"""Runs that are made up or dealt out, judged and replicated by the code that users call.

Only the solver and the disk are left out. The records are audited, charged, paired and judged as a
folder's are, and `--replicates auto` chooses the next runs.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from analysis.results.folder import Folder, as_row, read_folder
from analysis.results.runs import results_of
from analysis.statistics.looks import next_look
from analysis.statistics.verdicts import Finding
from analysis.study import Study
from harness.job import Instance, Limits, Model, Setting, Tracking
from harness.plan import Plan, first_look
from trackbench.records import RunRecord
from trackbench.schedule import USUAL_LOOKS, Schedule

TARGET_GAP = 0.05

Solve = Callable[[int, int, int], dict[str, Any]]
"""From a setting (0 is the baseline), a window and a replicate, to what the run measured."""

_NAMES = dict.fromkeys(("id", "content", "model", "setting", "machine"), "")
_BLANK = as_row(RunRecord(status="solved", replicate=0, **_NAMES), "")  # type: ignore[arg-type]


@cache
def _planned(windows: int, settings: int, limits: Limits, metric: str) -> tuple[Folder, Schedule]:
    """The windows overlap as the paper's do."""
    instances = []
    for window in range(windows):
        tracking = Tracking(window, 30, None, 1.0, 0.0, 1.0, 150, 20, True, "returns", [])
        name = f"w{window:02}"
        instances.append(Instance(name, name, {"paper": Model("", name)}, tracking))
    all_settings = [
        Setting(str(number), "cplex", "", "paper", {"randomseed": number}, limits)
        for number in range(1 + settings)
    ]
    context: dict[str, Any] = {
        "command": None,
        "warnings": [],
        "experiment": {"description": "", "metric": metric},
    }
    plan = context | Plan("simulated", instances, all_settings, 1).to_json()
    return read_folder(Path("no such folder"), plan), first_look(instances, all_settings)


def judged(
    solve: Solve,
    *,
    windows: int,
    settings: int,
    limits: Limits,
    metric: str = "time",
    replicates: int | None = None,
    machines: Sequence[str] = ("machine",),
) -> list[Finding]:
    """The findings on `settings` beside the baseline. Without `replicates`, under auto."""
    folder, schedule = _planned(windows, settings, limits, metric)
    records: dict[tuple[int, int, int], dict[str, Any]] = {}

    def findings(folder: Folder) -> list[Finding]:
        for number, setting in enumerate(folder.settings):
            for window, instance in enumerate(folder.instances):
                due = folder.replicates
                if folder.schedule:
                    due = folder.schedule.count(setting.name, instance.name)
                for replicate in range(due):
                    if (number, window, replicate) not in records:
                        whose = {
                            "id": f"{number} {window} {replicate}",
                            "content": instance.content,
                            "model": instance.model_keys["paper"],
                            "setting": setting.key,
                            "replicate": replicate,
                            "machine": machines[window % len(machines)],
                        }
                        measured = solve(number, window, replicate)
                        records[number, window, replicate] = _BLANK | whose | measured
        return Study.of(results_of([folder], records.values(), [])).findings

    if replicates:
        return findings(replace(folder, replicates=replicates))
    while True:
        found = findings(replace(folder, schedule=schedule))
        wanted = next_look(schedule, found, baseline="0")
        if wanted == schedule or schedule.last_look == USUAL_LOOKS:
            return found
        schedule = wanted

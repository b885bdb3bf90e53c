"""Runs that are made up or dealt out, judged and replicated by the code that users call.

Only the solver and the disk are left out. The records are audited, charged, paired and judged as a
folder's are, and `--replicates auto` chooses the next runs.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import product
from pathlib import Path

from analysis.results.folder import Folder, read_folder
from analysis.results.run import Run
from analysis.results.runs import results_of
from analysis.statistics.looks import next_look
from analysis.statistics.verdicts import Finding
from analysis.study import Study
from harness.job import Instance, Model, Setting
from harness.plan import Plan, first_look
from trackbench.keywords import Metric
from trackbench.limits import Limits
from trackbench.plans import StoredPlan
from trackbench.records import RunRecord, RunResult
from trackbench.schedule import USUAL_LOOKS, Schedule
from trackbench.tracking import Tracking

TARGET_GAP = 0.05

Solve = Callable[[int, int, int], RunResult]
"""From a setting (0 is the baseline), a window and a replicate, to what the run measured."""


@cache
def _planned(
    windows: int, settings: int, limits: Limits, metric: Metric
) -> tuple[Folder, Schedule]:
    """The windows overlap as the paper's do."""
    instances = []
    for window in range(windows):
        tracking = Tracking(
            window=window,
            k=30,
            band=None,
            scale=1.0,
            min_weight=0.0,
            max_weight=1.0,
            in_sample=150,
            step=20,
            synthetic=True,
            returns="returns",
            positions=[],
        )
        name = f"w{window:02}"
        instances.append(Instance(name, name, {"paper": Model("", name)}, tracking))
    all_settings = [
        Setting(str(number), "cplex", "", "paper", {"randomseed": number}, limits)
        for number in range(1 + settings)
    ]
    context: StoredPlan = {
        "command": None,
        "warnings": [],
        "experiment": {"description": "", "metric": metric},
    }
    plan = context | Plan("simulated", instances, all_settings, 1).to_json()
    return read_folder(Path("no such folder"), plan), first_look(instances, all_settings)


def _runs_due(folder: Folder) -> Iterator[tuple[int, int, int]]:
    """Yield the setting, the window and the replicate of each."""
    for (number, setting), (window, instance) in product(
        enumerate(folder.settings), enumerate(folder.instances)
    ):
        replicates = folder.replicates
        if folder.schedule:
            replicates = folder.schedule.count(setting.name, instance.name)
        for replicate in range(replicates):
            yield number, window, replicate


def judged(
    solve: Solve,
    *,
    windows: int,
    settings: int,
    limits: Limits,
    metric: Metric = "time",
    replicates: int | None = None,
    machines: Sequence[str] = ("machine",),
) -> list[Finding]:
    """Return the findings on `settings` beside the baseline. Without `replicates`, under auto."""
    planned, schedule = _planned(windows, settings, limits, metric)

    @cache
    def run(setting: int, window: int, replicate: int) -> Run:
        instance = planned.instances[window]
        record = RunRecord(
            id=f"{setting} {window} {replicate}",
            content=instance.content,
            model=instance.model_keys["paper"],
            setting=planned.settings[setting].key,
            replicate=replicate,
            machine=machines[window % len(machines)],
            **vars(solve(setting, window, replicate)),
        )
        return Run.of(record, path="")

    def findings(folder: Folder) -> list[Finding]:
        runs = [run(*due) for due in _runs_due(folder)]
        return Study.of(results_of([folder], runs, damaged=[])).findings

    if replicates:
        return findings(replace(planned, replicates=replicates))
    while True:
        found = findings(replace(planned, schedule=schedule))
        wanted = next_look(schedule, found, baseline="0")
        if wanted == schedule or schedule.last_look == USUAL_LOOKS:
            return found
        schedule = wanted

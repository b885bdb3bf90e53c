"""Timing the harness's runs alone: without its start-up, its tables or its report."""

import time
from collections.abc import Mapping
from pathlib import Path

from harness.experiment.reading import read_experiment
from harness.experiment.schema import RunFlags
from harness.experiment.validation import ValidatedExperiment, validate_experiment
from harness.scheduling.runner import open_runner


def on_one_core(experiment: Mapping[str, object], model: Path) -> ValidatedExperiment:
    flags = RunFlags.of({"instances": model, "jobs": 1})
    return validate_experiment(read_experiment(experiment), flags)


def seconds_to_solve(experiment: ValidatedExperiment, folder: Path) -> float:
    with open_runner(experiment, folder) as runner:
        plan = experiment.plan(folder)
        runner.record(plan)
        began = time.perf_counter()
        runner.solve_missing(plan.blocks())
        return time.perf_counter() - began

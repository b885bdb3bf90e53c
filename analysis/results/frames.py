"""Runs as one table."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd

from analysis.results.run import Run

COLUMNS = [
    "instance",
    "window",
    "k",
    "setting",
    "solver",
    "formulation",
    "replicate",
    "machine",
    "status",
    "time",
    "ticks",
    "nodes",
    "objective",
    "bound",
    "gap",
    "verified",
    "prepare_time",
    "total_time",
    "cpu_time",
    "peak_memory",
    "load",
    "swapped",
    "band",
    "synthetic",
    "bound_conflict",
    "cause",
    "solver_status",
    "solver_version",
    "seed",
    "run_id",
    "true_gap",
]
"""The public ones, in the order of runs.csv."""


def runs_frame(
    runs: Sequence[Run],
    labels: Mapping[str, str],
    settings: Iterable[str],
    instances: Iterable[str],
) -> pd.DataFrame:
    """Return a row a run, in the order of the instances and settings. `labels` name machines."""
    setting_at = {name: position for position, name in enumerate(settings)}
    instance_at = {name: position for position, name in enumerate(instances)}

    def place(run: Run) -> tuple[int, int, str, int]:
        return instance_at[run.instance], run.replicate, run.machine_id, setting_at[run.setting]

    ordered = sorted(runs, key=place)
    frame = pd.DataFrame(
        {
            field.name: _column(list(map(attrgetter(field.name), ordered)), field.type)
            for field in fields(Run)
        }
    )
    frame["machine"] = frame["machine_id"].map(labels)
    frame["true_gap"] = gaps_to(frame, frame["optimum"])
    frame["total_time"] = frame["time"] + frame["prepare_time"]
    return frame


def _column(cells: list[Any], field_type: object) -> Any:
    if field_type in (float, float | None):
        return np.array(cells, dtype=float)
    if field_type is bool:
        return np.array(cells, dtype=bool)
    if field_type is int:
        return np.array(cells, dtype=int)
    if field_type == int | None:
        numbers = np.array(cells, dtype=float)
        return pd.arrays.IntegerArray(np.nan_to_num(numbers).astype(np.int64), np.isnan(numbers))
    return pd.Series(np.fromiter(cells, dtype=object, count=len(cells)), dtype=object)


def gaps_to(frame: pd.DataFrame, optimum: pd.Series) -> pd.Series:
    """Each is a share of the objective, as the gap is, so that it is a part of the gap."""
    objective = frame["objective"]
    above_optimum = objective - optimum
    shortfall = (
        above_optimum.mask(frame["maximise"], -above_optimum).clip(lower=0).abs()
    )  # Never -0.
    is_zero = np.maximum(objective.abs(), optimum.abs()) <= frame["tolerance"]
    shares = (shortfall / objective.abs()).mask(is_zero, 0)
    return shares.where(frame["verified"])

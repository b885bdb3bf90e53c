"""The reference solver on one core, with everything included, beside its baselines.

python -m benchmarks.reference PART DATA OUT [PROTOTYPE]

PART is one of those below. DATA is laid out as TRACKBENCH_DATA is. PROTOTYPE is a program to time
beside the proofs: a C++ version of the same method, which is given the optimum to start from.
"""

import os
import re
import subprocess
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Unpack

import numpy as np
import pandas as pd

from analysis import compare_settings
from harness import run_experiment
from harness.experiment.reading import read_experiment
from instances import read_returns
from trackbench.arrays import Floats
from trackbench.keywords import RunOptions

PANEL = "ibovespa/ibov_average_66.csv"
REFERENCE = {"reference": {"solver": "reference"}}
FASTEST = {"fastest": read_experiment("fastest").spec.settings["fastest"]}
_ENUMERATED_PLACES = {20: "3", 10: "4", 5: "5"}
"""By K, the prototype's best setting."""


def solve(settings: Mapping[str, object], out: Path, **options: Unpack[RunOptions]) -> pd.DataFrame:
    on_one_core: RunOptions = {"jobs": 1, "report": False}
    return run_experiment({"settings": settings}, out, **on_one_core | options)


def solve_set(
    number: int,
    settings: Mapping[str, object],
    data: Path,
    out: Path,
    **options: Unpack[RunOptions],
) -> pd.DataFrame:
    """Solve the first 145 weeks of one of the OR-Library's sets."""
    prices = data / f"orlib/indtrack{number}.txt"
    weekly: RunOptions = {"prices": prices, "in_sample": 145, "step": 145, "band": "none"}
    return solve(settings, out, **weekly | options)


def print_times(runs: pd.DataFrame) -> None:
    for (k, setting), own in runs.groupby(["k", "setting"]):
        seconds = own["total_time"]
        print(
            f"K={k} {setting}: {(own['status'] == 'solved').sum()} of {len(own)} solved; mean "
            f"{seconds.mean():.3f} s, longest {seconds.max():.2f} s"
        )


def to_five_percent(data: Path, out: Path) -> None:
    print_times(solve(FASTEST | REFERENCE, out, prices=data / PANEL, k=20, time_limit=300))
    print(*compare_settings(out)["explanation"])


def proofs(data: Path, out: Path, prototype: str | None = None) -> None:
    runs = solve(REFERENCE, out, prices=data / PANEL, k="40,30,20,10,5", gap=1e-6, time_limit=600)
    print_times(runs)
    print(f"peak memory {runs['peak_memory'].max() / 1e6:.0f} MB")
    known = runs.merge(pd.read_csv(data / "ibovespa/optima.csv"), on=["window", "k", "band"])
    apart = (known["objective"] / known["optimum"] - 1).abs().max()
    print(f"{len(known)} known optima, at most {apart:.1e} apart")
    if prototype:
        returns = read_returns(data / PANEL).to_numpy()
        seconds = [_prototype(prototype, returns, run, out) for _, run in known.iterrows()]
        print_times(known.assign(setting="prototype", total_time=seconds))


def _prototype(program: str, returns: Floats, run: pd.Series, out: Path) -> float:
    days = returns[20 * run.window :][:150]
    header = f"{days.shape[1] - 1} 150 {run.k} {run.band} {run.optimum}"
    np.savetxt(out / "input.txt", days[:, 1:] - days[:, :1], header=header, comments="")
    environment = os.environ | {"ENUM": _ENUMERATED_PLACES[run.k]}
    printed = subprocess.check_output([program, out / "input.txt"], env=environment, text=True)
    return float(re.findall(r"done .* cpu (\S+)", printed)[0])


def small_sets(data: Path, out: Path) -> None:
    for number in (1, 2):
        runs = solve_set(number, REFERENCE, data, out, k=range(5, 11), gap=1e-6)
        print(f"set {number}\n{runs[['k', 'status', 'time', 'objective']]}")


def large_sets(data: Path, out: Path) -> None:
    """Gurobi's pip licence takes neither set."""
    settings = {"default": {}, **FASTEST, "scip": {"solver": "scip"}, **REFERENCE}
    for number in (5, 6):
        runs = solve_set(number, settings, data, out, k="10,20")
        columns = ["k", "setting", "status", "total_time", "objective", "bound", "peak_memory"]
        print(f"set {number}\n{runs[columns].to_string()}")


def dax(data: Path, out: Path) -> None:
    """`fastest` away from the panel on which it was tuned."""
    runs = solve_set(2, {"default": {}, **FASTEST}, data, out, k=14, time_limit=15)
    print(runs[["setting", "status", "total_time", "gap"]])


def memory(data: Path, out: Path) -> None:
    """With barely more weeks than stocks, the bound is weak and the tree large."""
    for seconds in (10, 30, 90):
        runs = solve_set(2, REFERENCE, data, out, k=15, gap=0, time_limit=seconds, in_sample=100)
        run = runs.iloc[0]
        size = f"{run.nodes:,} nodes, {run.peak_memory / 1e6:.0f} MB"
        print(f"after {run.time:.1f} s: {run.status}, gap {run.gap:.1%}, {size}")


if __name__ == "__main__":
    parts: list[Callable[..., None]] = [
        to_five_percent,
        proofs,
        small_sets,
        large_sets,
        dax,
        memory,
    ]
    by_name = {part.__name__: part for part in parts}
    by_name[sys.argv[1]](Path(sys.argv[2]), Path(sys.argv[3]), *sys.argv[4:])

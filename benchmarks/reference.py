"""The reference solver on one core, with everything included, beside its baselines.

python -m benchmarks.reference PART DATA OUT [PROTOTYPE]

PART is one of those below. DATA is laid out as TRACKBENCH_DATA is. PROTOTYPE is a program to time
beside the proofs: a C++ version of the same method, which is given the optimum to start from.
"""

import os
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from analysis import compare_settings
from harness import run_experiment
from harness.experiment.reading import read_experiment
from instances import read_returns

PANEL = "ibovespa/ibov_average_66.csv"
REFERENCE = {"reference": {"solver": "reference"}}
FASTEST = {"fastest": read_experiment("fastest").spec.settings["fastest"]}
WEEKLY = {"in_sample": 145, "step": 145, "band": "none"}


def solve(settings: dict[str, Any], out: Path, **options: Any) -> pd.DataFrame:
    return run_experiment({"settings": settings}, out, jobs=1, report=False, **options)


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
        seconds = [_prototype(prototype, returns, run, out) for run in known.itertuples()]
        print_times(known.assign(setting="prototype", total_time=seconds))


def _prototype(program: str, returns: Any, run: Any, out: Path) -> float:
    days = returns[20 * run.window :][:150]
    header = f"{days.shape[1] - 1} 150 {run.k} {run.band} {run.optimum}"
    np.savetxt(out / "input.txt", days[:, 1:] - days[:, :1], header=header, comments="")
    environment = os.environ | {"ENUM": {20: "3", 10: "4", 5: "5"}[run.k]}
    printed = subprocess.check_output([program, out / "input.txt"], env=environment, text=True)
    return float(re.findall(r"done .* cpu (\S+)", printed)[0])


def small_sets(data: Path, out: Path) -> None:
    for number in (1, 2):
        prices = data / f"orlib/indtrack{number}.txt"
        runs = solve(REFERENCE, out, prices=prices, k=range(5, 11), gap=1e-6, **WEEKLY)
        print(f"set {number}\n{runs[['k', 'status', 'time', 'objective']]}")


def large_sets(data: Path, out: Path) -> None:
    """Gurobi's pip licence takes neither set."""
    settings = {"default": {}, **FASTEST, "scip": {"solver": "scip"}, **REFERENCE}
    for number in (5, 6):
        runs = solve(
            settings, out, prices=data / f"orlib/indtrack{number}.txt", k="10,20", **WEEKLY
        )
        columns = ["k", "setting", "status", "total_time", "objective", "bound", "peak_memory"]
        print(f"set {number}\n{runs[columns].to_string()}")


def dax(data: Path, out: Path) -> None:
    """`fastest` away from the panel on which it was tuned."""
    prices = data / "orlib/indtrack2.txt"
    runs = solve({"default": {}, **FASTEST}, out, prices=prices, k=14, time_limit=15, **WEEKLY)
    print(runs[["setting", "status", "total_time", "gap"]])


def memory(data: Path, out: Path) -> None:
    """With barely more weeks than stocks, the bound is weak and the tree large."""
    for seconds in (10, 30, 90):
        options = {"k": 15, "gap": 0, "time_limit": seconds, **WEEKLY, "in_sample": 100}
        run = solve(REFERENCE, out, prices=data / "orlib/indtrack2.txt", **options).iloc[0]
        size = f"{run.nodes:,} nodes, {run.peak_memory / 1e6:.0f} MB"
        print(f"after {run.time:.1f} s: {run.status}, gap {run.gap:.1%}, {size}")


if __name__ == "__main__":
    parts: list[Any] = [to_five_percent, proofs, small_sets, large_sets, dax, memory]
    [part] = [part for part in parts if part.__name__ == sys.argv[1]]
    part(Path(sys.argv[2]), Path(sys.argv[3]), *sys.argv[4:])

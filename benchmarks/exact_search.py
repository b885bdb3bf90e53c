"""The reference solver, with everything included, beside release 0.2.0, CPLEX and Gurobi.

    python -m benchmarks.exact_search PART DATA OUT OLD

PART is one of the functions in `_PARTS`. DATA is laid out as TRACKBENCH_DATA is, and OLD is a
checkout of release 0.2.0. The other solvers seldom finish, so they get only some of the windows.
"""

import json
import os
import subprocess
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from harness.experiment.reading import read_experiment
from trackbench import load_holdings, run_experiment
from trackbench.text import as_flag

Options = dict[str, Any]

REFERENCE = {"reference": {"solver": "reference"}}
FASTEST = {
    f"CPLEX {name}": read_experiment(name).spec.settings[name]
    for name in ("fastest", "fastest_no_band")
}
RIVALS = {"CPLEX": {}, **FASTEST, "Gurobi lifted": {"solver": "gurobi", "formulation": "lifted"}}
_SOME_WINDOWS: Options = {"windows": "4,13,22,31", "time_limit": 10}
_FIRST_HELD_OUT = 18
_PROOF = 1e-6


@dataclass(frozen=True)
class Bench:
    data: Path
    out: Path
    old: Path

    @property
    def panel(self) -> Options:
        return {"prices": self.data / "ibovespa/ibov_average_66.csv", "k": 20, "time_limit": 120}

    def orlib(self, number: int) -> Options:
        """The first 145 weeks of one of the OR-Library's sets."""
        prices = self.data / f"orlib/indtrack{number}.txt"
        return {"prices": prices, "in_sample": 145, "step": 145, "band": "none"}

    def solve(self, settings: Mapping[str, object], options: Options) -> pd.DataFrame:
        keywords: Options = {"gap": _PROOF, "report": False} | options
        return run_experiment({"settings": settings}, self.out / "today", **keywords)

    def solve_by_old_release(self, options: Options) -> pd.DataFrame:
        out = self.out.resolve() / "old"
        out.mkdir(parents=True, exist_ok=True)
        (out / "old.json").write_text(json.dumps({"settings": {"0.2.0": {"solver": "reference"}}}))
        flags = [str(word) for name in options for word in (as_flag(name), options[name])]
        command = [sys.executable, "-m", "harness.run", "--params", "old.json", "--out", "."]
        command += ["--no-report", "--gap", str(_PROOF), *flags]
        environment = os.environ | {"PYTHONPATH": str(self.old)}
        subprocess.run(command, cwd=out, env=environment, check=True, capture_output=True)
        return pd.read_csv(out / "runs.csv")


def print_runs(title: str, *parts: pd.DataFrame) -> None:
    """A run without a portfolio counts as a gap of 100%."""
    runs = pd.concat(parts)
    is_decided = runs["status"].isin(["solved", "infeasible"])
    runs = runs.assign(decided=is_decided, gap=runs["gap"].fillna(1).mask(is_decided, 0))
    print(title)
    for setting, own in runs.groupby("setting", sort=False):
        seconds = own["total_time"]
        line = (
            f"  {setting}: {own['decided'].sum()} of {len(own)} decided; "
            f"mean {seconds.mean():.3f} s, longest {seconds.max():.2f} s, "
            f"mean gap {own['gap'].mean():.1%}"
        )
        if len(own) > _FIRST_HELD_OUT:
            is_held_out = own["window"] >= _FIRST_HELD_OUT
            line += f"; tuned {seconds[~is_held_out].mean():.3f} s"
            line += f", held out {seconds[is_held_out].mean():.3f} s"
        print(line, flush=True)
    proved = runs[runs["status"] == "solved"].groupby("instance")["objective"]
    if (proved.size() > 1).any():
        print(f"  Proved optima are at most {(proved.max() / proved.min() - 1).max():.1e} apart.")


def _on_the_panel(bench: Bench, title: str, options: Options) -> None:
    options = bench.panel | options
    print_runs(f"{title}: all windows", bench.solve(REFERENCE, options))
    options |= _SOME_WINDOWS
    runs = bench.solve(REFERENCE | RIVALS, options)
    print_runs(f"{title}: {options['windows']}", runs, bench.solve_by_old_release(options))


def weights(bench: Bench) -> None:
    _on_the_panel(bench, "greatest weight 0.05", {"band": "none", "max_weight": 0.05})
    _on_the_panel(bench, "least weight 0.04", {"band": "none", "min_weight": 0.04})
    _on_the_panel(bench, "no K, least 0.02", {"band": "none", "k": "none", "min_weight": 0.02})
    _on_the_panel(bench, "0.01 to 0.10, tightest band", {"min_weight": 0.01, "max_weight": 0.1})


def infeasible(bench: Bench) -> None:
    options: Options = {
        "prices": Path("tests/instances/search/cases/slow_infeasible_21.csv").resolve(),
        **{"k": 7, "in_sample": 26, "step": 1, "windows": 0, "band": 0.004424933621190026},
        **{"max_weight": 1 / 7, "replicates": 10, "jobs": 1},
    }
    runs = bench.solve(REFERENCE | RIVALS, options)
    print_runs("slow_infeasible_21", runs, bench.solve_by_old_release(options))


def plain(bench: Bench) -> None:
    """The paper's problem. The two releases take turns, since a machine's speed drifts."""
    for turn in ("first", "second"):
        own = Bench(bench.data, bench.out / turn, bench.old)
        options = bench.panel | {"jobs": 1}
        runs = own.solve(REFERENCE, options)
        print_runs(f"K=20, {turn} turn", runs, own.solve_by_old_release(options))
    some = bench.solve(REFERENCE | RIVALS, bench.panel | _SOME_WINDOWS)
    print_runs(f"K=20: {_SOME_WINDOWS['windows']}", some)
    runs = bench.solve(REFERENCE, bench.panel | {"k": "40,30,20,10,5"})
    for k, own_runs in runs.groupby("k"):
        print_runs(f"K={k}", own_runs)
    known = runs.merge(pd.read_csv(bench.data / "ibovespa/optima.csv"), on=["window", "k", "band"])
    apart = (known["objective"] / known["optimum"] - 1).abs().max()
    print(f"{len(known)} known optima, at most {apart:.1e} apart")
    print(f"peak memory {runs['peak_memory'].max() / 1e6:.0f} MB")


def turnover(bench: Bench) -> None:
    """Window 0 is bought from cash, and so is left out. Release 0.2.0 has no such limit."""
    for limit in (0.05, 0.1, 0.2):
        options = bench.panel | {"band": "none", "turnover": limit, "windows": "1-35"}
        options["time_limit"] = 10
        if limit == 0.2:
            print_runs(f"turnover {limit}: all windows", bench.solve(REFERENCE, options))
            options |= _SOME_WINDOWS
        runs = bench.solve(REFERENCE | RIVALS, options)
        print_runs(f"turnover {limit}: {options['windows']}", runs)


def small_sets(bench: Bench) -> None:
    """It also prints the rows of docs/or-library.md."""
    for number in (1, 2, 3, 4):
        options = bench.orlib(number) | {"k": "5,6,7,8,9,10", "time_limit": 300}
        runs = bench.solve(REFERENCE, options)
        holdings = load_holdings(bench.out / "today")
        for run in runs.itertuples():
            tickers = holdings.loc[holdings["k"] == run.k, "ticker"]
            stocks = " ".join(map(str, sorted(int(ticker[1:]) for ticker in tickers)))
            print(f"| {number} | {run.k} | {run.objective:.6e} | {stocks} |", run.status, run.time)
        options |= {"k": 10, "time_limit": 20}
        rivals = bench.solve(RIVALS, options)
        old = bench.solve_by_old_release(options | {"time_limit": 60})
        print_runs(f"set {number}, K=10", runs[runs["k"] == 10], rivals, old)


def threads(bench: Bench) -> None:
    for number in (3, 4):
        options = bench.orlib(number) | {"k": 9, "jobs": 1, "time_limit": 300}
        one, two = (bench.solve(REFERENCE, options | {"threads": n}).iloc[0] for n in (1, 2))
        print(
            f"set {number}, K=9: {one.status} in {one.time:.1f} s, and {two.status} on two threads "
            f"in {two.time:.1f} s: {one.time / two.time:.2f} times as fast, for "
            f"{two.ticks / one.ticks:.3f} times the ticks"
        )


def large_sets(bench: Bench) -> None:
    """Of these, pip's CPLEX takes only set 5, and its Gurobi none."""
    for number, weeks in product((5, 6, 7, 8), (145, 104)):
        settings = REFERENCE | FASTEST if (number, weeks) == (5, 145) else REFERENCE
        options = bench.orlib(number) | {"k": "20,50", "shrinkage": "0.5,1", "time_limit": 10}
        options |= {"in_sample": weeks, "windows": 0}
        runs = bench.solve(settings, options)
        runs["us a node"] = 1e6 * runs["time"] / np.maximum(runs["nodes"], 1)
        runs["MB"] = runs["peak_memory"] / 1e6
        columns = ["instance", "setting", "status", "total_time", "gap", "nodes", "us a node", "MB"]
        print(f"set {number}, {weeks} weeks\n{runs[columns].to_string(index=False)}", flush=True)


def dax(bench: Bench) -> None:
    """`fastest` away from the panel on which it was tuned."""
    options = bench.orlib(2) | {"k": 14, "time_limit": 15, "gap": 0.05}
    print_runs("set 2, K=14", bench.solve({"CPLEX": {}, **FASTEST}, options))


_PARTS = [weights, infeasible, plain, turnover, small_sets, threads, large_sets, dax]

if __name__ == "__main__":
    by_name = {part.__name__: part for part in _PARTS}
    by_name[sys.argv[1]](Bench(*(Path(path).resolve() for path in sys.argv[2:])))

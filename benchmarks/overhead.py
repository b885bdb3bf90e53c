"""The cost of a run beyond a bare loop that reads and solves the same file.

Each tool's cost is its wall time outside `solve()`, for the runs that a longer job adds to a
shorter one, so that start-up cancels. benchopt takes part if it is installed.
"""

import importlib.util
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import cplex

from analysis import load_runs
from benchmarks.solving import on_one_core, seconds_to_solve
from instances import generate_instances

FEW = 20
MANY = 420


def read_and_solve(path: str, seed: int) -> float:
    """Return the seconds spent in `solve()`."""
    with cplex.Cplex() as solver:
        solver.set_results_stream(None)
        solver.set_log_stream(None)
        solver.read(path)
        solver.parameters.threads.set(1)
        solver.parameters.randomseed.set(seed)
        solver.parameters.mip.tolerances.mipgap.set(0.05)
        began = time.perf_counter()
        solver.solve()
        return time.perf_counter() - began


def bare_loop(model: Path, count: int, scratch: Path) -> float:
    began = time.perf_counter()
    solving = sum(read_and_solve(str(model), seed) for seed in range(count))
    return time.perf_counter() - began - solving


def _harness(experiment: dict[str, object], model: Path, scratch: Path) -> float:
    wall = seconds_to_solve(on_one_core(experiment, model), scratch)
    return wall - float(load_runs(scratch)["time"].sum())


def trackbench(model: Path, count: int, scratch: Path) -> float:
    return _harness({"matrix": {"randomseed": list(range(count))}}, model, scratch)


def trackbench_reordering(model: Path, count: int, scratch: Path) -> float:
    return _harness({"settings": {"default": {}}, "replicates": count}, model, scratch)


_BENCHOPT = {
    "objective.py": """
from benchopt import BaseObjective
class Objective(BaseObjective):
    name = "tracking"
    def set_data(self, path): self.path = path
    def get_objective(self): return dict(path=self.path)
    def evaluate_result(self, seconds): return dict(value=seconds)
    def get_one_result(self): return dict(seconds=0.0)
""",
    "datasets/window.py": """
from benchopt import BaseDataset
class Dataset(BaseDataset):
    name = "window"
    def get_data(self): return dict(path={model!r})
""",
    "solvers/plain.py": """
from benchopt import BaseSolver
from benchmarks.overhead import read_and_solve
class Solver(BaseSolver):
    name = "plain"
    sampling_strategy = "run_once"
    parameters = dict(seed=list(range({count})))
    def set_objective(self, path): self.path = path
    def run(self, _):
        self.seconds = read_and_solve(self.path, self.seed)
        with open({times!r}, "a") as file: print(self.seconds, file=file)
    def get_result(self): return dict(seconds=self.seconds)
""",
}


def benchopt(model: Path, count: int, scratch: Path) -> float:
    times = scratch / "times"
    for name, text in _BENCHOPT.items():
        (scratch / name).parent.mkdir(parents=True, exist_ok=True)
        (scratch / name).write_text(text.format(model=str(model), count=count, times=str(times)))
    command = [sys.executable, "-c", "from benchopt.cli import benchopt; benchopt()"]
    began = time.perf_counter()
    subprocess.run([*command, "run", str(scratch), "--no-plot"], check=True, capture_output=True)
    return time.perf_counter() - began - sum(map(float, times.read_text().split()))


def main() -> None:
    tools: list[Callable[[Path, int, Path], float]] = [bare_loop, trackbench, trackbench_reordering]
    if importlib.util.find_spec("benchopt"):
        tools.append(benchopt)
    with tempfile.TemporaryDirectory() as folder:
        manifest = generate_instances(folder, format="mps", k="none", windows=0, band=0.01)
        model = Path(folder, manifest["file"][0])
        scratch = Path(folder, "scratch")
        costs = {}
        for tool in tools:
            totals = []
            for count in (FEW, MANY):
                shutil.rmtree(scratch, ignore_errors=True)
                totals.append(tool(model, count, scratch))
            cost = 1000 * (totals[1] - totals[0]) / (MANY - FEW)
            costs[tool.__name__] = cost
            times = cost / costs["bare_loop"]
            print(f"{tool.__name__:22} {cost:5.1f} ms a run, {times:.2f} times the bare loop")


if __name__ == "__main__":
    main()

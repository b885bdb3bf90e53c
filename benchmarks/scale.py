"""Planning, resuming and loading 10,000 and 100,000 runs, and how soon --help answers.

The records are copies of one real run.
"""

import json
import subprocess
import sys
import tempfile
import time
from itertools import pairwise
from pathlib import Path

from analysis import load_runs
from harness import run_experiment
from harness.experiment.reading import read_experiment
from harness.experiment.schema import RunFlags
from harness.experiment.validation import validate_experiment
from harness.machine import this_machine
from harness.plan import Plan
from harness.results.store import Store
from harness.scheduling.batches import missing_batches
from harness.scheduling.runner import open_runner
from trackbench.__main__ import COMMANDS

WINDOWS = 25
REPLICATES = 10


def plan_of(runs: int, folder: Path) -> Plan:
    experiment = {
        "instances": {"windows": f"0-{WINDOWS - 1}", "band": "none"},
        "replicates": REPLICATES,
        "matrix": {"randomseed": list(range(runs // WINDOWS // REPLICATES))},
    }
    validated = validate_experiment(read_experiment(experiment), RunFlags())
    with open_runner(validated, folder) as runner:
        plan = validated.plan(folder)
        runner.record(plan)
    return plan


def real_run(folder: Path) -> dict[str, object]:
    run_experiment({"settings": {"default": {}}}, folder, windows=0, time_limit=3, report=False)
    return dict(json.loads(next(folder.glob("runs/*/*.json")).read_text()))


def fill(runs: int, folder: Path, real: dict[str, object]) -> None:
    machine = this_machine().id
    for job in (job for block in plan_of(runs, folder).blocks() for job in block):
        run_id = job.run_id(machine)
        keys = {"content": job.instance.content, "model": job.model.key, "setting": job.setting.key}
        directory = folder / "runs" / run_id[:2]
        directory.mkdir(parents=True, exist_ok=True)
        (directory / f"{run_id}.json").write_text(
            json.dumps(real | keys | {"id": run_id, "replicate": job.replicate})
        )


def measure(runs: int, folder: Path) -> None:
    if sys.platform == "win32":
        raise SystemExit("Peak memory is measured in a way that Windows lacks.")
    import resource

    marks = [time.perf_counter()]
    blocks = plan_of(runs, folder).blocks()
    marks.append(time.perf_counter())
    missing = missing_batches(blocks, Store(folder), this_machine().id)
    marks.append(time.perf_counter())
    loaded = load_runs(folder)
    marks.append(time.perf_counter())
    assert (len(missing), len(loaded)) == (0, runs)
    plan, resume, load = (after - before for before, after in pairwise(marks))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
    print(
        f"{runs:7,} runs: plan {plan:.1f} s, resume {resume:.1f} s, "
        f"load {load:.1f} s; peak {peak:.0f} MB"
    )


def seconds_of(*arguments: str) -> float:
    began = time.perf_counter()
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
    return time.perf_counter() - began


def main() -> None:
    slowest = max(
        min(seconds_of("-m", "trackbench", command, "--help") for _ in range(3))
        for command in COMMANDS
    )
    print(f"slowest --help {slowest:.2f} s; an empty Python program {seconds_of('-c', ''):.2f} s")
    with tempfile.TemporaryDirectory() as scratch:
        real = real_run(Path(scratch, "real"))
        for runs in (10_000, 100_000):
            folder = Path(scratch, "copies")
            fill(runs, folder, real)
            # A process of its own, so that the peak memory is this size's alone.
            subprocess.run(
                [sys.executable, "-m", "benchmarks.scale", str(runs), str(folder)], check=True
            )


if __name__ == "__main__":
    if sys.argv[1:]:
        measure(int(sys.argv[1]), Path(sys.argv[2]))
    else:
        main()

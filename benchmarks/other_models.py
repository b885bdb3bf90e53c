"""What a model from elsewhere costs, against a bare loop that reads and solves the same file.

python -m benchmarks.other_models [MODEL ...]

Without a model it makes dense ones of 300 and 950 rows and columns, which differ tenfold in their
nonzeros. A further replicate's cost is what a longer job adds to a shorter one.
"""

import random
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import cplex
import psutil

from analysis import load_runs
from benchmarks.solving import on_one_core, seconds_to_solve

FEW = 2
SECONDS_OF_BARE_LOOP = 4.0


def write_dense(path: Path, size: int) -> Path:
    draw = random.Random(1).randint
    with path.open("w") as file:
        file.write("NAME dense\nROWS\n N cost\n")
        file.writelines(f" G r{row}\n" for row in range(size))
        file.write("COLUMNS\n")
        for column in range(size):
            file.write(f" x{column} cost {draw(1, 900)}\n")
            file.writelines(f" x{column} r{row} {draw(1, 99)}\n" for row in range(size))
        file.write("RHS\n")
        file.writelines(f" rhs r{row} 100\n" for row in range(size))
        file.write("ENDATA\n")
    return path


def bare_loop(model: Path) -> tuple[float, int]:
    """The seconds of one run, and how many were made."""
    began = time.perf_counter()
    count = 0
    while time.perf_counter() - began < SECONDS_OF_BARE_LOOP:
        with cplex.Cplex() as solver:
            for stream in ("results", "log", "warning"):
                getattr(solver, f"set_{stream}_stream")(None)
            solver.read(str(model))
            solver.parameters.threads.set(1)
            solver.parameters.randomseed.set(count)
            solver.solve()
        count += 1
    return (time.perf_counter() - began) / count, count


@contextmanager
def watching_children() -> Iterator[list[int]]:
    """Readings of the memory of every process that this one starts."""
    readings = [0]
    done = threading.Event()

    def watch() -> None:
        while not done.wait(0.02):
            for child in psutil.Process().children(recursive=True):
                with suppress(psutil.Error):
                    readings.append(child.memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield readings
    finally:
        done.set()


def replicated(model: Path, replicates: int) -> tuple[float, float, list[int]]:
    """The seconds of reading it twice, those of all the runs, and each run's peak memory."""
    began = time.perf_counter()
    experiment = on_one_core({"settings": {"default": {}}, "replicates": replicates}, model)
    reading = time.perf_counter() - began
    with tempfile.TemporaryDirectory() as folder:
        solving = seconds_to_solve(experiment, Path(folder))
        runs = load_runs(folder)
    assert (runs["status"] == "solved").all()
    return reading, solving, list(runs["peak_memory"])


def measure(model: Path) -> None:
    bare, count = bare_loop(model)
    reading, few, _ = replicated(model, FEW)
    _, many, peaks = replicated(model, FEW + count)
    further = (many - few) / count
    with watching_children() as readings:
        replicated(model, FEW)
    print(
        f"{model.name}, {model.stat().st_size / 1e6:.2f} MB: a further replicate takes "
        f"{1000 * further:.1f} ms, {further / bare:.2f} times the bare {1000 * bare:.1f} ms; "
        f"peak_memory {min(peaks) / 1e6:.0f} to {max(peaks) / 1e6:.0f} MB "
        f"({max(peaks) / min(peaks):.2f}-fold); reading it twice {reading:.1f} s; the first {FEW} "
        f"runs {few:.1f} s; the largest process {max(readings) / 1e6:.0f} MB",
        flush=True,
    )


def main(models: list[Path]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        dense = (write_dense(Path(folder, f"dense_{size}.mps"), size) for size in (300, 950))
        for model in models or dense:
            measure(model)


if __name__ == "__main__":
    main([Path(argument) for argument in sys.argv[1:]])

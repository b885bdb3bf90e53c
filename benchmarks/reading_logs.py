"""Reading ten times the logs, as a ratio of times.

    python -m benchmarks.reading_logs [FEWER]

CPLEX and HiGHS each write one real log, which is copied under other instances' names.
"""

import logging
import sys
import tempfile
import time
from pathlib import Path

import cplex
import highspy
import numpy as np

from analysis.tables import open_study
from trackbench.log import log

_USUALLY_FEWER = 1_000
_GROWTH = 10
_TIMINGS = 3
_MODEL = "knapsack"
_ITEMS = 25


def write_model(path: Path) -> None:
    random = np.random.default_rng(0)
    weights = random.integers(1, 100, (3, _ITEMS))
    profits = weights.sum(axis=0) + random.integers(1, 30, _ITEMS)
    names = [f"x{item}" for item in range(_ITEMS)]

    def terms(factors: list[int]) -> str:
        return " + ".join(f"{factor} {name}" for factor, name in zip(factors, names, strict=True))

    rows = [f" {terms(row)} <= {sum(row) // 2}" for row in weights.tolist()]
    objective = f" {terms(profits.tolist())}"
    lines = ["Maximize", objective, "Subject To", *rows, "Binary", " " + " ".join(names), "End\n"]
    path.write_text("\n".join(lines))


def real_logs(folder: Path) -> dict[str, str]:
    """By solver."""
    model = folder / f"{_MODEL}.lp"
    write_model(model)
    with (folder / "cplex.log").open("w") as stream, cplex.Cplex() as library:
        library.set_results_stream(stream)
        library.set_log_stream(stream)
        library.read(str(model))
        library.solve()
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.setOptionValue("log_to_console", False)
    highs.setOptionValue("log_file", str(folder / "highs.log"))
    highs.readModel(str(model))
    highs.run()
    highs.setOptionValue("log_file", "")
    return {solver: (folder / f"{solver}.log").read_text() for solver in ("cplex", "highs")}


def write_copies(folder: Path, logs: dict[str, str], count: int) -> int:
    """Return how many were written."""
    instances = [f"m{number}" for number in range(count // len(logs))]
    for solver, text in logs.items():
        (folder / solver).mkdir(parents=True)
        for instance in instances:
            (folder / solver / f"{instance}.log").write_text(text.replace(_MODEL, instance))
    return len(instances) * len(logs)


def seconds_to_read(folder: Path, count: int) -> float:
    """The least of a few timings. Each ends with the runs paired and audited."""
    timings = []
    for _ in range(_TIMINGS):
        began = time.perf_counter()
        runs = open_study(folder, {}, takes_table=True).results.runs
        timings.append(time.perf_counter() - began)
        assert (runs["status"] == "solved").sum() == count
    return min(timings)


def main() -> None:
    fewer = int(sys.argv[1]) if sys.argv[1:] else _USUALLY_FEWER
    log.setLevel(logging.ERROR)
    timings = []
    with tempfile.TemporaryDirectory() as scratch:
        logs = real_logs(Path(scratch))
        for wanted in (fewer, _GROWTH * fewer):
            folder = Path(scratch, f"logs_{wanted}")
            count = write_copies(folder, logs, wanted)
            timings.append(seconds_to_read(folder, count))
            print(f"{count:7,} logs: {timings[-1]:6.2f} s")
    print(f"{_GROWTH} times the logs take {timings[1] / timings[0]:.1f} times as long.")


if __name__ == "__main__":
    main()

"""The tuner against CPLEX's own tuning tool: parameters only, one core and one budget each.

python -m benchmarks.tuner PRICES OUT [SECONDS]
"""

import json
import logging
import sys
import time
from pathlib import Path

from analysis import compare_settings
from harness import run_experiment, tune_settings
from harness.experiment.existing_models import find_given
from harness.solving.solvers.cplex import Adapter
from harness.solving.solvers.cplex_parameters import parameter_at, path_of, quiet_cplex
from harness.tuning.split import split
from instances import generate_instances
from trackbench.records import Value

TIME_LIMIT = 10
GAP = 0.05
JUDGING_BUDGET = 900


def cplex_tuner(files: list[Path], budget: float) -> dict[str, Value]:
    fixed = Adapter.always | Adapter.for_tracking | {"threads": 1, "mip.tolerances.mipgap": GAP}
    with quiet_cplex() as solver:
        solver.parameters.timelimit.set(budget)
        # As in the harness's tuner, the default's first pass may take a quarter of the budget.
        solver.parameters.tune.timelimit.set(min(TIME_LIMIT, budget / 4 / len(files)))
        held = [(parameter_at(solver, name), value) for name, value in fixed.items()]
        began = time.perf_counter()
        solver.parameters.tune_problem_set(list(map(str, files)), fixed_parameters_and_values=held)
        print(f"CPLEX's tool used {time.perf_counter() - began:.0f} s of {budget:g}.")
        chosen = {path_of(parameter): value for parameter, value in solver.parameters.get_changed()}
    ignored = {*fixed, "timelimit", "tune.timelimit", "read.datacheck"}
    return {name: value for name, value in chosen.items() if name not in ignored}


def main(prices: str, out: Path, budget: float) -> None:
    models = out / "instances"
    generate_instances(models, format="mps", prices=prices, k=30)
    given = find_given([str(models)])
    tuning, held_out = (
        [given.origins[instance.models["paper"].file] for instance in part]
        for part in split(given.instances)
    )
    tune_settings(
        budget,
        out,
        instances=models,
        parameters_only=True,
        time_limit=TIME_LIMIT,
        gap=GAP,
        jobs=1,
        report=False,
    )
    ours = json.loads((out / "tuned.json").read_text())["settings"]["tuned"]
    settings = {"default": {}, "cplex_tuner": cplex_tuner(tuning, budget), "tuned": ours}
    print(json.dumps(settings, indent=1))
    # One comparison at a time, each until it is decided. They share their runs.
    for baseline, other in (
        ("cplex_tuner", "tuned"),
        ("default", "tuned"),
        ("default", "cplex_tuner"),
    ):
        pair = {"settings": {name: settings[name] for name in (baseline, other)}}
        run_experiment(
            pair,
            out,
            instances=held_out,
            time_limit=TIME_LIMIT,
            gap=GAP,
            jobs=1,
            report=False,
            budget=JUDGING_BUDGET,
        )
        for row in compare_settings(out).itertuples():
            print(f"{row.setting}: {row.verdict}. {row.explanation} Beyond: {row.beyond}.")


if __name__ == "__main__":
    logging.basicConfig(format="%(message)s", level=logging.INFO)
    main(sys.argv[1], Path(sys.argv[2]), float(sys.argv[3]) if sys.argv[3:] else 180)

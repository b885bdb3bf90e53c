"""Building and writing one window, against docplex expression by expression."""

import statistics
import tempfile
import time
from collections.abc import Callable

from docplex.mp.model import Model

from instances.model.equations import tracking_model
from instances.model.formulations.changes import Changes
from instances.model.writing import model_files, objective_scale
from instances.prices.synthetic import synthetic_market
from instances.problem import Problem


def expression_by_expression(problem: Problem) -> None:
    returns = problem.assets.tolist()
    assets = range(problem.size)
    with Model() as model, tempfile.TemporaryDirectory() as folder:
        x = model.continuous_var_list(problem.size, ub=1, name="x")
        z = model.binary_var_list(problem.size, name="z")
        errors = [
            model.sum(day[i] * x[i] for i in assets) - index
            for day, index in zip(returns, problem.index.tolist(), strict=True)
        ]
        for error in errors:
            model.add_constraint(error <= problem.band)
            model.add_constraint(error >= -(problem.band or 0))
        model.add_constraint(model.sum(x) == 1)
        model.add_constraint(model.sum(z) <= problem.k)
        for i in assets:
            model.add_constraint(x[i] <= z[i])
        model.minimize(1e6 / problem.days * model.sum(error**2 for error in errors))
        model.export_as_lp(folder)
        model.export_as_mps(folder)


def trackbench(problem: Problem) -> None:
    model_files(
        tracking_model(problem, Changes(), objective_scale(problem)), "tracking", ["lp", "mps"]
    )


def seconds(build: Callable[[Problem], None], problem: Problem) -> float:
    began = time.perf_counter()
    build(problem)
    return time.perf_counter() - began


def main() -> None:
    market = synthetic_market()
    problem = Problem(market.assets[:150], market.index[:150], k=20, band=0.003)
    pairs = [
        (seconds(expression_by_expression, problem), seconds(trackbench, problem)) for _ in range(9)
    ]
    naive, ours = map(statistics.median, zip(*pairs, strict=True))
    print(
        f"expression by expression {naive:.3f} s, trackbench {ours:.4f} "
        f"s: {naive / ours:.1f} times as fast"
    )


if __name__ == "__main__":
    main()

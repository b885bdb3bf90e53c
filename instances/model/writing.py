"""A model as the bytes of .lp and .mps files."""

import gzip
import math
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from instances.problem import Problem
from instances.search.heuristics.best_weights import objective_gram
from instances.search.heuristics.swaps import free_weights, greedy_selection
from trackbench.solver_paths import solver_path


def objective_scale(problem: Problem) -> float:
    """The power of ten that brings the optimum near 1.

    Unscaled it is about 1e-6, the size of solvers' tolerances, and CPLEX proves false bounds.
    """
    gram = objective_gram(problem)
    held = greedy_selection(gram, max(1, min(problem.most_held, problem.days // 3)))
    weights = free_weights(gram, held)
    estimate = float(weights @ gram[np.ix_(held, held)] @ weights)
    # Where tracking is perfect, a larger scale would only magnify rounding errors.
    least = max(1e-4 * problem.usual_square, 1e-20)
    exponent = -math.log10(max(estimate, least))
    return float(10 ** math.ceil(exponent - 0.3))  # The estimate then lies from 0.5 to 5.


def model_files(model: Any, name: str, formats: Iterable[str]) -> dict[str, bytes]:
    """Write with CPLEX, which keeps 15 digits. docplex's 12 can make a singular Q indefinite."""
    cplex = model.get_cplex()
    cplex.set_problem_name(name)
    cplex.set_warning_stream(None)
    files = {}
    with tempfile.TemporaryDirectory() as folder:
        for suffix in formats:
            path = Path(folder, "model." + suffix.removesuffix(".gz"))
            with solver_path(path) as spelled:
                cplex.write(spelled)
            data = path.read_bytes().replace(b"\r\n", b"\n")
            files[suffix] = gzip.compress(data, mtime=0) if suffix.endswith(".gz") else data
    model.end()
    return files

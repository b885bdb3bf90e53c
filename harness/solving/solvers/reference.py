"""Our own exact search (extra `reference`). Its ticks are its own."""

import time
from pathlib import Path
from typing import ClassVar

from harness.job import Model
from harness.solving.solvers.interface import Outcome, Solver, Termination, as_type, bad_value
from harness.solving.trace import Trace
from instances.problem import Problem
from instances.search.exact import VERSION
from instances.search.exact.search import ExactSearch, compile_search
from trackbench.errors import InputError, suggestion
from trackbench.records import Value
from trackbench.text import counted

_DEFAULTS: dict[str, Value] = {"time": 1e15, "ticks": 1e15, "gap": 0.0, "threads": 1, "seed": 0}


class Adapter(Solver):
    limit_names: ClassVar = {name: name for name in ("time", "ticks", "gap", "threads")}
    seed_name = "seed"
    parameter_suffix = ".txt"
    reads_files = False

    get_ready = staticmethod(compile_search)

    @staticmethod
    def version() -> str:
        return VERSION

    @staticmethod
    def parameter(name: str, value: Value) -> tuple[str, Value, Value]:
        if name not in _DEFAULTS:
            offer = suggestion(name, _DEFAULTS)
            raise InputError(f"the reference solver has no parameter {name!r}. {offer}")
        allowed = "numbers from 0 to 2e9"
        value = as_type(type(_DEFAULTS[name]), name, value, allowed)
        if not 0 <= float(value) <= 2e9:
            raise bad_value(name, value, allowed)
        return name, value, _DEFAULTS[name]

    @staticmethod
    def parameter_file(parameters: dict[str, Value]) -> str:
        return "".join(f"{name} {value}\n" for name, value in parameters.items())

    def __init__(self) -> None:
        self._log: list[str] = []

    def state(self, problem: Problem, scale: float) -> None:
        self._problem = problem
        self._scale = scale
        # Other solvers find G in the model's file, so estimating it is not timed here either.
        _ = problem.risk
        size = f"{problem.size} assets and {problem.days} days"
        self._log.append(f"Exact search over {size}, at K={problem.k} and band {problem.band}.")
        self._log.append(f"{'seconds':>10} {'nodes':>10} {'incumbent':>14} {'bound':>14}")

    def load(self, path: Path, model: Model, parameters: dict[str, Value], trace: Trace) -> None:
        compile_search()
        self._parameters = {name: float(value) for name, value in (_DEFAULTS | parameters).items()}
        self._trace = trace

    def solve(self) -> None:
        self._began = time.perf_counter()
        given = self._parameters
        seed = int(given["seed"]) or None
        threads = max(int(given["threads"]), 1)
        self._search = ExactSearch(self._problem, given["gap"], seed, threads=threads)
        self._search.run(given["time"], given["ticks"], after_each_turn=self._observe)

    def _observe(self) -> None:
        search = self._search
        points = len(self._trace.points)
        self._trace.observe(*self._in_file_units())
        if len(self._trace.points) > points:
            objective = "none" if search.objective is None else f"{search.objective:.8g}"
            seconds = time.perf_counter() - self._began
            self._log.append(
                f"{seconds:10.3f} {search.nodes:10} {objective:>14} {search.bound:14.8g}"
            )

    def _in_file_units(self) -> tuple[float | None, float]:
        objective = self._search.objective
        incumbent = None if objective is None else objective * self._scale
        return incumbent, self._search.bound * self._scale

    def outcome(self) -> Outcome:
        search = self._search
        termination, words = self._why_it_ended()
        work = f"{search.ticks:.1f} ticks, {search.share_of_swaps:.0%} of them on swaps"
        self._log.append(f"Ended after {counted(search.nodes, 'node')} and {work}: {words}.")
        objective, bound = self._in_file_units()
        return Outcome(
            termination,
            words,
            objective,
            bound,
            nodes=search.nodes,
            ticks=search.ticks,
            solution={f"x{number}": float(x) for number, x in enumerate(search.weights, start=1)},
        )

    def _why_it_ended(self) -> tuple[Termination, str]:
        search = self._search
        if search.is_proved and search.objective is None:
            return "infeasible", "proved infeasible"
        if search.is_proved:
            return "optimal", "proved to within the gap"
        if search.is_over:
            return "other_limit", "rounding errors leave the rest of the gap in doubt"
        if search.ticks >= self._parameters["ticks"]:
            return "tick_limit", "tick limit"
        return "time_limit", "time limit"

    def close(self) -> str:
        return "".join(f"{line}\n" for line in self._log)

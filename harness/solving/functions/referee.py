"""From a function's answer to an `Outcome`. Its figures are claims, and each is tested."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Self

from harness.solving.check_model import check_model
from harness.solving.check_portfolio import Check, check_portfolio
from harness.solving.functions.answers import Answer, Reports, best_of
from harness.solving.models.description import Description
from harness.solving.solvers.interface import Outcome, SolverError
from harness.solving.trace import finite
from instances.problem import Problem
from trackbench.text import listed

_ROUNDING = 1e-4
"""By this share, tidying a solution may make it worse than the objective that was reported."""


@dataclass(frozen=True, kw_only=True)
class Referee:
    check: Callable[[Mapping[str, float]], Check]
    """It takes a solution by the user's names of the columns."""
    names: dict[str, str]
    """The user's name of each column of the run's file."""
    sense: int = 1
    """1 for a minimum, and -1 for a maximum."""
    scale: float = 1.0
    """The file's objective is this many times that of the check."""
    stocks: int | None = None

    @classmethod
    def of_window(cls, problem: Problem, scale: float) -> Self:
        numbers = range(1, problem.size + 1)
        columns = [*(f"{letter}{number}" for letter in "xz" for number in numbers), "one"]
        if problem.holdings is not None:
            columns += [f"keep{i + 1}" for i in problem.holdings.nonzero()[0]]
        if problem.has_factor_columns:
            columns += [f"y{j + 1}" for j in range(len(problem.risk.loadings))]
        return cls(
            check=partial(check_portfolio, problem),
            names={column: column for column in columns},
            scale=scale,
            stocks=problem.size,
        )

    @classmethod
    def of_model(cls, model: Description, names: dict[str, str]) -> Self:
        return cls(
            check=partial(check_model, model), names=names, sense=-1 if model.maximise else 1
        )

    def outcome(self, answer: Answer, reports: Reports) -> Outcome:
        """It is in the file's units, to which the points of the trace are changed too."""
        # In a window, the function's figures times `unit` are the file's.
        unit = self.scale if answer.key == "weights" else 1.0
        has_known_units = answer.key is not None or self.scale == 1

        def in_file_units(value: float | None) -> float | None:
            return finite(value * unit) if value is not None and has_known_units else None

        points = reports.trace.points
        points[:] = [(at, in_file_units(best), in_file_units(bound)) for at, best, bound in points]
        bound = best_of(answer.bound, reports.bound, -self.sense)
        solution = {}
        objective = None
        faults: list[str] = []
        if answer.solution is not None:
            solution = self._by_columns_of_file(answer.solution)
            check = self.check({self.names[column]: value for column, value in solution.items()})
            objective = check.objective * self.scale
            in_own_units = Check(objective / unit, check.tolerance * self.scale / unit, [])
            faults += self._false_claims(answer, reports.objective, bound, in_own_units)
        elif finite(answer.objective) is not None or finite(reports.objective) is not None:
            faults.append("it gave an objective, but returned no solution")
        return Outcome(
            "other_limit",
            "returned",
            objective,
            in_file_units(bound),
            maximise=self.sense == -1,
            nodes=answer.nodes,
            solution=solution,
            faults=faults,
            cause=_why_not_solved(objective, in_file_units(bound)),
        )

    def _by_columns_of_file(self, solution: dict[str, float]) -> dict[str, float]:
        """A column that is left out is 0, so a misspelled one must not pass in silence."""
        columns = {name: column for column, name in self.names.items()}
        if solution.keys() == self.names.keys():  # As a solver that read the file would give it.
            return solution
        readings = []
        if solution.keys() <= self.names.keys():
            readings.append(solution)
        if solution.keys() <= columns.keys():
            readings.append({columns[name]: value for name, value in solution.items()})
        if readings and readings[0] != readings[-1]:
            raise SolverError(
                f"The names {listed(solution, 3)} are the model's own, and also those of other "
                "columns in the file at task.path. Give every column, even those that are 0."
            )
        if readings:
            return readings[0]
        unknown = [name for name in solution if name not in columns and name not in self.names]
        cause = f"has no column {unknown[0]!r}" if unknown else "is given two kinds of name at once"
        raise SolverError(f"The model {cause}. Its file's columns are {listed(self.names, 5)}.")

    def _false_claims(
        self, answer: Answer, reported: float | None, bound: float | None, check: Check
    ) -> Iterator[str]:
        """All the figures are in the function's own units."""
        objective = check.objective
        actual = f"{objective:.9g}"
        if self.scale != 1:
            actual += (
                " (a mean squared error)" if answer.key == "weights" else " (the model file's)"
            )
        claimed = answer.objective
        if claimed is not None and not abs(claimed - objective) <= check.tolerance:
            yield f"its objective is {actual}, not {claimed:.9g}"
        slack = check.tolerance + _ROUNDING * abs(objective)
        if reported is not None and self.sense * (objective - reported) > slack:
            yield f"it reported an objective of {reported:.9g}, but returned a worse one, {actual}"
        if bound is not None and self.sense * (bound - objective) > check.tolerance:
            yield f"its bound {bound:.9g} is beyond its own objective, {actual}"


def _why_not_solved(objective: float | None, bound: float | None) -> str:
    if objective is None:
        return "It returned no solution."
    if bound is None:
        return "It gave no bound, so its gap is not known."
    return "It returned short of the target gap."

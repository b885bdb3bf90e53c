"""The model as published."""

from instances.model.formulations.changes import Changes
from instances.problem import Problem


def prepare(problem: Problem, deadline: float) -> Changes:
    return Changes()

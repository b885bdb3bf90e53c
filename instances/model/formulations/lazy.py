"""The 2T band rows as lazy constraints: they are dense, and few of them ever bind."""

from instances.model.formulations.changes import Changes
from instances.problem import Problem


def prepare(problem: Problem, deadline: float) -> Changes:
    return Changes(lazy_band=problem.has_binaries)

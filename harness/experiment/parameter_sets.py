"""Bare parameters, from one file or several, as an experiment: each against the default."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from harness.experiment.settings import as_limits
from harness.solving.contestants import solver_named
from trackbench.log import log
from trackbench.plans import JsonObject
from trackbench.records import Value
from trackbench.text import listed


@dataclass(frozen=True)
class ParameterSet:
    name: str
    place: str
    parameters: Mapping[str, Value]
    """As a setting has them, and so perhaps with a "solver"."""
    limits: dict[str, float] = field(default_factory=dict)
    """Those among a solver's own file's parameters, by the keys of an experiment's "limits"."""
    folder: Path = Path()
    """From here, the path of a function is taken."""
    is_of_file: bool = False
    """It is in a solver's own format, and not JSON."""

    @classmethod
    def of_solver(cls, solver: str, name: str, place: str, parameters: dict[str, Value]) -> Self:
        """Take the limits out of what a solver's own file sets."""
        adapter = solver_named(solver)
        own = {}
        for limit, parameter in adapter.limit_names.items():
            if parameter in parameters:
                unit = adapter.ticks_per_unit if limit == "ticks" else 1
                own[limit] = unit * float(parameters[parameter])
        rest = {
            key: parameters[key] for key in parameters if key not in adapter.limit_names.values()
        }
        named = {} if solver == "cplex" else {"solver": solver}
        return cls(name, place, named | rest, as_limits(own), is_of_file=True)

    @property
    def default(self) -> dict[str, Value]:
        """What it is held against. A bare {"solver": "scip"} is held against CPLEX."""
        if "solver" in self.parameters and (self.is_of_file or len(self.parameters) > 1):
            return {"solver": self.parameters["solver"]}
        return {}


def against_default(sets: Sequence[ParameterSet]) -> JsonObject:
    """Return the content of an experiment file."""
    settings = _defaults(sets)
    common = _common_limits(sets)
    for name, one in zip(_distinct_names(sets, taken=list(settings)), sets, strict=True):
        settings[name] = dict(one.parameters) | _own_limits(one, common)
    return {"settings": settings, "limits": common}


def _defaults(sets: Sequence[ParameterSet]) -> dict[str, dict[str, Value]]:
    by_solver = {str(one.default.get("solver", "cplex")): one.default for one in sets}
    if len(by_solver) == 1:
        return {"default": sets[0].default}
    defaults = {f"{solver} default": default for solver, default in by_solver.items()}
    first, second, *_ = defaults
    log.warning(
        "The files are for several solvers, so each one's default is run too. The verdicts are "
        "against %r. For those against another, add --baseline %r.",
        first,
        second,
    )
    return defaults


def _common_limits(sets: Sequence[ParameterSet]) -> dict[str, float]:
    """A limit that every file sets alike holds for the default too. Any other stays its file's own.

    To leave a limit out is to choose another, and that may be the very change under test.
    """
    common = {
        limit: value
        for limit, value in sets[0].limits.items()
        if all(one.limits.get(limit) == value for one in sets)
    }
    if common:
        log.warning(
            "%s sets %s. So that the comparison is equal, this holds for the default too, unless a "
            "flag overrides it.",
            sets[0].place if len(sets) == 1 else "Each file",
            listed(f"{limit} = {value:g}" for limit, value in common.items()),
        )
    return common


def _own_limits(one: ParameterSet, common: Mapping[str, float]) -> dict[str, Value]:
    """Return them as the solver's parameters again."""
    own: dict[str, Value] = {}
    for limit, value in one.limits.items():
        if limit not in common:
            adapter = solver_named(str(one.parameters.get("solver", "cplex")))
            unit = adapter.ticks_per_unit if limit == "ticks" else 1
            own[adapter.limit_names[limit]] = value / unit
    return own


def _distinct_names(sets: Sequence[ParameterSet], taken: list[str]) -> list[str]:
    """Each goes by its file's stem or, where two have one stem, by its path."""
    uses = Counter(one.name for one in sets)
    names: list[str] = []
    for number, one in enumerate(sets, start=1):
        name = one.name if uses[one.name] == 1 else one.place
        if name in taken:
            name = "changed"
        if name in names or name == "--params":
            name = f"{one.name} {number}"
        names.append(name)
    return names

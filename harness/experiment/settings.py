"""From an experiment's settings and matrix to checked `Setting`s."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from functools import cache, lru_cache
from itertools import product
from typing import Any

from harness.experiment.schema import ExperimentSpec, LimitSpec
from harness.job import Instance, Limits, Setting, Value
from harness.machine import usable_cores
from harness.solving.solvers import solver_named
from instances.model.formulations import FORMULATIONS
from trackbench.errors import InputError, suggestion
from trackbench.hashing import fingerprint
from trackbench.schema import validated

DEFAULT_TIME_LIMIT = 60.0
PAPER_GAP, CPLEX_GAP = 0.05, 1e-4

# Each solver's other ways to end a search early, or to prune what may be the optimum.
_STOPS = re.compile(
    r"mip\.tolerances\.(absmipgap|\w*objdifference|\w+cutoff)|mip\.limits\.(nodes|solutions|\w+objstop)"
    r"|MIPGapAbs|(Node|Solution)Limit|Cutoff|Best(Obj|Bd)Stop"
    r"|limits/(absgap|\w*nodes|solutions|bestsol|primal|dual)"
)


def count_settings(spec: ExperimentSpec) -> int:
    combinations = math.prod(map(len, spec.matrix.values())) if spec.matrix else 0
    halved = combinations // 2 if spec.half_fraction else combinations
    return len(spec.settings) + halved + spec.control


def as_limits(given: Mapping[str, Any]) -> dict[str, Any]:
    """From a solver's own parameters, where 0 threads is every core and a huge limit is none."""
    limits = {name: value for name, value in given.items() if name != "ticks" or value < 1e15}
    if limits.get("threads") == 0:
        limits["threads"] = usable_cores()
    return limits | ({"time": min(limits["time"], 1e15)} if "time" in limits else {})


def common_limits(given: LimitSpec, overrides: Mapping[str, Any], tracking: bool) -> Limits:
    merged = given.model_dump() | dict(overrides)
    time = merged["time"] or (None if merged["ticks"] else DEFAULT_TIME_LIMIT)
    default_gap = PAPER_GAP if tracking else CPLEX_GAP
    gap = default_gap if merged["gap"] is None else merged["gap"]
    return Limits(time, merged["ticks"], gap, merged["threads"] or 1)


def resolve_settings(
    spec: ExperimentSpec, limits: Limits, overrides: Mapping[str, Any], formulation: str, place: str
) -> list[Setting]:
    """`limits` hold wherever a setting has none of its own; `overrides` hold regardless."""
    settings: dict[str, Setting] = {}
    for name, written, in_matrix in _written_settings(spec):
        try:
            if name in settings:
                raise InputError("the matrix makes a setting of this name too.")
            setting = resolve_setting(name, written, limits, overrides, formulation)
        except InputError as error:
            raise InputError(f"{place}: setting {name!r}: {error}") from None
        settings[name] = replace(setting, levels=written) if in_matrix else setting
    if spec.control:
        baseline = next(iter(settings.values()))
        settings["control"] = replace(baseline, name="control", control=True, levels={})
    return list(settings.values())


def _written_settings(spec: ExperimentSpec) -> Iterator[tuple[str, dict[str, Any], bool]]:
    for name, written in spec.settings.items():
        yield name, written, False
    if not spec.matrix:
        return
    for choice in product(*map(enumerate, spec.matrix.values())):
        # An even number of changes: each effect is confounded only with its complement.
        if not spec.half_fraction or sum(position for position, _ in choice) % 2 == 0:
            levels = dict(zip(spec.matrix, (value for _, value in choice), strict=True))
            yield " ".join(f"{factor}={value}" for factor, value in levels.items()), levels, True


def resolve_setting(
    name: str,
    written: Mapping[str, Any],
    limits: Limits,
    overrides: Mapping[str, Any],
    formulation: str,
) -> Setting:
    solver_name = str(written.get("solver", "cplex")).lower()
    solver = solver_named(solver_name)
    formulation = str(written.get("formulation", formulation))
    if formulation not in FORMULATIONS:
        offer = suggestion(formulation, FORMULATIONS)
        raise InputError(f"unknown formulation {formulation!r}. {offer}")

    parameters: dict[str, Value] = {}
    spellings: dict[str, str] = {}
    overridden = {*solver.for_tracking, *solver.limit_names.values()}
    for key, given in written.items():
        if key in ("solver", "formulation"):
            continue
        if not isinstance(given, Value):
            raise InputError(f'{key} needs one value, not {given!r}. Lists go in "matrix".')
        own, value, default = _parameter(solver_name, key, given)
        if spellings.setdefault(own, key) != key:
            raise InputError(f"{spellings[own]!r} and {key!r} are the same parameter.")
        # Where the harness sets a parameter itself, asking for the solver's default is a change.
        if own in overridden or value != solver.always.get(own, default):
            parameters[own] = value

    own_limits = {
        limit: float(parameters.pop(own)) * (solver.ticks_per_unit if limit == "ticks" else 1)
        for limit, own in solver.limit_names.items()
        if own in parameters
    }
    checked = validated(LimitSpec, as_limits(own_limits), "its own limits").model_dump(
        exclude_none=True
    )
    limits = replace(
        limits, **{limit: checked[limit] for limit in checked if limit not in overrides}
    )
    if limits.ticks and "ticks" not in solver.limit_names:
        raise InputError(
            f"{solver_name} has no deterministic clock, so it cannot take a tick limit."
        )
    return Setting(name, solver_name, _version(solver_name), formulation, parameters, limits)


@lru_cache(maxsize=None, typed=True)  # True is not 1.
def _parameter(solver: str, name: str, value: Value) -> tuple[str, Value, Value]:
    return solver_named(solver).parameter(name, value)


@cache
def _version(solver: str) -> str:
    return solver_named(solver).version()


def setting_warnings(settings: list[Setting], instances: Sequence[Instance] = ()) -> list[str]:
    """What makes a comparison empty or unequal. `instances` show where formulations coincide."""
    return _same_settings(settings, instances) + unequal_limits(settings)


def _same_settings(settings: list[Setting], instances: Sequence[Instance]) -> list[str]:
    is_tracking = all(instance.tracking for instance in instances)
    first_with: dict[str, Setting] = {}
    warnings = []
    for setting in settings:
        solver = solver_named(setting.solver)
        parameters = solver.effective(setting.parameters, setting.limits, None, is_tracking)
        models = [instance.models[setting.formulation].key for instance in instances]
        if not solver.reads_files:
            models = ["the problem itself"]
        effect = fingerprint(
            setting.solver, parameters, setting.control, models or setting.formulation
        )
        first = first_with.setdefault(effect, setting)
        if first is not setting:
            warnings.append(
                f"Setting {setting.name!r} comes to the same thing as {first.name!r}: the same "
                "solver, parameters, limits and models. No run can tell them apart."
            )
    return warnings


def unequal_limits(settings: list[Setting]) -> list[str]:
    """Warnings for settings that do not stop where the baseline stops."""
    baseline, *others = map(_stopping_rules, settings)
    warnings = []
    for setting, own in zip(settings[1:], others, strict=True):
        if differences := [
            f"{name} {own.get(name)} against {baseline.get(name)}"
            for name in baseline | own
            if own.get(name) != baseline.get(name)
        ]:
            warnings.append(
                f"Setting {setting.name!r} has other limits than the baseline "
                f"({'; '.join(differences)}), so the comparison is unequal."
            )
    return warnings


def _stopping_rules(setting: Setting) -> dict[str, object]:
    early = {name: value for name, value in setting.parameters.items() if _STOPS.fullmatch(name)}
    return asdict(setting.limits) | early

"""From an experiment's settings and matrix to checked `Setting`s."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from functools import cache, lru_cache
from itertools import product

from harness.experiment.schema import ExperimentSpec, LimitSpec, SomeLimits
from harness.experiment.written import Codes, WrittenExperiment
from harness.job import Instance, Setting
from harness.machine import usable_cores
from harness.solving.contestants import solver_named
from harness.solving.functions.finding import solver_name as name_of_function
from harness.solving.releases.installing import Release
from instances.model.formulations import FORMULATIONS
from trackbench.errors import InputError, suggestion
from trackbench.hashing import fingerprint
from trackbench.limits import Limits
from trackbench.plans import JsonObject
from trackbench.records import Value
from trackbench.schema import validated
from trackbench.solver_names import is_function, is_release, without_release

DEFAULT_TIME_LIMIT = 60.0
PAPER_GAP = 0.05
CPLEX_GAP = 1e-4

# Each solver's other ways to end a search early, or to prune what may be the optimum.
_STOPS = re.compile(
    r"mip\.tolerances\.(absmipgap|\w*objdifference|\w+cutoff)|mip\.limits\.(nodes|solutions|\w+objstop)"
    r"|MIPGapAbs|(Node|Solution)Limit|Cutoff|Best(Obj|Bd)Stop"
    r"|limits/(absgap|\w*nodes|solutions|bestsol|primal|dual)"
    r"|mip_abs_gap|mip_max_(nodes|leaves|stall_nodes|improving_sols)|objective_(bound|target)"
)


_NO_LIMIT = 1e15
"""A solver's default limit is some number beyond this."""


def count_settings(spec: ExperimentSpec) -> int:
    combinations = math.prod(map(len, spec.matrix.values())) if spec.matrix else 0
    of_matrix = combinations // 2 if spec.half_fraction else combinations
    controls = 1 if spec.control else 0
    return len(spec.settings) + of_matrix + controls


def as_limits(given: Mapping[str, float]) -> dict[str, float]:
    """Translate a solver's own limits, where 0 threads is every core and a huge limit is none."""
    limits = dict(given)
    if limits.get("ticks", 0) >= _NO_LIMIT:
        del limits["ticks"]
    if limits.get("threads") == 0:
        limits["threads"] = usable_cores()
    if "time" in limits:
        limits["time"] = min(limits["time"], _NO_LIMIT)
    return limits


def common_limits(written: LimitSpec, overrides: SomeLimits, tracking: bool) -> Limits:
    given = written.model_copy(update=overrides)
    time = given.time
    if not given.time and not given.ticks:
        time = DEFAULT_TIME_LIMIT
    usual_gap = PAPER_GAP if tracking else CPLEX_GAP
    gap = usual_gap if given.gap is None else given.gap
    return Limits(time, given.ticks, gap, given.threads or 1)


def resolve_settings(
    experiment: WrittenExperiment,
    limits: Limits,
    overrides: SomeLimits,
    formulation: str,
    baseline: str | None = None,
) -> list[Setting]:
    """`limits` hold wherever a setting has none of its own; `overrides` hold regardless."""
    spec = experiment.spec
    settings: dict[str, Setting] = {}
    for name, written, in_matrix in _written_settings(spec):
        try:
            if name in settings:
                raise InputError("the matrix makes a setting of this name too.")
            setting = resolve_setting(
                name, written, limits, overrides, formulation, experiment.codes
            )
        except InputError as error:
            raise InputError(f"{experiment.place}: setting {name!r}: {error}") from None
        settings[name] = replace(setting, levels=written) if in_matrix else setting
    if baseline is not None:
        refuse_unknown_settings([baseline], list(settings.values()), "--baseline")
        settings = {baseline: settings[baseline]} | settings
    if spec.control:
        first = next(iter(settings.values()))
        settings["control"] = replace(first, name="control", control=True, levels={})
    return list(settings.values())


def _written_settings(spec: ExperimentSpec) -> Iterator[tuple[str, JsonObject, bool]]:
    """Yield each one's name, what was written of it, and whether the matrix made it."""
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
    written: Mapping[str, object],
    limits: Limits,
    overrides: SomeLimits,
    formulation: str,
    codes: Codes | None = None,
) -> Setting:
    as_written = str(written.get("solver", "cplex"))
    code = (codes or {}).get(as_written)
    solver_name = name_of_function(code) if code else _plain_name(as_written)
    solver = solver_named(solver_name)
    formulation = str(written.get("formulation", formulation))
    if formulation not in FORMULATIONS:
        offer = suggestion(formulation, FORMULATIONS)
        raise InputError(f"unknown formulation {formulation!r}. {offer}")

    parameters = _changed_parameters(solver_name, written)
    own_limits = {}
    for limit, parameter in solver.limit_names.items():
        if parameter in parameters:
            unit = solver.ticks_per_unit if limit == "ticks" else 1
            own_limits[limit] = unit * float(parameters.pop(parameter))
    checked = validated(LimitSpec, as_limits(own_limits), "its own limits")
    limits = replace(limits, **checked.model_dump(exclude_none=True, exclude=set(overrides)))
    if limits.ticks and "ticks" not in solver.limit_names:
        raise InputError(
            f"{solver_name} has no deterministic clock, so it cannot take a tick limit."
        )
    version = code.digest if code else _version(solver_name)
    return Setting(name, solver_name, version, formulation, parameters, limits, code=code)


def _plain_name(solver: str) -> str:
    if is_function(solver):
        raise InputError(f"the code of {solver!r} is missing.")
    name = solver.lower()
    return str(Release.named(name)) if is_release(name) else name


def _changed_parameters(solver_name: str, written: Mapping[str, object]) -> dict[str, Value]:
    """Return them by the solver's own names, without those that are left at their defaults."""
    solver = solver_named(solver_name)
    # Where the harness sets a parameter itself, asking for the solver's default is a change.
    set_by_harness = {*solver.for_tracking, *solver.limit_names.values()}
    parameters: dict[str, Value] = {}
    spellings: dict[str, str] = {}
    for key, given in written.items():
        if key in ("solver", "formulation"):
            continue
        if not isinstance(given, Value):
            raise InputError(f'{key} needs one value, not {given!r}. Lists go in "matrix".')
        name, value, default = _parameter(solver_name, key, given)
        if spellings.setdefault(name, key) != key:
            raise InputError(f"{spellings[name]!r} and {key!r} are the same parameter.")
        if name in set_by_harness or value != solver.always.get(name, default):
            parameters[name] = value
    return parameters


@lru_cache(maxsize=None, typed=True)  # True is not 1.
def _parameter(solver: str, name: str, value: Value) -> tuple[str, Value, Value]:
    return solver_named(solver).parameter(name, value)


@cache
def _version(solver: str) -> str:
    return solver_named(solver).version()


def refuse_unknown_settings(
    names: Sequence[str], settings: list[Setting], flag: str = "--only"
) -> None:
    known = [setting.name for setting in settings]
    for name in names:
        if name not in known:
            raise InputError(f"{flag}: there is no setting {name!r}. {suggestion(name, known)}")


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
        program = (without_release(setting.solver), setting.solver_version)
        effect = fingerprint(program, parameters, setting.control, models or setting.formulation)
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
        differences = [
            f"{name} {own.get(name)} against {baseline.get(name)}"
            for name in baseline | own
            if own.get(name) != baseline.get(name)
        ]
        if differences:
            warnings.append(
                f"Setting {setting.name!r} has other limits than the baseline "
                f"({'; '.join(differences)}), so the comparison is unequal."
            )
    return warnings


def _stopping_rules(setting: Setting) -> dict[str, object]:
    early = {name: value for name, value in setting.parameters.items() if _STOPS.fullmatch(name)}
    return asdict(setting.limits) | early

"""What the tuner may change."""

from collections.abc import Mapping
from pathlib import Path

from harness.experiment.json_file import parse_json
from harness.experiment.reading import read_text
from harness.experiment.settings import resolve_setting, unequal_limits
from harness.experiment.validation import ValidatedExperiment
from instances.model.formulations import FORMULATIONS
from trackbench.errors import InputError
from trackbench.keywords import FilePath
from trackbench.records import Value
from trackbench.schema import plain_python

Space = dict[str, list[Value]]
"""For each parameter, the values to try beside its default."""

# The search begins with one change at a time, in this order: the work at each node comes first.
_PARAMETERS: Space = {
    "mip.limits.cutpasses": [-1, 1],
    "mip.strategy.heuristicfreq": [-1],
    "preprocessing.presolve": [0],
    "mip.strategy.search": [1],
    "mip.strategy.backtrack": [0.1],
    "mip.strategy.variableselect": [2, 3, 4],
    "emphasis.mip": [1, 2, 3],
    "mip.strategy.presolvenode": [-1],
    "mip.strategy.branch": [1, -1],
    "mip.strategy.probe": [-1],
    "preprocessing.coeffreduce": [0, 1],
    "mip.strategy.fpheur": [-1],
    "mip.strategy.rinsheur": [-1],
}


def search_space(
    given: FilePath | Mapping[str, object] | None,
    experiment: ValidatedExperiment,
    parameters_only: bool,
) -> Space:
    baseline = experiment.settings[0]
    available = experiment.instances.formulations
    limits = experiment.limits
    usable = [name for name in reversed(FORMULATIONS) if name in available]
    place = "the search space" if given is None or isinstance(given, Mapping) else str(given)
    if given is None:
        given = {"formulation": usable, **_PARAMETERS}
    elif not isinstance(given, Mapping):
        given = parse_json(read_text(Path(given)), place)

    space: Space = {}
    for name, values in plain_python(given).items():
        if not isinstance(values, list) or not values:
            raise InputError(f"{place}: {name}: must be a list of the values to try.")
        if name == "solver":
            raise InputError(f"{place}: solver: the tuner counts CPLEX's ticks, so it tunes CPLEX.")
        if parameters_only and name == "formulation":
            continue
        for value in values:
            try:
                setting = resolve_setting(name, {name: value}, limits, {}, baseline.formulation)
            except InputError as error:
                raise InputError(f"{place}: {error}") from None
            if setting.formulation not in usable:
                raise InputError(f"{place}: the given models lack the formulation {value!r}.")
            if unequal_limits([baseline, setting]):
                raise InputError(
                    f"{place}: {name}: changes when a run stops, so it would win by doing less."
                )
            is_change = (setting.key, setting.formulation) != (baseline.key, baseline.formulation)
            if is_change and value not in space.setdefault(name, []):
                space[name].append(value)
    if not space:
        raise InputError(f"{place}: holds no value that differs from the default.")
    return space

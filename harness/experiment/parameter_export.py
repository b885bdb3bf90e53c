"""Each setting as a file that its solver reads by itself."""

import re
from collections.abc import Sequence
from pathlib import Path

from harness.experiment.reading import Params, read_experiment
from harness.experiment.settings import (
    common_limits,
    count_settings,
    refuse_unknown_settings,
    resolve_settings,
)
from harness.job import Setting
from harness.plan import refuse_too_many
from harness.solving.contestants import solver_named
from trackbench.files import write_atomically

_LONGEST_STEM = 120


def parameter_file(setting: Setting, tracking: bool) -> str:
    """Write all that replicate 0 of a run sets: the limits and the harness's own tolerances too."""
    solver = solver_named(setting.solver)
    parameters = solver.effective(setting.parameters, setting.limits, None, tracking)
    text = solver.parameter_file(solver.for_use_alone(parameters, tracking))
    if setting.formulation != "paper":
        text += f"# For the formulation {setting.formulation}.\n"
    return text


def export_settings(
    params: Params,
    out: str,
    *,
    only: Sequence[str] = (),
    experiment: str | None = None,
    trust: bool = False,
) -> list[Path]:
    written = read_experiment(params, experiment, trust=trust)
    spec = written.spec
    tracking = not spec.models
    if written.repeats:
        _, plan = written.repeats
        tracking = all(instance["tracking"] for instance in plan["instances"])
    refuse_too_many(1, count_settings(spec), 1, written.place)
    limits = common_limits(spec.limits, {}, tracking)
    settings = resolve_settings(written, limits, {}, spec.instances.formulation[0])
    refuse_unknown_settings(only, settings)
    paths = []
    taken = set()  # In lower case, since some file systems tell no difference.
    for number, setting in enumerate(settings):
        if setting.control or (only and setting.name not in only):
            continue
        stem = _as_file_name(setting.name)
        while stem.lower() in taken:
            stem += f"_{number}"
        taken.add(stem.lower())
        path = Path(out, stem + solver_named(setting.solver).parameter_suffix)
        write_atomically(path, parameter_file(setting, tracking))
        paths.append(path)
    return paths


def _as_file_name(name: str) -> str:
    plain = re.sub(r"[^\w=+-]+", "_", name, flags=re.ASCII)
    return plain.lstrip("-")[:_LONGEST_STEM] or "setting"

"""Each setting as a file that its solver reads by itself."""

import re
from pathlib import Path

from harness.experiment.reading import read_experiment
from harness.experiment.settings import common_limits, count_settings, resolve_settings
from harness.job import Setting
from harness.plan import refuse_too_many
from harness.solving.solvers import solver_named
from trackbench.files import write_atomically


def parameter_file(setting: Setting, tracking: bool) -> str:
    """All that replicate 0 of a run sets: the limits and the harness's own tolerances too."""
    solver = solver_named(setting.solver)
    parameters = solver.effective(setting.parameters, setting.limits, None, tracking)
    note = (
        "" if setting.formulation == "paper" else f"# For the formulation {setting.formulation}.\n"
    )
    return solver.parameter_file(solver.for_use_alone(parameters, tracking)) + note


def export_settings(params: str, out: str) -> list[Path]:
    written = read_experiment(params)
    spec, tracking = written.spec, not written.spec.models
    refuse_too_many(1, count_settings(spec), 1, written.place)
    limits = common_limits(spec.limits, {}, tracking)
    settings = resolve_settings(spec, limits, {}, spec.instances.formulation[0], written.place)
    paths: dict[str, Path] = {}
    for number, setting in enumerate(settings):
        if not setting.control:
            stem = re.sub(r"[^\w=+-]+", "_", setting.name, flags=re.ASCII).lstrip("-")[:120]
            stem = stem or "setting"
            while stem.lower() in paths:
                stem += f"_{number}"
            suffix = solver_named(setting.solver).parameter_suffix
            paths[stem.lower()] = path = Path(out, stem + suffix)
            write_atomically(path, parameter_file(setting, tracking))
    return list(paths.values())

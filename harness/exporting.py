"""Each setting as a file that its solver reads by itself."""

import re
from pathlib import Path

from harness.job import Setting
from harness.plan import refuse_too_many
from harness.settings import common_limits, count_settings, resolve_settings
from harness.solvers import solver_named
from harness.sources import read_source
from instances.atomic import write_atomically


def parameter_file(setting: Setting, tracking: bool) -> str:
    """All that replicate 0 of a run sets: the limits and the harness's own tolerances too."""
    solver = solver_named(setting.solver)
    text = solver.parameter_file(
        solver.effective(setting.parameters, setting.limits, None, tracking)
    )
    return (
        text
        if setting.formulation == "paper"
        else f"{text}# For the formulation {setting.formulation}.\n"
    )


def export_settings(params: str, out: str) -> list[Path]:
    source = read_source(params)
    experiment, tracking = source.experiment, not source.experiment.models
    refuse_too_many(1, count_settings(experiment), 1, source.place)
    limits = common_limits(experiment.limits, {}, tracking)
    settings = resolve_settings(
        experiment, limits, {}, experiment.instances.formulation[0], source.place
    )
    paths: dict[str, Path] = {}
    for number, setting in enumerate(settings):
        if not setting.control:
            stem = (
                re.sub(r"[^\w=+-]+", "_", setting.name, flags=re.ASCII).lstrip("-")[:120]
                or "setting"
            )
            while stem.lower() in paths:
                stem += f"_{number}"
            paths[stem.lower()] = path = Path(
                out, stem + solver_named(setting.solver).parameter_suffix
            )
            write_atomically(path, parameter_file(setting, tracking))
    return list(paths.values())

"""Checking a whole experiment, before anything is generated or solved."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from harness.experiment import RunOptions
from harness.job import Instance, Limits, Setting
from harness.plan import refuse_too_many
from harness.settings import common_limits, count_settings, resolve_settings
from harness.solvers import solver_named
from harness.sources import Source
from harness.supply import Supply, find_supply
from instances.errors import InputError, suggestion


@dataclass(frozen=True)
class Checked:
    source: Source
    supply: Supply
    settings: list[Setting]
    limits: Limits
    replicates: int
    memory_limit: float | None
    """In bytes."""

    def fetch(self, folder: Path) -> list[Instance]:
        return self.supply.fetch(folder, list(dict.fromkeys(s.formulation for s in self.settings)))

    def as_experiment(self) -> dict[str, Any]:
        """The experiment with the flags folded in, as `--params RESULTS_FOLDER` reads it."""
        experiment = self.source.experiment
        megabytes = self.memory_limit and self.memory_limit / 1e6
        common = {
            "description": experiment.description,
            "instances": {"formulation": self.supply.formulation},
            "limits": asdict(self.limits) | {"memory": megabytes},
            "replicates": self.replicates,
            "control": self.settings[-1].control,
        }
        as_written = resolve_settings(experiment, self.limits, {}, self.supply.formulation, "")
        if self.settings == as_written:
            return common | experiment.model_dump(include={"settings", "matrix", "half_fraction"})
        # A flag left settings out, or overrode a setting's own limit.
        kept = [setting for setting in self.settings if not setting.control]
        return common | {"settings": {s.name: _spelled_out(s, self.limits) for s in kept}}


def _spelled_out(setting: Setting, common: Limits) -> dict[str, Any]:
    solver = solver_named(setting.solver)
    own = solver.effective({}, setting.limits, None, tracking=False)
    usual = solver.effective({}, common, None, tracking=False)
    limits = {name: value for name, value in own.items() if usual.get(name) != value}
    return (
        {"solver": setting.solver, "formulation": setting.formulation} | setting.parameters | limits
    )


def check_experiment(
    source: Source, options: RunOptions, instance_flags: dict[str, Any]
) -> Checked:
    experiment, flags = source.experiment, options.limits()
    replicates = options.replicates or experiment.replicates
    refuse_too_many(1, count_settings(experiment), replicates, source.place)
    supply = find_supply(source, options, instance_flags)
    refuse_too_many(supply.count, count_settings(experiment), replicates, source.place)

    limits = common_limits(experiment.limits, flags, supply.tracking)
    settings = resolve_settings(experiment, limits, flags, supply.formulation, source.place)
    settings = _only(settings, options.only)
    for setting in settings:
        if supply.available is not None and setting.formulation not in supply.available:
            raise InputError(
                f"{source.place}: setting {setting.name!r} needs the formulation "
                f"{setting.formulation!r}, which not all of the given models have. Generate them "
                f"with --formulation paper,{setting.formulation}, or give --prices."
            )
    for solver in dict.fromkeys(setting.solver for setting in settings):
        for size, name in {size: name for name, size in supply.sizes.items()}.items():
            if reason := solver_named(solver).size_limit(size):
                raise InputError(
                    f"{name} has {size.columns:,} columns and {size.rows:,} rows, but {reason}."
                )
    megabytes = flags.get("memory") or experiment.limits.memory
    return Checked(source, supply, settings, limits, replicates, megabytes and megabytes * 1e6)


def _only(settings: list[Setting], names: tuple[str, ...]) -> list[Setting]:
    known = [setting.name for setting in settings]
    for name in names:
        if name not in known:
            raise InputError(f"--only: there is no setting {name!r}. {suggestion(name, known)}")
    return [s for s in settings if not names or s.name in names or s is settings[0]]

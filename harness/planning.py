"""Checking a whole experiment, before anything is generated or solved."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from harness import gathering
from harness.cores import usable_cores
from harness.experiment import RunOptions
from harness.job import Instance, Limits, Setting
from harness.plan import refuse_too_many
from harness.settings import common_limits, count_settings, resolve_settings
from harness.solvers import solver_named
from harness.solvers.interface import Size
from harness.sources import Source
from instances.errors import InputError, suggestion
from instances.market import cut_windows
from instances.prices import load_market
from instances.problem import model_size
from instances.spec import InstanceSpec, validated

PAPER_GAP, CPLEX_GAP = 0.05, 1e-4


@dataclass(frozen=True)
class Supply:
    """Where the instances come from. Nothing is written until `fetch` is called."""

    description: str
    count: int
    sizes: dict[str, Size]
    formulation: str
    """For settings that name none."""
    available: set[str] | None
    """The formulations that every instance has, or None if any can be generated."""
    default_gap: float
    fetch: Callable[[Path, list[str]], list[Instance]]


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

    def as_experiment(self, flags: Mapping[str, Any]) -> dict[str, Any]:
        """The experiment with the flags folded in, as `--params RESULTS_FOLDER` reads it."""
        experiment = self.source.experiment
        kept = {setting.name: setting for setting in self.settings}
        megabytes = self.memory_limit and self.memory_limit / 1e6
        return {
            "description": experiment.description,
            "instances": {"formulation": self.supply.formulation},
            "limits": asdict(self.limits) | {"memory": megabytes},
            "replicates": self.replicates,
            "control": experiment.control and "control" in kept,
        } | (
            experiment.model_dump(include={"settings", "matrix", "half_fraction"})
            if len(kept) == count_settings(experiment) and not self._overrides_a_setting(flags)
            else {
                "settings": {
                    n: written_form(s, self.limits) for n, s in kept.items() if not s.control
                }
            }
        )

    def _overrides_a_setting(self, flags: Mapping[str, Any]) -> bool:
        experiment, formulation = self.source.experiment, self.supply.formulation
        return bool(flags) and self.settings != resolve_settings(
            experiment, self.limits, {}, formulation, ""
        )


def written_form(setting: Setting, common: Limits) -> dict[str, Any]:
    """A setting as an experiment file states it."""
    solver = solver_named(setting.solver)
    own = solver.effective({}, setting.limits, None, tracking=False)
    usual = solver.effective({}, common, None, tracking=False)
    limits = {name: value for name, value in own.items() if usual.get(name) != value}
    return {
        "solver": setting.solver,
        "formulation": setting.formulation,
        **setting.parameters,
        **limits,
    }


def check_experiment(
    source: Source, options: RunOptions, instance_flags: dict[str, Any]
) -> Checked:
    experiment, flags = source.experiment, options.limits()
    replicates = options.replicates or experiment.replicates
    refuse_too_many(1, count_settings(experiment), replicates, source.place)
    supply = _supply(source, options, instance_flags)
    refuse_too_many(supply.count, count_settings(experiment), replicates, source.place)

    limits = common_limits(experiment.limits, flags, supply.default_gap)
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


def _supply(source: Source, options: RunOptions, flags: dict[str, Any]) -> Supply:
    experiment = source.experiment
    written = experiment.instances.model_dump(exclude_defaults=True)
    spec = validated(InstanceSpec, written | ({"k": 20} if options.protocol else {}) | flags)
    if len(spec.formulation) > 1:
        raise InputError(
            '--formulation: name one. To compare several, give settings a "formulation".'
        )
    if patterns := options.instances or (() if "prices" in flags else experiment.models):
        found = gathering.find_given(patterns)
    elif source.repeats:
        found = gathering.find_repeated(source.repeats)
    else:
        return _to_generate(spec, options.jobs or usable_cores())
    named = "formulation" in flags or "formulation" in written
    return _existing(_selected(found, spec, flags), spec.formulation[0] if named else None)


def _selected(found: gathering.Found, spec: InstanceSpec, flags: dict[str, Any]) -> gathering.Found:
    """Of models that exist, --k and --windows choose some. Other instance flags mean nothing."""
    for name in sorted(flags.keys() - {"k", "windows", "formulation"}):
        raise InputError(f"--{name.replace('_', '-')}: cannot change models that already exist.")
    instances = found.instances
    if "k" in flags:
        instances = [i for i in instances if i.tracking and i.tracking.k in spec.k]
    if "windows" in flags and spec.windows:
        instances = [i for i in instances if i.tracking and i.tracking.window in spec.windows]
    if not instances:
        raise InputError("--k and --windows match none of the given models.")
    return replace(found, instances=instances)


def _existing(found: gathering.Found, formulation: str | None) -> Supply:
    instances = found.instances
    available = set.intersection(*(set(instance.models) for instance in instances))
    sizes = {i.name: size for i in instances if (size := gathering.instance_size(i, found.origins))}
    synthetic = any(i.tracking and i.tracking.synthetic for i in instances)

    def fetch(folder: Path, formulations: list[str]) -> list[Instance]:
        needed = [
            replace(i, models={name: i.models[name] for name in formulations}) for i in instances
        ]
        replace(found, instances=needed).copy_into(folder)
        return needed

    return Supply(
        f"{len(instances)} given {'synthetic ' * synthetic}model(s)",
        len(instances),
        sizes,
        formulation or ("paper" if "paper" in available else min(available, default="paper")),
        available,
        PAPER_GAP if all(instance.tracking for instance in instances) else CPLEX_GAP,
        fetch,
    )


def _to_generate(spec: InstanceSpec, jobs: int) -> Supply:
    market = load_market(spec)
    windows = cut_windows(market, spec.in_sample, spec.step, spec.windows)
    widest = max(windows, key=lambda window: len(window.assets))
    days = spec.in_sample if spec.band else 0
    sizes = {
        f"Window {widest.number} of {market.source}, at K={k or 'none'},": Size(
            *model_size(len(widest.assets), days, k, spec.min_weight), quadratic=True
        )
        for k in spec.k
    }

    def fetch(folder: Path, formulations: list[str]) -> list[Instance]:
        wanted = spec.model_copy(update={"formulation": tuple(formulations)})
        return gathering.generate(market, wanted, folder, jobs)

    limits = ", ".join(str(k or "none") for k in spec.k)
    description = f"{len(windows)} window(s) of {market.source} at K={limits}"
    return Supply(
        description, len(windows) * len(spec.k), sizes, spec.formulation[0], None, PAPER_GAP, fetch
    )

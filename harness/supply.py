"""Where an experiment's instances will come from, and what is known of them beforehand."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from harness import gathering
from harness.cores import usable_cores
from harness.experiment import RunOptions
from harness.job import Instance
from harness.solvers.interface import Size
from harness.sources import Source
from instances.errors import InputError
from instances.market import cut_windows
from instances.prices import load_market
from instances.problem import model_size
from instances.spec import InstanceSpec, validated


@dataclass(frozen=True)
class Supply:
    """Nothing is written until `fetch` is called."""

    description: str
    count: int
    sizes: dict[str, Size]
    formulation: str
    """For settings that name none."""
    available: set[str] | None
    """The formulations that every instance has, or None if any can be generated."""
    tracking: bool
    """Whether all are trackbench's own models."""
    fetch: Callable[[Path, list[str]], list[Instance]]


def find_supply(source: Source, options: RunOptions, flags: dict[str, Any]) -> Supply:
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
        all(instance.tracking for instance in instances),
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
        description, len(windows) * len(spec.k), sizes, spec.formulation[0], None, True, fetch
    )

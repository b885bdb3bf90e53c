"""Which instances an experiment runs on: windows to generate, or models that exist."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from harness.experiment.existing_models import (
    ExistingModels,
    as_instances,
    find_given,
    find_repeated,
)
from harness.experiment.reading import WrittenExperiment
from harness.experiment.schema import RunFlags
from harness.job import Instance
from harness.machine import usable_cores
from harness.solving.solvers.interface import Size
from instances.folder.building import build_folder, refuse_the_impossible
from instances.market import Market, Window, cut_windows
from instances.model.formulations import FORMULATIONS
from instances.prices.loading import load_market
from instances.problem import model_size
from instances.spec import InstanceSpec
from trackbench.errors import InputError
from trackbench.hashing import fingerprint, sha256
from trackbench.text import counted


@dataclass(frozen=True)
class WindowsToGenerate:
    market: Market
    windows: list[Window]
    spec: InstanceSpec
    jobs: int
    formulations: set[str]
    tracking = True

    @classmethod
    def of(cls, spec: InstanceSpec, jobs: int) -> Self:
        market = load_market(spec)
        windows = cut_windows(market, spec.in_sample, spec.step, spec.windows)
        refuse_the_impossible(
            market, windows, spec
        )  # So that a dry run refuses what generating would.
        return cls(market, windows, spec, jobs, set(FORMULATIONS))

    @property
    def count(self) -> int:
        return len(self.windows) * len(self.spec.k)

    @property
    def description(self) -> str:
        limits = ", ".join(str(k or "none") for k in self.spec.k)
        return f"{counted(len(self.windows), 'window')} of {self.market.source} at K={limits}"

    def sizes(self) -> dict[str, Size]:
        spec, widest = self.spec, max(self.windows, key=lambda window: len(window.assets))
        days = spec.in_sample if spec.band else 0
        return {
            f"Window {widest.number} of {self.market.source}, at K={k or 'none'},": Size(
                *model_size(len(widest.assets), days, k, spec.min_weight), quadratic=True
            )
            for k in spec.k
        }

    def place_in(self, folder: Path, formulations: list[str]) -> list[Instance]:
        market, spec = self.market, self.spec.model_copy(update={"formulation": (*formulations,)})
        # A subfolder for each recipe, so that changed prices or options overwrite nothing.
        recipe = {"in_sample", "step", "band", "band_grid", "min_weight", "max_weight", "max_gap"}
        more = [] if market.members is None else [sha256(market.members.tobytes())]
        if any(window.problem(market).has_outliers for window in self.windows):
            more.append("outliers")  # The releases up to 0.2.0 wrote other models for these.
        digest = fingerprint(market.file_name, spec.model_dump(include=recipe), *more)
        place = f"generated/{digest[:12]}"
        models = build_folder(market, spec, ["mps"], folder / place, self.jobs)
        market.save(folder / "returns")
        return as_instances((d, f"{place}/{d.stem}.mps", d.files["mps"]) for d in models)


InstanceSource = WindowsToGenerate | ExistingModels
"""Neither writes anything until its `place_in` is called."""


def choose_instances(written: WrittenExperiment, flags: RunFlags) -> tuple[InstanceSource, str]:
    """Return the instances, and the formulation of settings that name none."""
    spec, given = flags.instance_spec(written.spec.instances), flags.for_instances
    if len(spec.formulation) > 1:
        raise InputError(
            '--formulation: name one. To compare several, give settings a "formulation".'
        )
    if patterns := flags.instances or (() if "prices" in given else written.spec.models):
        models = _selected(find_given(patterns), spec, given)
    elif written.repeats:
        models = _selected(find_repeated(*written.repeats), spec, given)
    else:
        return WindowsToGenerate.of(spec, flags.jobs or usable_cores()), spec.formulation[0]
    models = models.witnessed(flags.reader)
    if "formulation" in spec.model_fields_set or "paper" in models.formulations:
        return models, spec.formulation[0]
    return models, min(models.formulations, default="paper")


def _selected(models: ExistingModels, spec: InstanceSpec, given: dict[str, Any]) -> ExistingModels:
    """Of models that exist, --k and --windows choose some. Other instance flags mean nothing."""
    for name in sorted(given.keys() - {"k", "windows", "formulation"}):
        raise InputError(f"--{name.replace('_', '-')}: cannot change models that already exist.")
    instances = models.instances
    if "k" in given:
        instances = [i for i in instances if i.tracking and i.tracking.k in spec.k]
    if "windows" in given and spec.windows:
        instances = [i for i in instances if i.tracking and i.tracking.window in spec.windows]
    if not instances:
        raise InputError("--k and --windows match none of the given models.")
    return replace(models, instances=instances)

"""Which instances an experiment runs on: windows to generate, or models that exist."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from harness.experiment.existing_models import (
    ExistingModels,
    GeneratedModel,
    as_instances,
    find_given,
    find_repeated,
    tracking_size,
)
from harness.experiment.schema import RunFlags
from harness.experiment.written import WrittenExperiment
from harness.job import Instance
from harness.machine import usable_cores
from harness.solving.solvers.interface import Size
from instances.folder.building import build_folder, refuse_the_impossible
from instances.fund.decision import suggest_shrinkage
from instances.market import Market, Window, cut_windows
from instances.model.formulations import FORMULATIONS
from instances.prices.loading import load_market
from instances.problem import factor_columns
from instances.spec import InstanceSpec
from trackbench.errors import InputError
from trackbench.hashing import fingerprint, sha256
from trackbench.text import as_flag, counted, k_in_words

_RECIPE = {"in_sample", "step", "band", "band_grid", "min_weight", "max_weight", "max_gap"}
"""The options that change a model without changing its file's name."""
_RECIPE_OF_A_FUND = {"turnover", "drift", "shrinkage", "factors"}
_SELECTING = {"k", "windows", "formulation"}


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
        # It is asked here too, so that a dry run refuses what generating would.
        refuse_the_impossible(market, windows, spec)
        suggest_shrinkage(windows, spec)
        return cls(market, windows, spec, jobs, set(FORMULATIONS))

    @property
    def count(self) -> int:
        return len(self.windows) * len(self.spec.variants)

    @property
    def description(self) -> str:
        spec = self.spec
        limits = ", ".join(str(k or "none") for k in spec.k)
        words = f"{counted(len(self.windows), 'window')} of {self.market.source} at K={limits}"
        if spec.turnover != (None,):
            words += f"; turnover {', '.join(str(limit).lower() for limit in spec.turnover)}"
        if any(spec.shrinkage):
            words += f"; shrinkage {', '.join(map(str, spec.shrinkage))}"
        return words

    def sizes(self) -> dict[str, Size]:
        """Return those of the window that has most stocks, by the words that name it."""
        spec = self.spec
        widest = max(self.windows, key=lambda window: len(window.assets))
        banded_days = spec.in_sample if spec.band else 0
        sizes = {}
        stocks = len(widest.assets)
        for k in spec.k:
            held = 0
            if spec.turnover != (None,):
                held = min(max(k or stocks, len(self.market.holdings or ())), stocks)
            factors = max(
                factor_columns(stocks, spec.in_sample, shrinkage, spec.factors)
                for shrinkage in spec.shrinkage
            )
            name = f"Window {widest.number} of {self.market.source}, at {k_in_words(k)},"
            sizes[name] = tracking_size(stocks, banded_days, k, spec.min_weight, held, factors)
        return sizes

    def place_in(self, folder: Path, formulations: list[str]) -> list[Instance]:
        spec = self.spec.model_copy(update={"formulation": tuple(formulations)})
        subfolder = self._subfolder()
        built = build_folder(self.market, spec, ["mps"], folder / subfolder, self.jobs)
        self.market.save(folder / "returns")
        return as_instances(
            GeneratedModel(details, f"{subfolder}/{details.stem}.mps", details.files["mps"])
            for details in built
        )

    def _subfolder(self) -> str:
        """There is one for each recipe, so that changed prices or options overwrite nothing."""
        market = self.market
        recipe: list[object] = [market.file_name, self.spec.model_dump(include=_RECIPE)]
        if self.spec.is_of_a_fund:
            recipe += [self.spec.model_dump(include=_RECIPE_OF_A_FUND), market.holdings]
        if market.members is not None:
            recipe.append(sha256(market.members.tobytes()))
        if any(window.problem(market).has_outliers for window in self.windows):
            recipe.append("outliers")  # The releases up to 0.2.0 wrote other models for these.
        return f"generated/{fingerprint(*recipe)[:12]}"


InstanceSource = WindowsToGenerate | ExistingModels
"""Neither writes anything until its `place_in` is called."""


def choose_instances(written: WrittenExperiment, flags: RunFlags) -> tuple[InstanceSource, str]:
    """Return the instances, and the formulation of settings that name none."""
    spec = flags.instance_spec(written.spec.instances)
    given = flags.for_instances.keys()
    if len(spec.formulation) > 1:
        raise InputError(
            '--formulation: name one. To compare several, give settings a "formulation".'
        )
    patterns = flags.instances
    if not patterns and "prices" not in given:
        patterns = written.spec.models
    if patterns:
        models = _selected(find_given(patterns), spec, given)
    elif written.repeats:
        models = _selected(find_repeated(*written.repeats), spec, given)
    else:
        return WindowsToGenerate.of(spec, flags.jobs or usable_cores()), spec.formulation[0]
    models = models.witnessed(flags.reader)
    if "formulation" in spec.model_fields_set or "paper" in models.formulations:
        return models, spec.formulation[0]
    return models, min(models.formulations, default="paper")


def _selected(models: ExistingModels, spec: InstanceSpec, given: Collection[str]) -> ExistingModels:
    """Of models that exist, --k and --windows choose some. Other instance flags mean nothing."""
    if meaningless := set(given) - _SELECTING:
        raise InputError(f"{as_flag(min(meaningless))}: cannot change models that already exist.")
    instances = models.instances
    if "k" in given:
        instances = [one for one in instances if one.tracking and one.k in spec.k]
    if "windows" in given and spec.windows:
        instances = [
            one for one in instances if one.tracking and one.tracking.window in spec.windows
        ]
    if not instances:
        raise InputError("--k and --windows match none of the given models.")
    return replace(models, instances=instances)

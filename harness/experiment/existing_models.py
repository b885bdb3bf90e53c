"""Models that exist already: in the files and folders given, or in another results folder."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple, Self

from harness.experiment.second_witness import read_models
from harness.job import Instance, Model
from harness.solving.models.files import KINDS_OF_FILE, model_bytes, model_format, model_stem
from harness.solving.solvers.interface import INTEGER_QUADRATIC, Size
from instances.folder.details import ModelDetails, load_details
from instances.problem import factor_columns, model_size
from trackbench.errors import InputError
from trackbench.files import decode, matching_paths, read_bytes, write_if_changed
from trackbench.hashing import fingerprint, sha256
from trackbench.log import log
from trackbench.plans import PLAN_FILE, Reader, StoredPlan
from trackbench.text import counted, listed
from trackbench.tracking import Tracking

_MOST_LIST_BYTES = 10**7
_MOST_RETURNS_BYTES = 10**9
_ENDINGS_LEFT_OFF = ("", ".gz", ".bz2", ".mps", ".mps.gz")
_COMPANION = re.compile(r"(manifest|columns|[\w-]*returns-\w+)\.(csv|txt)|README\.txt|optima\.solu")


@dataclass(frozen=True)
class ExistingModels:
    instances: list[Instance]
    origins: dict[str, Path]
    """The file behind each name that the instances use."""
    read_sizes: dict[str, Size] = field(default_factory=dict)
    """By instance, of the models from elsewhere, once `witnessed` has read them."""
    rewritten: dict[str, bytes] = field(default_factory=dict)
    """By name, the files that stand in for those that only HiGHS reads rightly."""

    @property
    def count(self) -> int:
        return len(self.instances)

    @property
    def description(self) -> str:
        is_synthetic = any(one.tracking and one.tracking.synthetic for one in self.instances)
        return counted(self.count, "given synthetic model" if is_synthetic else "given model")

    @property
    def formulations(self) -> set[str]:
        return set.intersection(*(set(instance.models) for instance in self.instances))

    @property
    def tracking(self) -> bool:
        return all(instance.tracking for instance in self.instances)

    def sizes(self) -> dict[str, Size]:
        generated = {one.name: _size(one.tracking) for one in self.instances if one.tracking}
        return generated | self.read_sizes

    def witnessed(self, chosen_reader: Reader | None) -> Self:
        """With each model from elsewhere read twice. Raise InputError if one is refused."""
        foreign = [instance for instance in self.instances if not instance.tracking]
        # In a results folder, a model that was accepted once stands as CPLEX reads it.
        files: list[tuple[Path, Reader | None]] = [
            (self.origins[one.models["paper"].file], "cplex" if one.reader else chosen_reader)
            for one in foreign
        ]
        sizes = {}
        rewritten = {}
        accepted = {}
        for instance, reading in zip(foreign, read_models(files), strict=True):
            instance = replace(instance, reader=instance.reader or reading.reader)
            if reading.size:
                sizes[instance.name] = reading.size
            if reading.mps:
                digest = sha256(reading.mps)
                model = Model(f"models/{digest[:24]}.mps", digest)
                rewritten[model.file] = reading.mps
                # It may be another problem than CPLEX's reading of the same file.
                content = fingerprint(instance.content, "highs")
                instance = replace(instance, content=content, models={"paper": model})
            accepted[instance.name] = instance
        instances = [accepted.get(instance.name, instance) for instance in self.instances]
        return replace(self, instances=instances, read_sizes=sizes, rewritten=rewritten)

    def place_in(self, folder: Path, formulations: list[str]) -> list[Instance]:
        """Copy the models of these formulations, and their returns, to a results folder."""
        placed = []
        for instance in self.instances:
            models = {name: instance.models[name] for name in formulations}
            for model in models.values():
                content = self.rewritten.get(model.file) or model_bytes(self.origins[model.file])
                write_if_changed(folder / model.file, content)
            placed.append(replace(instance, models=models))
        for name in {instance.tracking.returns for instance in placed if instance.tracking}:
            write_if_changed(folder / name, _returns_bytes(self.origins[name]))
        return placed


class GeneratedModel(NamedTuple):
    details: ModelDetails
    file: str
    sha256: str


def as_instances(models: Iterable[GeneratedModel]) -> list[Instance]:
    """Gather the formulations of each problem into one instance."""
    instances: dict[tuple[str, str], Instance] = {}
    for details, file, digest in models:
        tracking = replace(details.tracking, returns=f"returns/{details.returns}")
        fresh = Instance(details.instance, details.content, {}, tracking)
        instance = instances.setdefault((details.instance, details.content), fresh)
        model = Model(file, digest, details.lazy_rows, details.start, details.prepared)
        instance.models.setdefault(details.formulation, model)
    return list(instances.values())


def find_given(patterns: Sequence[str]) -> ExistingModels:
    """Model files, folders and globs. Files that trackbench wrote keep their window and scale."""
    origins: dict[str, Path] = {}
    generated: list[GeneratedModel] = []
    foreign: dict[str, Instance] = {}
    first_paths: dict[str, Path] = {}
    # Of one model in several formats, the MPS file is used: it has the columns in order.
    paths = sorted(_model_paths(patterns), key=lambda path: model_format(path) != "mps")
    for path in paths:
        digest = sha256(model_bytes(path))
        file = f"models/{digest[:24]}.{model_format(path)}"
        origins[file] = path
        if details := _details_of(path):
            origins[f"returns/{details.returns}"] = path.parent / details.returns
            generated.append(GeneratedModel(details, file, digest))
        elif digest in foreign:
            log.warning("%s is the same model as %s, and is left out.", path, first_paths[digest])
        else:
            first_paths[digest] = path
            models = {"paper": Model(file, digest)}
            foreign[digest] = Instance(model_stem(path), digest[:24], models)
    instances = as_instances(sorted(generated, key=_by_k_and_window))
    instances += sorted(foreign.values(), key=lambda instance: instance.name)
    return ExistingModels(_named_apart(instances), origins)


def _by_k_and_window(model: GeneratedModel) -> tuple[int, int, bool]:
    details = model.details
    return details.k or 0, details.window, details.formulation != "paper"


def _model_paths(patterns: Sequence[str]) -> list[Path]:
    """A file that is named twice, by whatever path, is taken once."""
    found = [path for pattern in patterns for path in _models_matching(pattern)]
    return list({path.resolve(): path for path in found}.values())


def _models_matching(pattern: str) -> list[Path]:
    paths = matching_paths(pattern)
    if not paths:
        raise InputError(f"{pattern}: no such file or folder.")
    if len(paths) == 1 and paths[0].suffix == ".test":
        return list(_listed_models(paths[0]))
    is_one_file = paths == [Path(pattern).expanduser()] and paths[0].is_file()
    if is_one_file and not model_format(paths[0]):
        raise InputError(f"{pattern}: is not an {KINDS_OF_FILE}, or a .test list.")
    entries = []
    for path in paths:
        entries += sorted(path.glob("[!.]*")) if path.is_dir() else [path]
    models = [entry for entry in entries if model_format(entry) and entry.is_file()]
    if not models:
        raise InputError(f"{pattern}: holds no {KINDS_OF_FILE}.")
    _name_what_is_left_out(pattern, set(entries) - set(models))
    return models


def _name_what_is_left_out(pattern: str, others: set[Path]) -> None:
    """But for the files that `generate` writes beside its models, and folders without models."""
    left_out = []
    for path in sorted(others):
        if path.is_dir():
            if any(map(model_format, path.glob("[!.]*"))):
                left_out.append(f"{path.name}/")
        elif not (_COMPANION.fullmatch(path.name) and (path.parent / "details").is_dir()):
            left_out.append(path.name)
    if left_out:
        log.warning("%s: left out, as no %s: %s.", pattern, KINDS_OF_FILE, listed(left_out, 20))


def _listed_models(test: Path) -> Iterator[Path]:
    """MIPLIB's and SCIP's lists: a model a line, from the list's folder or one above it."""
    lines = map(str.strip, decode(read_bytes(test, _MOST_LIST_BYTES), test).split("\n"))
    entries = {n: line for n, line in enumerate(lines, 1) if line and not line.startswith("#")}
    if not entries:
        raise InputError(f"{test}: lists no model.")
    for number, entry in entries.items():
        places = [folder / entry for folder in (*test.absolute().parents[:3], Path())]
        places.append(test.parent / Path(entry).name)
        candidates = [Path(f"{place}{ending}") for place in places for ending in _ENDINGS_LEFT_OFF]
        found = [path for path in candidates if path.is_file() and model_format(path)]
        if not found:
            raise InputError(f"{test}, line {number}: there is no model {entry}.")
        yield found[0]


def _details_of(path: Path) -> ModelDetails | None:
    details = load_details(path.parent, model_stem(path))
    if details is None:
        return None
    if sha256(path.read_bytes()) not in details.files.values():
        log.warning("%s has changed since it was generated; it is run as any other model.", path)
        return None
    _returns_bytes(path.parent / _plain_name(details.returns, path))
    return details


def _plain_name(name: str, mentioned_by: Path) -> str:
    if Path(name).name != name:
        raise InputError(f"{mentioned_by}: refers to {name!r}, which is outside its folder.")
    return name


def _returns_bytes(path: Path) -> bytes:
    data = read_bytes(path, _MOST_RETURNS_BYTES)
    if sha256(data)[:16] not in path.name:
        raise InputError(
            f"{path}: has changed since it was written, so solutions cannot be checked."
        )
    return data


def _named_apart(instances: list[Instance]) -> list[Instance]:
    uses = Counter(instance.name for instance in instances)
    return [
        replace(one, name=f"{one.name}-{one.content[:6]}") if uses[one.name] > 1 else one
        for one in instances
    ]


def find_repeated(folder: Path, plan: StoredPlan) -> ExistingModels:
    """The very models of another results folder."""
    try:
        instances = [Instance.from_json(stored) for stored in plan["instances"]]
    except (KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{folder / PLAN_FILE}: is damaged ({error!r}).") from None
    names = [model.file for instance in instances for model in instance.models.values()]
    names += [instance.tracking.returns for instance in instances if instance.tracking]
    for name in names:
        path = Path(name)
        if ".." in path.parts or path.parts[0] not in ("generated", "models", "returns"):
            raise InputError(
                f"{folder / PLAN_FILE}: refers to {name!r}, which is outside its folder."
            )
    return ExistingModels(instances, {name: folder / name for name in names})


def _size(tracking: Tracking) -> Size:
    banded_days = tracking.in_sample if tracking.band else 0
    stocks = len(tracking.positions)
    held = sum(weight > 0 for weight in tracking.holdings or ())
    factors = factor_columns(stocks, tracking.in_sample, tracking.shrinkage, tracking.factors)
    return tracking_size(stocks, banded_days, tracking.k, tracking.min_weight, held, factors)


def tracking_size(
    assets: int, banded_days: int, k: int | None, min_weight: float, held: int, factors: int
) -> Size:
    columns, rows = model_size(assets, banded_days, k, min_weight, held=held, factors=factors)
    has_binaries = k is not None or min_weight > 0
    features = frozenset([INTEGER_QUADRATIC] if has_binaries else [])
    return Size(columns, rows, quadratic=True, features=features)

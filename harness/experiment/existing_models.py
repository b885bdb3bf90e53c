"""Models that exist already: in the files and folders given, or in another results folder."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Self

from harness.experiment.second_witness import read_models
from harness.job import Instance, Model, Reader, Tracking
from harness.solving.models.files import KINDS_OF_FILE, model_bytes, model_format, model_stem
from harness.solving.solvers.interface import Size
from instances.folder.details import ModelDetails, load_details
from instances.problem import model_size
from trackbench.errors import InputError
from trackbench.files import decode, matching_paths, read_bytes, write_if_changed
from trackbench.hashing import fingerprint, sha256
from trackbench.log import log
from trackbench.plans import PLAN_FILE, StoredPlan
from trackbench.text import counted, listed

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
        synthetic = any(i.tracking and i.tracking.synthetic for i in self.instances)
        return counted(self.count, f"given {'synthetic ' * synthetic}model")

    @property
    def formulations(self) -> set[str]:
        return set.intersection(*(set(instance.models) for instance in self.instances))

    @property
    def tracking(self) -> bool:
        return all(instance.tracking for instance in self.instances)

    def sizes(self) -> dict[str, Size]:
        generated = {i.name: _size(i.tracking) for i in self.instances if i.tracking}
        return generated | self.read_sizes

    def witnessed(self, chosen_reader: Reader | None) -> Self:
        """With each model from elsewhere read twice. Raise InputError if one is refused."""
        foreign = [instance for instance in self.instances if not instance.tracking]
        # In a results folder, a model that was accepted once stands as CPLEX reads it.
        files: list[tuple[Path, Reader | None]] = [
            (self.origins[i.models["paper"].file], "cplex" if i.reader else chosen_reader)
            for i in foreign
        ]
        sizes, rewritten, accepted = {}, {}, {}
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
        needed = [replace(i, models={f: i.models[f] for f in formulations}) for i in self.instances]
        for model in (model for instance in needed for model in instance.models.values()):
            content = self.rewritten.get(model.file) or model_bytes(self.origins[model.file])
            write_if_changed(folder / model.file, content)
        for name in {i.tracking.returns for i in needed if i.tracking}:
            write_if_changed(folder / name, _returns_bytes(self.origins[name]))
        return needed


def as_instances(models: Iterable[tuple[ModelDetails, str, str]]) -> list[Instance]:
    """From each generated model's details, file and hash: an instance for each problem."""
    instances: dict[tuple[str, str], Instance] = {}
    for details, file, digest in models:
        facts = {fact.name: getattr(details, fact.name) for fact in fields(Tracking)}
        tracking = replace(Tracking(**facts), returns=f"returns/{details.returns}")
        fresh = Instance(details.instance, details.content, {}, tracking)
        instance = instances.setdefault((details.instance, details.content), fresh)
        model = Model(file, digest, details.lazy_rows, details.start, details.prepared)
        instance.models.setdefault(details.formulation, model)
    return list(instances.values())


def find_given(patterns: Sequence[str]) -> ExistingModels:
    """Model files, folders and globs. Files that trackbench wrote keep their window and scale."""
    origins: dict[str, Path] = {}
    generated: list[tuple[ModelDetails, str, str]] = []
    plain: dict[str, tuple[Path, Model]] = {}
    # Of one model in several formats, the MPS file is used: it has the columns in order.
    paths = sorted(_model_paths(patterns), key=lambda path: model_format(path) != "mps")
    for path in paths:
        digest = sha256(model_bytes(path))
        file = f"models/{digest[:24]}.{model_format(path)}"
        origins[file] = path
        if details := _details_of(path):
            origins[f"returns/{details.returns}"] = path.parent / details.returns
            generated.append((details, file, digest))
        elif digest in plain:
            log.warning("%s is the same model as %s, and is left out.", path, plain[digest][0])
        else:
            plain[digest] = path, Model(file, digest)
    generated.sort(key=lambda m: (m[0].k or 0, m[0].window, m[0].formulation != "paper"))
    given = [
        Instance(model_stem(path), digest[:24], {"paper": m}) for digest, (path, m) in plain.items()
    ]
    instances = as_instances(generated) + sorted(given, key=lambda instance: instance.name)
    return ExistingModels(_named_apart(instances), origins)


def _model_paths(patterns: Sequence[str]) -> list[Path]:
    found: list[Path] = []
    for pattern in patterns:
        paths = matching_paths(pattern)
        if len(paths) == 1 and paths[0].suffix == ".test":
            found += _listed_models(paths[0])
            continue
        if (
            paths == [Path(pattern).expanduser()]
            and paths[0].is_file()
            and not model_format(paths[0])
        ):
            raise InputError(f"{pattern}: is not an {KINDS_OF_FILE}, or a .test list.")
        inside = [f for p in paths for f in (sorted(p.glob("[!.]*")) if p.is_dir() else [p])]
        files = [file for file in inside if model_format(file) and file.is_file()]
        if not files:
            cause = f"holds no {KINDS_OF_FILE}" if paths else "no such file or folder"
            raise InputError(f"{pattern}: {cause}.")
        found += files
        _name_what_is_left_out(pattern, set(inside) - set(files))
    return list({path.resolve(): path for path in found}.values())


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
    lines = decode(read_bytes(test, 10**7), test).split("\n")
    entries = {
        n: line.strip() for n, line in enumerate(lines, 1) if line.strip()[:1] not in ("", "#")
    }
    if not entries:
        raise InputError(f"{test}: lists no model.")
    for number, entry in entries.items():
        places = [folder / entry for folder in (*test.absolute().parents[:3], Path())]
        places += [test.parent / Path(entry).name]
        spellings = (
            Path(f"{p}{end}") for p in places for end in ("", ".gz", ".bz2", ".mps", ".mps.gz")
        )
        if not (path := next((p for p in spellings if p.is_file() and model_format(p)), None)):
            raise InputError(f"{test}, line {number}: there is no model {entry}.")
        yield path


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
    data = read_bytes(path, 10**9)
    if sha256(data)[:16] not in path.name:
        raise InputError(
            f"{path}: has changed since it was written, so solutions cannot be checked."
        )
    return data


def _named_apart(instances: list[Instance]) -> list[Instance]:
    uses = Counter(instance.name for instance in instances)
    return [
        replace(i, name=f"{i.name}-{i.content[:6]}") if uses[i.name] > 1 else i for i in instances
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


def _size(facts: Tracking) -> Size:
    days = facts.in_sample if facts.band else 0
    return Size(*model_size(len(facts.positions), days, facts.k, facts.min_weight), quadratic=True)

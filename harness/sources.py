"""What `--params` may be: an experiment, bare parameters, a .prm file or a results folder."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import Any

from harness.experiment import Experiment
from harness.json_text import parse_json
from harness.prm import parse_prm
from harness.solvers.cplex import Adapter as Cplex
from harness.store import PLAN_FILE, read_plan
from instances.errors import InputError, suggestion
from instances.spec import validated
from instances.text import decode, read_bytes

log = logging.getLogger("trackbench")

_MOST_BYTES = 20_000_000


@dataclass(frozen=True)
class Source:
    name: str
    place: str
    """Where it was read, for messages."""
    experiment: Experiment
    repeats: Path | None = None
    """The results folder whose very models are to be solved again."""


def read_text(path: Path) -> str:
    return decode(read_bytes(path, _MOST_BYTES), path)


def read_source(params: str | Path | Mapping[str, Any]) -> Source:
    if isinstance(params, Mapping):
        return _from_json(dict(params), "experiment", "the experiment", Path())
    if str(params).lstrip().startswith("{"):
        return _from_json(parse_json(str(params), "--params"), "parameters", "--params", Path())
    path = _locate(Path(params))
    if path.is_dir():
        return _from_results(path)
    text = read_text(path)
    if path.suffix.lower() == ".prm" or text.lstrip().startswith("CPLEX"):
        return _from_prm(text, path)
    return _from_json(parse_json(text, str(path)), path.stem, str(path), path.parent)


def _locate(path: Path) -> Path:
    shipped = {file.stem: file for file in Path(str(resources.files("experiments"))).glob("*.json")}
    name = path.name.removesuffix(".json")
    by_name = name in shipped and str(path.parent) in (".", "experiments")
    if path.is_file() or (path / PLAN_FILE).exists() or (path.exists() and not by_name):
        return path
    if by_name:
        return shipped[name]
    raise InputError(
        f"{path}: no such file or shipped experiment. {suggestion(name, sorted(shipped))}"
    )


def _against_default(name: str, parameters: Mapping[str, Any]) -> dict[str, Any]:
    baseline = {"solver": parameters["solver"]} if parameters.keys() > {"solver"} else {}
    return {"settings": {"default": baseline, "changed" if name == "default" else name: parameters}}


def _from_json(content: dict[str, Any], name: str, place: str, folder: Path) -> Source:
    is_nested = any(isinstance(value, dict | list) for value in content.values())
    if content and not is_nested and not content.keys() & Experiment.model_fields.keys():
        content = _against_default(name, content)
    if isinstance(content.get("instances"), list | str):
        content["models"] = content.pop("instances")
    if isinstance(content.get("models"), str):
        content["models"] = [content["models"]]
    experiment = validated(Experiment, content, place)

    def beside_file(paths: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(str(folder / Path(path).expanduser()) for path in paths)

    spec = experiment.instances.model_copy(
        update={"prices": beside_file(experiment.instances.prices)}
    )
    placed = {"instances": spec, "models": beside_file(experiment.models)}
    return Source(name, place, experiment.model_copy(update=placed))


def _from_prm(text: str, path: Path) -> Source:
    parameters = parse_prm(text, str(path))
    limits = {
        limit: parameters.pop(own) for limit, own in Cplex.limit_names.items() if own in parameters
    }
    if limits:
        log.warning(
            "%s sets %s. So that the comparison is equal, this holds for the default too, "
            "unless a flag overrides it.",
            *(path, ", ".join(f"{limit} = {value}" for limit, value in limits.items())),
        )
    content = _against_default(path.stem, parameters) | {"limits": limits}
    return Source(path.stem, str(path), validated(Experiment, content, str(path)))


def _from_results(folder: Path) -> Source:
    plan = read_plan(folder)
    if plan is None or "experiment" not in plan:
        raise InputError(
            f"{folder}: is not a results folder: its {PLAN_FILE} is missing or damaged."
        )
    place = str(folder / PLAN_FILE)
    name = Path(str(plan.get("name"))).name + "-repeat"
    return Source(name, place, validated(Experiment, plan["experiment"], place), folder)

"""What `--params` may be: an experiment, parameters, a file of them, or a results folder."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from harness.experiment.json_file import parse_json
from harness.experiment.prm_file import parse_options, parse_prm
from harness.experiment.schema import ExperimentSpec
from harness.experiment.set_file import parse_set
from harness.experiment.settings import as_limits
from harness.solving.solvers import solver_named
from trackbench.errors import InputError, suggestion
from trackbench.files import decode, read_bytes
from trackbench.installation import SHIPPED_EXPERIMENTS
from trackbench.keywords import FilePath
from trackbench.log import log
from trackbench.plans import PLAN_FILE, JsonObject, StoredPlan, choose_plan
from trackbench.records import Value
from trackbench.schema import plain_python, validated

Params = FilePath | Mapping[str, object]

_MOST_BYTES = 20_000_000
_OPTIONS = re.compile(r"\s*([\w.]+\s*=|(option\s+)?cplex_options)")


@dataclass(frozen=True)
class WrittenExperiment:
    name: str
    place: str
    """Where it was read, for messages."""
    spec: ExperimentSpec
    repeats: tuple[Path, StoredPlan] | None = None
    """The results folder and plan whose very models are to be solved again."""
    shipped: bool = False


def read_text(path: Path) -> str:
    return decode(read_bytes(path, _MOST_BYTES), path)


def read_experiment(params: Params, experiment: str | None = None) -> WrittenExperiment:
    if experiment is not None:
        if isinstance(params, Mapping) or not os.path.isdir(params):  # noqa: PTH112
            raise InputError("--experiment: goes with a results folder as --params.")
        return _from_results(Path(params), experiment)
    if isinstance(params, Mapping):
        return _from_json(plain_python(params), "experiment", "the experiment", Path())
    if str(params).lstrip().startswith("{"):
        return _from_json(parse_json(str(params), "--params"), "parameters", "--params", Path())
    if _OPTIONS.match(str(params)) and not os.path.lexists(params):
        return _from_parameters(parse_options(str(params), "--params"), "parameters", "--params")
    path = _locate(Path(params))
    if path.is_dir():
        return _from_results(path, None)
    if path.suffix.lower() in (".yaml", ".yml", ".toml", ".ini", ".cfg"):
        raise InputError(
            f'{path}: experiments are JSON, such as {{"settings": {{"default": {{}}}}}}.'
        )
    text = read_text(path)
    if path.suffix.lower() == ".prm" or text.lstrip().startswith("CPLEX"):
        return _from_parameters(parse_prm(text, str(path)), path.stem, str(path))
    if path.suffix.lower() == ".set":
        return _from_parameters(parse_set(text, str(path)), path.stem, str(path), solver="scip")
    written = _from_json(parse_json(text, str(path)), path.stem, str(path), path.parent)
    return replace(written, shipped=path.resolve() in SHIPPED_EXPERIMENTS.values())


def _locate(path: Path) -> Path:
    name = path.name.removesuffix(".json")
    by_name = name in SHIPPED_EXPERIMENTS and str(path.parent) in (".", "experiments")
    if path.is_file() or (path / PLAN_FILE).exists() or (path.exists() and not by_name):
        return path
    if by_name:
        return SHIPPED_EXPERIMENTS[name]
    offer = suggestion(name, SHIPPED_EXPERIMENTS)
    raise InputError(f"{path}: no such file or shipped experiment. {offer}")


def _against_default(name: str, parameters: Mapping[str, Value]) -> JsonObject:
    baseline = {"solver": parameters["solver"]} if parameters.keys() > {"solver"} else {}
    return {"settings": {"default": baseline, "changed" if name == "default" else name: parameters}}


def _from_json(content: JsonObject, name: str, place: str, folder: Path) -> WrittenExperiment:
    is_nested = any(isinstance(value, dict | list) for value in content.values())
    if content and not is_nested and not content.keys() & ExperimentSpec.model_fields.keys():
        content = _against_default(name, content)
    if isinstance(content.get("instances"), list | str):
        content["models"] = content.pop("instances")
    if isinstance(content.get("models"), str):
        content["models"] = [content["models"]]
    experiment = validated(ExperimentSpec, content, place)

    def beside_file(path: str) -> str:
        as_written = folder / Path(path).expanduser()
        with_slashes = folder / Path(path.replace("\\", "/")).expanduser()
        return str(as_written if as_written.exists() else with_slashes)

    models = tuple(map(beside_file, experiment.models))
    placed = {"instances": experiment.instances.with_paths(beside_file), "models": models}
    return WrittenExperiment(name, place, experiment.model_copy(update=placed))


def _from_parameters(
    parameters: dict[str, Value], name: str, place: str, solver: str = "cplex"
) -> WrittenExperiment:
    limit_names = solver_named(solver).limit_names
    own = {
        limit: float(parameters.pop(parameter))
        for limit, parameter in limit_names.items()
        if parameter in parameters
    }
    if limits := as_limits(own):
        log.warning(
            "%s sets %s. So that the comparison is equal, this holds for the default too, "
            "unless a flag overrides it.",
            place,
            ", ".join(f"{limit} = {value:g}" for limit, value in limits.items()),
        )
    content = _against_default(name, parameters)
    content["limits"] = limits
    if solver != "cplex":
        for setting in content["settings"].values():
            setting["solver"] = solver
    return WrittenExperiment(name, place, validated(ExperimentSpec, content, place))


def _from_results(folder: Path, experiment: str | None) -> WrittenExperiment:
    plan = choose_plan(folder, experiment, InputError)
    place = str(folder / PLAN_FILE)
    spec = validated(ExperimentSpec, plan["experiment"], place)
    return WrittenExperiment(Path(plan["name"]).name + "-repeat", place, spec, (folder, plan))

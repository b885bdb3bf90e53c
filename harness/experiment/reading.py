"""What `--params` may be: an experiment, parameters, a file of them, or a results folder."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from harness.experiment.gurobi_file import is_gurobis, parse_gurobi
from harness.experiment.json_file import parse_json
from harness.experiment.parameter_sets import ParameterSet, against_default
from harness.experiment.prm_file import parse_options, parse_prm
from harness.experiment.schema import ExperimentSpec
from harness.experiment.set_file import parse_set
from harness.experiment.trust import refuse_without_trust, stored_codes
from harness.experiment.written import Codes, WrittenExperiment
from harness.job import Code
from harness.solving.functions.finding import find_code
from trackbench.errors import InputError, suggestion
from trackbench.files import decode, read_bytes
from trackbench.installation import SHIPPED_EXPERIMENTS
from trackbench.keywords import FilePath
from trackbench.plans import PLAN_FILE, JsonObject, choose_plan
from trackbench.schema import plain_python, validated
from trackbench.solver_names import is_function

OneOfParams = FilePath | Mapping[str, object]
Params = OneOfParams | Sequence[OneOfParams]

TUNED_FILE = "tuned.json"
"""The tuner leaves this experiment in its results folder."""

_MOST_BYTES = 20_000_000
_LONGEST_NAME = 60
_OPTIONS = re.compile(r"\s*([\w.]+\s*=|(option\s+)?cplex_options)")


def read_text(path: Path) -> str:
    return decode(read_bytes(path, _MOST_BYTES), path)


def read_experiment(
    params: Params, experiment: str | None = None, *, trust: bool = False
) -> WrittenExperiment:
    """Nothing is installed here, and none of the user's code is run."""
    several = [params] if isinstance(params, str | os.PathLike | Mapping) else list(params)
    if not several:
        raise InputError("--params: names nothing.")
    if experiment is not None:
        first = several[0]
        if len(several) > 1 or isinstance(first, Mapping) or not os.path.isdir(first):  # noqa: PTH112
            raise InputError("--experiment: goes with a results folder as --params.")
        return _from_results(Path(first), experiment, trust)
    read = [_read(one, trust) for one in several]
    if len(read) == 1 and isinstance(read[0], WrittenExperiment):
        return read[0]
    sets = []
    for one in read:
        if isinstance(one, WrittenExperiment):
            raise InputError(
                f"{one.place}: is a whole experiment, so it must be alone in --params. Only files "
                "of parameters can be given together."
            )
        sets.append(one)
    return _from_sets(sets)


def _read(params: OneOfParams, trust: bool) -> WrittenExperiment | ParameterSet:
    if isinstance(params, Mapping):
        return _from_json(plain_python(params), "experiment", "the experiment", Path())
    if str(params).lstrip().startswith("{"):
        return _from_json(parse_json(str(params), "--params"), "parameters", "--params", Path())
    if _OPTIONS.match(str(params)) and not os.path.lexists(params):
        parameters = parse_options(str(params), "--params")
        return ParameterSet.of_solver("cplex", "parameters", "--params", parameters)
    path = _locate(Path(params))
    if path.is_dir():
        return _from_results(path, None, trust)
    return _from_file(path, trust)


def _from_file(path: Path, trust: bool) -> WrittenExperiment | ParameterSet:
    suffix = path.suffix.lower()
    place = str(path)
    if suffix in (".yaml", ".yml", ".toml", ".ini", ".cfg"):
        raise InputError(
            f'{path}: experiments are JSON, such as {{"settings": {{"default": {{}}}}}}.'
        )
    text = read_text(path)
    if suffix in (".prm", ".env") and is_gurobis(text):
        return ParameterSet.of_solver("gurobi", path.stem, place, parse_gurobi(text, place))
    if suffix == ".prm" or text.lstrip().startswith("CPLEX"):
        return ParameterSet.of_solver("cplex", path.stem, place, parse_prm(text, place))
    if suffix == ".set":
        return ParameterSet.of_solver("scip", path.stem, place, parse_set(text, place))
    read = _from_json(parse_json(text, place), path.stem, place, path.parent)
    if path.name == TUNED_FILE and (path.parent / PLAN_FILE).exists():
        written = read if isinstance(read, WrittenExperiment) else _from_sets([read])
        refuse_without_trust(written.spec.solvers, path.parent, trust=trust)
    if isinstance(read, WrittenExperiment) and path.resolve() in SHIPPED_EXPERIMENTS.values():
        return replace(read, shipped=True)
    return read


def _locate(path: Path) -> Path:
    name = path.name.removesuffix(".json")
    by_name = name in SHIPPED_EXPERIMENTS and str(path.parent) in (".", "experiments")
    if path.is_file() or (path / PLAN_FILE).exists() or (path.exists() and not by_name):
        return path
    if by_name:
        return SHIPPED_EXPERIMENTS[name]
    offer = suggestion(name, SHIPPED_EXPERIMENTS)
    raise InputError(f"{path}: no such file or shipped experiment. {offer}")


def _from_json(
    content: JsonObject, name: str, place: str, folder: Path
) -> WrittenExperiment | ParameterSet:
    is_nested = any(isinstance(value, dict | list) for value in content.values())
    if content and not is_nested and not content.keys() & ExperimentSpec.model_fields.keys():
        return ParameterSet(name, place, content, folder=folder)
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
    codes = _codes(experiment.solvers, place, folder)
    return WrittenExperiment(name, place, experiment.model_copy(update=placed), codes=codes)


def _codes(solvers: list[str], place: str, folder: Path) -> Codes:
    try:
        return {solver: find_code(solver, folder) for solver in solvers if is_function(solver)}
    except InputError as error:
        raise InputError(f"{place}: solver: {error}") from None


def _from_sets(sets: list[ParameterSet]) -> WrittenExperiment:
    name = "+".join(one.name for one in sets)
    if len(sets) > 1 and len(name) > _LONGEST_NAME:
        name = f"{sets[0].name}+{len(sets) - 1}"
    place = sets[0].place if len(sets) == 1 else "--params"
    codes: dict[str, Code] = {}
    for one in sets:
        solver = str(one.parameters.get("solver", ""))
        for written, code in _codes([solver], one.place, one.folder).items():
            if codes.setdefault(written, code).digest != code.digest:
                raise InputError(f"{one.place}: {written} is other code than in an earlier file.")
    spec = validated(ExperimentSpec, against_default(sets), place)
    return WrittenExperiment(name, place, spec, codes=codes)


def _from_results(folder: Path, experiment: str | None, trust: bool) -> WrittenExperiment:
    plan = choose_plan(folder, experiment, InputError)
    place = str(folder / PLAN_FILE)
    spec = validated(ExperimentSpec, plan["experiment"], place)
    refuse_without_trust(spec.solvers, folder, trust=trust)
    codes = stored_codes(plan["settings"], folder)
    name = Path(plan["name"]).name + "-repeat"
    return WrittenExperiment(name, place, spec, repeats=(folder, plan), codes=codes)

"""Tuning from end to end: search on some instances, then judge the winner on others."""

import json
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from harness.experiment.parameter_export import parameter_file
from harness.experiment.reading import TUNED_FILE
from harness.experiment.schema import ExperimentSpec, Positive, RunFlags
from harness.experiment.settings import resolve_settings
from harness.experiment.validation import ValidatedExperiment, validate_experiment
from harness.experiment.written import WrittenExperiment
from harness.job import Instance
from harness.results.reporting import Conclusion, conclude
from harness.scheduling.proving import store_optima
from harness.scheduling.replication import complete
from harness.scheduling.runner import open_runner
from harness.tuning.space import search_space
from harness.tuning.split import split
from instances.spec import InstanceSpec
from trackbench.errors import InputError
from trackbench.files import write_atomically
from trackbench.installation import missing_extra
from trackbench.keywords import FilePath
from trackbench.log import log
from trackbench.schema import Schema, is_frame, validated
from trackbench.text import counted

if TYPE_CHECKING:
    from harness.tuning.search import SearchResult


class TuneFlags(Schema):
    budget: Positive
    space: Any = None
    parameters_only: bool = False


def tune(out: FilePath | None, given: Mapping[str, object], command: str | None) -> Conclusion:
    try:
        from harness.tuning.search import Search
        from harness.tuning.summary import summarise
    except ImportError as error:
        raise missing_extra("Tuning", "tune", error) from None
    for_tuning = {name: given[name] for name in given if name in TuneFlags.model_fields}
    own = validated(TuneFlags, for_tuning)
    flags = RunFlags.of({name: given[name] for name in given if name not in for_tuning})
    if flags.experiment:
        raise InputError("--experiment: goes with run --params RESULTS_FOLDER.")
    if flags.shard:
        raise InputError(
            "--shard: each trial depends on the last, so a search cannot be split. Use --cluster."
        )
    written = WrittenExperiment("tuned", "the tuner", ExperimentSpec(settings={"default": {}}))
    experiment = validate_experiment(written, flags)
    space = search_space(own.space, experiment, own.parameters_only)
    description = (
        f"Search      {own.budget:g} s over {counted(len(space), 'parameter')}\n"
        f"Instances   {experiment.instances.description}"
    )
    if flags.dry_run:
        return Conclusion(description)
    log.info("%s", description)

    folder = Path(out or "results/tuned")
    default = experiment.settings[0]
    formulations = [default.formulation, *map(str, space.get("formulation", []))]
    with open_runner(experiment, folder, command) as runner, runner.solving():
        runner.announce("generating its models")
        tuning, held_out = split(experiment.instances.place_in(folder, formulations))
        log.info("Tuning on %s; judging, after the budget, on %s.", _span(tuning), _span(held_out))
        runner.announce("tuning")
        width = runner.pool.width if runner.pool.machine or flags.jobs else len(tuning)
        found = Search(space, default, tuning, runner.store, runner.pool).run(own.budget, width)

        final = _against_default(experiment, found)
        _write_winner(final, folder)
        judging = final.plan_on(held_out)
        store_optima(runner, judging)
        complete(replace(runner, experiment=final, tuning=summarise(found, space)), judging)
    conclusion = conclude(runner.store, report=flags.report)
    return replace(conclusion, answer=f"{conclusion.answer}\n{_answer(found, conclusion, folder)}")


def _span(instances: list[Instance]) -> str:
    return f"{counted(len(instances), 'instance')}, {instances[0].name} to {instances[-1].name}"


def _against_default(experiment: ValidatedExperiment, found: "SearchResult") -> ValidatedExperiment:
    spec = ExperimentSpec(
        description="The tuner's winner against the default.",
        settings={"default": {}, "tuned": found.best.choices},
        control=True,
    )
    overrides = experiment.flags.limits()
    written = replace(experiment.written, spec=spec)
    settings = resolve_settings(written, experiment.limits, overrides, experiment.formulation)
    return replace(experiment, written=written, settings=settings)


def _write_winner(final: ValidatedExperiment, folder: Path) -> None:
    content = final.to_json()
    spec = final.flags.instance_spec(InstanceSpec())
    spec = spec.with_paths(lambda path: str(Path(path).absolute()))
    for position, frame in enumerate([*spec.prices, spec.members]):
        if is_frame(frame):  # An experiment file cannot hold it.
            path = folder.absolute() / f"tuned-{position}.csv"
            write_atomically(path, frame.to_csv())
            prices = tuple(str(path) if item is frame else item for item in spec.prices)
            members = str(path) if spec.members is frame else spec.members
            spec = spec.model_copy(update={"prices": prices, "members": members})
    content["instances"] |= spec.model_dump(mode="json", exclude_defaults=True)
    if final.flags.instances:
        content["models"] = [str(Path(path).absolute()) for path in final.flags.instances]
    write_atomically(folder / TUNED_FILE, json.dumps(content, indent=2) + "\n")
    parameters = parameter_file(final.settings[1], final.instances.tracking)
    write_atomically(folder / "tuned.prm", parameters)


def _answer(found: "SearchResult", conclusion: Conclusion, folder: Path) -> str:
    verdicts = conclusion.verdicts.query("setting == 'tuned'")["verdict"]
    verdict = ", ".join(dict.fromkeys(verdicts)) or "no complete pair"
    if not found.best.choices:
        verdict = "the default won the search"
    answer = f"not shown to be better than the default ({verdict})"
    if verdict == "faster":
        answer = "faster than the default"
    files = f"{folder / TUNED_FILE}, {folder / 'tuned.prm'}"
    return f"On the held-out instances, the winner is {answer}.\nWritten: {files}"

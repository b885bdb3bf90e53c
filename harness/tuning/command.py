"""Tuning from end to end: search on some instances, then judge the winner on others."""

import json
import logging
import math
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from harness import execution
from harness.experiment import Experiment, Positive, RunOptions, split_flags
from harness.exporting import parameter_file
from harness.finish import Ending, finish, text_table, while_solving
from harness.job import Instance
from harness.plan import Plan
from harness.planning import Checked, check_experiment
from harness.settings import resolve_settings
from harness.sources import Source
from harness.tuning.racing import measured_effect
from harness.tuning.space import Space, search_space
from harness.tuning.split import split
from instances.atomic import write_atomically
from instances.errors import InputError, missing_extra
from instances.spec import InstanceSpec, Schema, validated

if TYPE_CHECKING:
    from harness.tuning.search import Found

log = logging.getLogger("trackbench")


class TuneOptions(Schema):
    budget: Positive
    space: Any = None
    parameters_only: bool = False


def tune(out: str | Path | None, flags: dict[str, Any], command: str | None) -> Ending:
    try:
        from harness.tuning.search import Search
    except ImportError as error:
        raise missing_extra("Tuning", "tune", error) from None
    own = validated(
        TuneOptions, {name: flags[name] for name in flags if name in TuneOptions.model_fields}
    )
    options, instance_flags = split_flags(
        {n: flags[n] for n in flags if n not in TuneOptions.model_fields}
    )
    if options.shard:
        raise InputError(
            "--shard: each trial depends on the last, so a search cannot be split. Use --cluster."
        )
    source = Source("tuned", "the tuner", Experiment(settings={"default": {}}))
    checked = check_experiment(source, options, instance_flags)
    space = search_space(own.space, checked, own.parameters_only)
    plan = (
        f"Search      {own.budget:g} s over {len(space)} parameter(s)\nInstances "
        f"  {checked.supply.description}"
    )
    if options.dry_run:
        return Ending(plan)
    log.info("%s", plan)

    folder, default = Path(out or "results/tuned"), checked.settings[0]
    formulations = [default.formulation, *map(str, space.get("formulation", []))]
    with (
        execution.opened(checked, options, folder) as (store, pool),
        while_solving(folder, pool.close),
    ):
        tuning, held_out = split(checked.supply.fetch(folder, formulations))
        log.info("Tuning on %s; judging, after the budget, on %s.", _span(tuning), _span(held_out))
        width = pool.width if pool.machine or options.jobs else len(tuning)
        found = Search(space, default, tuning, store, pool).run(own.budget, width)

        final = _against_default(checked, found, options)
        _write_winner(final, options, instance_flags, folder)
        judging = Plan("tuned", held_out, final.settings, final.replicates)
        execution.record_plan(judging, final, store, command)
        execution.solve_missing(judging, options, store, pool)
    ending = finish(folder, report=options.report)
    parts = [_what_mattered(found, space), ending.text, _conclusion(found, ending, folder)]
    return replace(ending, text="\n\n".join(parts))


def _span(instances: list[Instance]) -> str:
    return f"{len(instances)} instance(s), {instances[0].name} to {instances[-1].name}"


def _against_default(checked: Checked, found: "Found", options: RunOptions) -> Checked:
    experiment = Experiment(
        description="The tuner's winner against the default.",
        settings={"default": {}, "tuned": found.best.choices},
        control=True,
    )
    settings = resolve_settings(
        experiment, checked.limits, options.limits(), checked.supply.formulation, ""
    )
    return replace(
        checked, source=replace(checked.source, experiment=experiment), settings=settings
    )


def _write_winner(
    final: Checked, options: RunOptions, instance_flags: dict[str, Any], folder: Path
) -> None:
    experiment = final.as_experiment()
    spec = validated(InstanceSpec, ({"k": 20} if options.protocol else {}) | instance_flags)
    experiment["instances"] |= spec.model_dump(mode="json", exclude_defaults=True)
    if spec.prices:
        experiment["instances"]["prices"] = [str(Path(path).absolute()) for path in spec.prices]
    if options.instances:
        experiment["models"] = [str(Path(path).absolute()) for path in options.instances]
    write_atomically(folder / "tuned.json", json.dumps(experiment, indent=2) + "\n")
    write_atomically(folder / "tuned.prm", parameter_file(final.settings[1], final.supply.tracking))


def _what_mattered(found: "Found", space: Space) -> str:
    effects = {name: measured_effect(name, found.trials, found.best) for name in space}
    rows = []
    for name, effect in sorted(
        effects.items(), key=lambda item: item[1][1] if item[1] else math.inf
    ):
        tried = (
            [str(effect[0]), f"{effect[1]:.2f}", str(effect[2])]
            if effect
            else ["not alone", "", ""]
        )
        rows.append([name, str(found.best.choices.get(name, "default")), *tried])
    dropped = sum(not trial.complete for trial in found.trials)
    ratio = math.exp(found.best.score - found.trials[0].score)
    note = (
        "A ratio is of two trials that differ in that parameter alone: below 1, the value helped. "
        f"There were {len(found.trials)} trial(s) in {found.spent:.0f} s, {dropped} dropped early. "
        f"Where it was tuned, the winner cost {ratio:.2f} of the default, which flatters it."
    )
    header = ["Parameter", "Winner", "Value tried", "Ratio of cost", "Instances"]
    return text_table("Which parameters mattered", header, rows, note)


def _conclusion(found: "Found", ending: Ending, folder: Path) -> str:
    verdicts = ending.verdicts.set_index("setting")["verdict"]
    verdict = (
        verdicts.get("tuned", "no complete pair")
        if found.best.choices
        else "the default won the search"
    )
    answer = (
        "faster than the default"
        if verdict == "faster"
        else f"no better than the default ({verdict})"
    )
    return (
        f"On the held-out instances, the winner is {answer}.\nWritten: "
        f"{folder / 'tuned.json'}, {folder / 'tuned.prm'}"
    )

"""An experiment from end to end, for `harness.run` and `run_experiment` alike."""

from collections.abc import Mapping
from pathlib import Path

from harness.experiment.description import describe_dry_run, describe_experiment
from harness.experiment.reading import Params, read_experiment
from harness.experiment.schema import RunFlags
from harness.experiment.validation import validate_experiment
from harness.results.changes import say_why_runs_are_not_reused
from harness.results.reporting import Conclusion, conclude
from harness.scheduling.proving import store_optima
from harness.scheduling.replication import complete
from harness.scheduling.runner import open_runner
from harness.solving.functions.finding import place_copy
from harness.solving.functions.loading import try_importing
from trackbench.keywords import FilePath
from trackbench.log import log


def carry_out(
    params: Params, out: FilePath | None, flags: Mapping[str, object], command: str | None
) -> Conclusion:
    """Read, validate, plan, run and report."""
    given = RunFlags.of(flags)
    written = read_experiment(params, given.experiment, trust=given.trust)
    experiment = validate_experiment(written, given)
    if experiment.flags.dry_run:
        return Conclusion(describe_dry_run(experiment))
    log.info("%s", describe_experiment(experiment))
    for code in experiment.codes:
        try_importing(code)

    folder = Path(out or Path("results", written.name))
    with open_runner(experiment, folder, command) as runner:
        for code in experiment.codes:
            place_copy(code, folder)
        runner.announce("generating its models")
        plan = experiment.plan(folder)
        # Shards are meant to come from several machines.
        is_new_machine = runner.is_new_machine and not given.shard
        say_why_runs_are_not_reused(runner.store, plan, is_new_machine)
        with runner.solving():
            store_optima(runner, plan)
            complete(runner, plan)
        return conclude(runner.store, report=experiment.flags.report)

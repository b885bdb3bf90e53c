"""The steps of `harness.run`, which `run_experiment` takes too."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from harness import execution
from harness.experiment import split_flags
from harness.finish import Ending, finish, while_solving
from harness.plan import Plan
from harness.planning import check_experiment
from harness.sources import read_source

log = logging.getLogger("trackbench")

Params = str | Path | Mapping[str, Any]


def run(
    params: Params, out: str | Path | None, flags: dict[str, Any], command: str | None
) -> Ending:
    options, instance_flags = split_flags(flags)
    checked = check_experiment(read_source(params), options, instance_flags)
    if options.dry_run:
        return Ending(execution.dry_run(checked, options))
    folder = Path(out or Path("results", checked.source.name))
    log.info("%s", execution.describe(checked))
    with execution.opened(checked, options, folder) as (store, pool):
        plan = Plan(
            checked.source.name, checked.fetch(folder), checked.settings, checked.replicates
        )
        execution.record_plan(plan, checked, store, command)
        with while_solving(folder, pool.close):
            execution.solve_missing(plan, options, store, pool)
        return finish(folder, report=options.report)

"""An experiment in words, before it runs."""

from harness.experiment.settings import setting_warnings
from harness.experiment.validation import ValidatedExperiment
from harness.plan import describe_size
from trackbench.limits import Limits
from trackbench.log import log
from trackbench.schedule import USUAL_LOOKS, first_passes
from trackbench.text import counted, duration, listed

_ROUGH_TICKS_A_SECOND = 1000


def describe_experiment(experiment: ValidatedExperiment) -> str:
    names = [setting.name for setting in experiment.settings]
    size = describe_size(experiment.instances.count, len(names), _replicates(experiment))
    if experiment.replicates == "auto":
        budget = experiment.flags.budget
        end = f"for {duration(budget)}" if budget else f"over {USUAL_LOOKS} looks"
        size += f" at first; then more until decided, {end} at most"
    return (
        f"Experiment  {experiment.written.name}\n"
        f"Instances   {experiment.instances.description}\n"
        f"Settings    {listed(names, 10)}\n"
        f"Limits      {experiment.limits.in_words()}\n"
        f"Plan        {size}"
    )


def _replicates(experiment: ValidatedExperiment) -> int:
    if experiment.replicates != "auto":
        return experiment.replicates
    return first_passes(experiment.instances.count) if len(experiment.settings) > 1 else 1


def describe_dry_run(experiment: ValidatedExperiment) -> str:
    number, count = experiment.flags.shard or (1, 1)
    blocks = len(range(number - 1, experiment.instances.count * _replicates(experiment), count))
    limits = [setting.limits for setting in experiment.settings] * blocks
    for warning in setting_warnings(experiment.settings):
        log.warning("%s", warning)
    work = f"{counted(len(limits), 'run')} on {counted(experiment.jobs, 'job')}"
    worst = f"Worst case  {worst_case(limits, experiment.jobs)} for {work}"
    if experiment.replicates == "auto":
        worst += "; later looks add up to three times that"
    return f"{describe_experiment(experiment)}\n{worst}"


def worst_case(limits: list[Limits], jobs: int) -> str:
    """How long it takes if every run reaches its limit."""
    seconds = [limit.time or (limit.ticks or 0) / _ROUGH_TICKS_A_SECOND for limit in limits]
    rough = "" if all(limit.time for limit in limits) else "about "
    return rough + duration(max([sum(seconds) / jobs, *seconds]))

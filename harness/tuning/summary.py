"""A finished search, summed up for the closing text and the report."""

import math

from harness.tuning.racing import Trial, cost_ratio, lone_effect
from harness.tuning.search import LEAST_GAIN, SearchResult, describe_choices
from harness.tuning.space import Space
from trackbench.tuning import Effect, Fate, ParameterSummary, TrialSummary, Tuning


def summarise(found: SearchResult, space: Space) -> Tuning:
    parameters = [_parameter(name, found) for name in space]
    parameters.sort(key=lambda one: (one.ratio or math.inf, one.finding == "not tried"))
    return Tuning([_trial(trial, found) for trial in found.trials], parameters, found.spent)


def _trial(trial: Trial, found: SearchResult) -> TrialSummary:
    fate: Fate = "complete" if trial.complete else "dropped"
    if trial is found.best:
        fate = "winner"
    ratio = cost_ratio(trial.score, found.trials[0].score)
    return TrialSummary(describe_choices(trial.choices), ratio, len(trial.costs), fate)


def _parameter(name: str, found: SearchResult) -> ParameterSummary:
    winner = str(found.best.choices.get(name, "default"))
    effect = lone_effect(name, found.trials, found.best)
    if effect is None:
        is_tried = any(name in trial.choices for trial in found.trials)
        return ParameterSummary(name, winner, "not tried alone" if is_tried else "not tried")
    finding: Effect = "helped" if effect.ratio < 1 else "hurt"
    if abs(math.log(effect.ratio)) < LEAST_GAIN:
        finding = "no effect"
    return ParameterSummary(
        name, winner, finding, str(effect.value), effect.ratio, effect.instances
    )

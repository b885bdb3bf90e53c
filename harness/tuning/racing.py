"""Measuring one candidate against the best so far, and giving up on it early."""

import math
import statistics
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

from harness.job import Instance, Job, Setting
from trackbench.records import FAILED, FINISHED, RunResult, Value

Choices = dict[str, Value]
"""The parameters that a trial changes."""

SHIFT = 100.0
"""In ticks."""
_CAP = 2.0
"""A rival may spend so many times the ticks of the best."""
_TICKS_A_SECOND = 1000.0
_LEAST_TARGET_GAP = 0.01

# A trial is dropped once its mean log cost is behind by over 0.6 / n^1.5, after n instances: it
# takes a large deficit at first, and less and less of one later.
_FIRST_DEFICIT = 0.6
_FALL_OF_DEFICIT = 1.5
# It is also dropped if it costs the same as the best on the first few.
_FEWEST_TO_SHOW_NO_CHANGE = 3
_NO_CHANGE = 0.005


class Cost(NamedTuple):
    ticks: float
    cap_of_rivals: float


class LoneEffect(NamedTuple):
    """What two trials show that differ in one parameter alone."""

    value: Value
    ratio: float
    instances: int


@dataclass(frozen=True)
class Trial:
    choices: Choices
    costs: list[float]
    """In ticks, on each instance in racing order, as far as it got."""
    caps: list[float]
    """The ticks that a rival may spend on each of those instances."""
    score: float
    """The mean of log(cost + shift); for a dropped trial, an estimate of it."""
    complete: bool


def measured(record: RunResult, target_gap: float, rate: float, cap: float | None) -> Cost:
    """An unfinished run costs more the wider its gap."""
    ticks = (record.ticks or 0.0) + record.prepare_time * rate
    if record.status in FINISHED:
        return Cost(ticks, cap_of_rivals=_CAP * ticks + SHIFT)
    gap = 1.0 if record.gap is None or record.status in FAILED else min(record.gap, 1.0)
    allowed = max(ticks, cap or 0.0, SHIFT)
    penalty = max(1.0, gap / max(target_gap, _LEAST_TARGET_GAP))
    return Cost(allowed * penalty, cap_of_rivals=allowed)


def tick_rate(records: list[RunResult]) -> float:
    """Ticks a second here, by which preparation time is charged."""
    ticks = sum(record.ticks or 0.0 for record in records)
    seconds = sum(record.time or 0.0 for record in records)
    return ticks / seconds if ticks and seconds else _TICKS_A_SECOND


def racing_order(costs: list[float]) -> list[int]:
    """Typical instances first: trivial ones tell nothing, and the hardest are dear."""
    typical = math.log(sorted(costs)[len(costs) * 3 // 5] + SHIFT)
    return sorted(range(len(costs)), key=lambda n: abs(math.log(costs[n] + SHIFT) - typical))


def score(costs: list[float]) -> float:
    return statistics.fmean(math.log(cost + SHIFT) for cost in costs)


def cost_ratio(own_score: float, other_score: float) -> float:
    """Of the two shifted geometric means, as every ratio is. Under a tick counts as one."""
    own, other = (max(math.exp(found) - SHIFT, 1.0) for found in (own_score, other_score))
    return own / other


def is_simpler(choices: Choices, best: Trial) -> bool:
    return choices.items() < best.choices.items()


def race(
    choices: Choices,
    setting: Setting,
    instances: list[Instance],
    best: Trial,
    solve: Callable[[Job], RunResult | None],
    rate: float,
) -> Trial | None:
    """None if `solve` ran out of budget."""
    costs = []
    caps = []
    for instance, allowed in zip(instances, best.caps, strict=True):
        cap = float(min(math.ceil(allowed), setting.limits.ticks or math.inf))
        capped = replace(setting, limits=replace(setting.limits, ticks=cap))
        record = solve(Job(instance, capped, 0))
        if record is None:
            return None
        cost = measured(record, setting.limits.gap, rate, cap)
        costs.append(cost.ticks)
        caps.append(cost.cap_of_rivals)
        raced = len(costs)
        deficit = score(costs) - score(best.costs[:raced])
        if deficit > _FIRST_DEFICIT / raced**_FALL_OF_DEFICIT:
            break
        changes_nothing = raced >= _FEWEST_TO_SHOW_NO_CHANGE and abs(deficit) < _NO_CHANGE
        if changes_nothing and not is_simpler(choices, best):
            break
    return Trial(choices, costs, caps, best.score + deficit, complete=raced == len(instances))


def lone_effect(name: str, trials: list[Trial], best: Trial) -> LoneEffect | None:
    """The winner's own pair of trials is preferred, and then the pair raced on most instances."""
    by_choices = {frozenset(trial.choices.items()): trial for trial in trials}
    effects = []
    for trial in trials:
        others = frozenset((key, value) for key, value in trial.choices.items() if key != name)
        if name not in trial.choices or others not in by_choices:
            continue
        without = by_choices[others]
        common = min(len(trial.costs), len(without.costs))
        ratio = cost_ratio(score(trial.costs[:common]), score(without.costs[:common]))
        effect = LoneEffect(trial.choices[name], ratio, common)
        if trial is best:
            return effect
        effects.append(effect)
    return max(effects, key=lambda effect: (effect.instances, -effect.ratio), default=None)

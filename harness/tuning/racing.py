"""Measuring one candidate against the best so far, and giving up on it early."""

import math
import statistics
from collections.abc import Callable
from dataclasses import dataclass, replace

from harness.job import Instance, Job, Setting, Value
from trackbench.records import FAILED, FINISHED, RunResult

SHIFT = 100.0
_CAP = 2.0
_TICKS_A_SECOND = 1000.0


@dataclass(frozen=True)
class Trial:
    choices: dict[str, Value]
    costs: list[float]
    """In ticks, on each instance in racing order, as far as it got."""
    caps: list[float]
    """The ticks that a rival may spend on each of those instances."""
    score: float
    """The mean of log(cost + shift); for a dropped trial, an estimate of it."""
    complete: bool


def measured(
    record: RunResult, target_gap: float, rate: float, cap: float | None
) -> tuple[float, float]:
    """A run's cost in ticks, and a rival's cap. An unfinished run costs more the wider its gap."""
    ticks = (record.ticks or 0.0) + record.prepare_time * rate
    if record.status in FINISHED:
        return ticks, _CAP * ticks + SHIFT
    gap = 1.0 if record.gap is None or record.status in FAILED else min(record.gap, 1.0)
    allowed = max(ticks, cap or 0.0, SHIFT)
    return allowed * max(1.0, gap / max(target_gap, 0.01)), allowed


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


def is_simpler(choices: dict[str, Value], best: Trial) -> bool:
    return choices.items() < best.choices.items()


def race(
    choices: dict[str, Value],
    setting: Setting,
    instances: list[Instance],
    best: Trial,
    solve: Callable[[Job], RunResult | None],
    rate: float,
) -> Trial | None:
    """None if `solve` ran out of budget."""
    costs, caps = [], []
    for instance, allowed in zip(instances, best.caps, strict=True):
        cap = float(min(math.ceil(allowed), setting.limits.ticks or math.inf))
        capped = replace(setting, limits=replace(setting.limits, ticks=cap))
        record = solve(Job(instance, capped, 0))
        if record is None:
            return None
        cost, rival_cap = measured(record, setting.limits.gap, rate, cap)
        costs.append(cost)
        caps.append(rival_cap)
        behind = score(costs) - score(best.costs[: len(costs)])
        # It takes a large deficit to be dropped early, and less and less of one later.
        changes_nothing = len(costs) >= 3 and abs(behind) < 0.005 and not is_simpler(choices, best)
        if behind > 0.6 / len(costs) ** 1.5 or changes_nothing:
            break
    return Trial(choices, costs, caps, best.score + behind, len(costs) == len(instances))


def measured_effect(name: str, trials: list[Trial], best: Trial) -> tuple[Value, float, int] | None:
    """From two trials that differ in `name` alone: its value, the ratio of costs, the instances.

    The winner's own pair is preferred, and then the pair raced on most instances.
    """
    by_choices = {frozenset(trial.choices.items()): trial for trial in trials}
    pairs = []
    for trial in trials:
        rest = frozenset(item for item in trial.choices.items() if item[0] != name)
        if name in trial.choices and rest in by_choices:
            count = min(len(trial.costs), len(by_choices[rest].costs))
            ratio = cost_ratio(score(trial.costs[:count]), score(by_choices[rest].costs[:count]))
            pairs.append(((trial is best, count, -ratio), trial.choices[name]))
    if not pairs:
        return None
    (_, count, negated_ratio), value = max(pairs, key=lambda pair: pair[0])
    return value, -negated_ratio, count

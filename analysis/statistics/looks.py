"""Which runs `--replicates auto` makes next: twice the work, where it buys most."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.statistics.verdicts import Finding
from trackbench.arrays import Floats, Indices
from trackbench.schedule import Schedule

_FEWEST_AT_SECOND_LOOK = 24
_LEAST_SPREAD = 0.25
"""Of the usual, even where every run so far took the same time."""
_WEIGHT_OF_THE_USUAL = 8
"""In runs. An instance's own spread is trusted only once it rests on more."""


def next_look(schedule: Schedule, findings: Sequence[Finding], baseline: str) -> Schedule:
    """Decided settings are dropped. The schedule comes back as it is once all are."""
    undecided: dict[int | None, list[Finding]] = {}
    for finding in findings:
        if not finding.is_decided:
            undecided.setdefault(finding.comparison.k, []).append(finding)
    for k, group in undecided.items():
        names, costs, spreads = _costs_and_spreads(group)
        counts = np.array([schedule.count(baseline, name) for name in names])
        wanted = dict(zip(names, map(int, allocate(costs, spreads, counts)), strict=True))
        settings = [baseline, *(finding.comparison.setting for finding in group)]
        schedule = schedule.extended(k, settings, wanted)
    return schedule


def _costs_and_spreads(group: Sequence[Finding]) -> tuple[list[Any], Floats, Floats]:
    """Each instance's name, mean cost, and standard deviation from seed to seed.

    Every setting counts alike, the baseline too, so that the allocation favours none.
    """
    runs = [(finding, 0) for finding in group] + [(group[0], 1)]
    names, place = np.unique(np.hstack([f.pairs.instance for f, _ in runs]), return_inverse=True)

    def totals(values: Callable[[Finding], NDArray[Any]]) -> Floats:
        return np.asarray(np.bincount(place, np.hstack([values(f)[row] for f, row in runs])))

    def squares(finding: Finding) -> Floats:
        sample, both = finding.pairs.sample, finding.pairs.logs(finding.basis)
        return np.square([logs - sample.by_instance(logs)[sample.instance] for logs in both])

    made = np.bincount(place)
    # Runs at the limit hardly vary in time, though they do in the integral.
    varying = totals(lambda f: f.pairs.finished | (f.basis == "integral")) / made
    scatter, freedom = totals(squares), np.maximum(made - len(runs), 0)
    usual = float(scatter.sum() / (freedom @ varying + 1e-9)) + 1e-9
    variances = (scatter / usual + _WEIGHT_OF_THE_USUAL * varying) / (
        freedom + _WEIGHT_OF_THE_USUAL
    )
    costs = totals(lambda f: np.exp(f.pairs.costs)) / made
    return names.tolist(), costs, np.sqrt(variances).clip(_LEAST_SPREAD)


def allocate(costs: Floats, spreads: Floats, counts: Indices) -> Indices:
    """Grow `counts` to twice their cost, in proportion to spread / sqrt(cost): Neyman's rule."""
    wanted = float(costs @ counts) * max(2, _FEWEST_AT_SECOND_LOOK / counts.sum())
    weights = spreads / np.sqrt(costs)

    def at(scale: float) -> Indices:
        return np.maximum(counts, (scale * weights + 0.5).astype(np.intp))

    low, high = 0.0, (wanted + costs.sum()) / float(weights @ costs)
    for _ in range(24):
        middle = (low + high) / 2
        low, high = (middle, high) if costs @ at(middle) < wanted * (1 - 1e-9) else (low, middle)
    is_nearer = wanted - costs @ at(low) < costs @ at(high) - wanted
    return at(low) if is_nearer and (at(low) > counts).any() else at(high)

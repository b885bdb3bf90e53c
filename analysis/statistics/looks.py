"""Which runs `--replicates auto` makes next: more of them where they are cheap."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from analysis.statistics.verdicts import Finding
from trackbench.arrays import Floats, Indices
from trackbench.schedule import Schedule, first_passes, growth_after

_LEAST_SPREAD = 0.25
"""Of the usual, for an instance on which every run so far reached the limit."""


def next_look(schedule: Schedule, findings: Sequence[Finding], baseline: str) -> Schedule:
    """Decided settings are dropped. The schedule comes back as it is once all are."""
    undecided: dict[int | None, list[Finding]] = {}
    for finding in findings:
        if not finding.is_decided:
            undecided.setdefault(finding.comparison.k, []).append(finding)
    for k, group in undecided.items():
        names, mean_costs, shares = _costs_and_shares(group)
        counts = np.array([schedule.count(baseline, name) for name in names])
        work = growth_after(schedule.look(baseline, k)) * float(mean_costs @ counts)
        # A schedule of release 0.2.0 may have begun with fewer.
        counts = np.maximum(counts, first_passes(len(names)))
        counts = allocate(shares, mean_costs, counts, work)
        settings = [baseline, *(finding.comparison.setting for finding in group)]
        schedule = schedule.extended(k, settings, dict(zip(names, map(int, counts), strict=True)))
    return schedule


def _costs_and_shares(group: Sequence[Finding]) -> tuple[list[Any], Floats, Floats]:
    """Each instance's name, its mean shifted cost, and its share of the replicates.

    Neyman's rule gives a share of spread / sqrt(cost). But an instance whose tail has not shown yet
    looks calm, and one whose tail has shown looks dear. So the cost is that of the median run,
    and all spreads count as equal, except that runs at the limit do not vary in time.
    """
    rows = [(finding, 0) for finding in group] + [(group[0], 1)]
    names, place = np.unique(np.hstack([f.pairs.instance for f, _ in rows]), return_inverse=True)
    costs = np.exp(np.hstack([f.pairs.costs[row] for f, row in rows]))
    varies = np.hstack([f.pairs.finished[row] | (f.basis == "integral") for f, row in rows])
    made = np.bincount(place)
    in_order = costs[np.lexsort((costs, place))]
    usual_costs = in_order[np.cumsum(made) - made + (made - 1) // 2]
    spreads = np.sqrt(np.bincount(place, varies) / made).clip(_LEAST_SPREAD)
    return names.tolist(), np.bincount(place, costs) / made, spreads / np.sqrt(usual_costs)


def allocate(shares: Floats, costs: Floats, counts: Indices, work: float) -> Indices:
    """Raise `counts` toward the proportions of `shares`, until together they cost about `work`.

    Replicate 0 comes on top, since a verdict must hold without it.
    """

    def at(scale: float) -> Indices:
        return np.maximum(counts, 1 + (scale * shares + 0.5).astype(np.intp))

    low, high = 0.0, (work + costs.sum()) / float(shares @ costs)
    for _ in range(24):
        middle = (low + high) / 2
        if costs @ at(middle) < work * (1 - 1e-9):
            low = middle
        else:
            high = middle
    is_nearer = work - costs @ at(low) < costs @ at(high) - work
    return at(low) if is_nearer and (at(low) > counts).any() else at(high)

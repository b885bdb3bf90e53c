"""Which runs `--replicates auto` makes next: more of them where they are cheap."""

from collections.abc import Sequence

import numpy as np

from analysis.statistics.pairs import BASELINE, OWN
from analysis.statistics.verdicts import Finding
from trackbench.arrays import Floats, Indices
from trackbench.schedule import Schedule, first_passes, growth_after

_LEAST_SPREAD = 0.25
"""Of the usual, for an instance on which every run so far reached the limit."""
_BISECTIONS = 24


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


def _costs_and_shares(group: Sequence[Finding]) -> tuple[list[str], Floats, Floats]:
    """Return each instance's name, its mean shifted cost, and its share of the replicates.

    Neyman's rule gives a share of spread / sqrt(cost). But an instance whose tail has not shown yet
    looks calm, and one whose tail has shown looks dear. So the cost is that of the median run,
    and all spreads count as equal, except that runs at the limit do not vary in time.
    """
    # Every setting's own runs, and the baseline's once.
    sides = [(finding, OWN) for finding in group] + [(group[0], BASELINE)]
    instances = np.hstack([finding.pairs.instance for finding, _ in sides])
    costs = np.hstack([_shifted_effort(finding)[side] for finding, side in sides])
    can_vary = np.hstack(
        [finding.pairs.finished[side] | (finding.basis == "integral") for finding, side in sides]
    )
    names, instance_of_run = np.unique(instances, return_inverse=True)
    runs_made = np.bincount(instance_of_run)

    by_instance_and_cost = costs[np.lexsort((costs, instance_of_run))]
    first_of_instance = np.cumsum(runs_made) - runs_made
    median_costs = by_instance_and_cost[first_of_instance + (runs_made - 1) // 2]
    mean_costs = np.bincount(instance_of_run, costs) / runs_made
    spreads = np.sqrt(np.bincount(instance_of_run, can_vary) / runs_made).clip(_LEAST_SPREAD)
    return names.tolist(), mean_costs, spreads / np.sqrt(median_costs)


def _shifted_effort(finding: Finding) -> Floats:
    """What each run took to make. A primal integral says nothing of that."""
    if finding.basis == "quality":
        return finding.pairs.seconds + finding.options.shift_time
    return np.exp(finding.pairs.log_costs)


def allocate(shares: Floats, costs: Floats, counts: Indices, work: float) -> Indices:
    """Raise `counts` toward the proportions of `shares`, until together they cost about `work`.

    Replicate 0 comes on top, since a verdict must hold without it.
    """

    def counts_at(scale: float) -> Indices:
        rounded = (scale * shares + 0.5).astype(np.intp)
        return np.maximum(counts, 1 + rounded)

    low = 0.0
    high = (work + costs.sum()) / float(shares @ costs)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        if costs @ counts_at(middle) < work * (1 - 1e-9):
            low = middle
        else:
            high = middle
    under = counts_at(low)
    over = counts_at(high)
    under_is_nearer = work - costs @ under < costs @ over - work
    return under if under_is_nearer and (under > counts).any() else over

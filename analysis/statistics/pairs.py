"""A setting beside the baseline at one K, run by run."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.options import Basis, Options
from analysis.statistics.charges import BLOCK
from analysis.statistics.intervals import LEAST_SHIFTED_COST, shifted_log
from analysis.statistics.sample import Sample
from trackbench.arrays import Floats, Indices, Mask
from trackbench.keywords import Metric
from trackbench.records import FINISHED

Columns = Mapping[str, NDArray[Any]]

# The rows of an array that has both runs of each pair.
OWN = 0
BASELINE = 1

_TICKS_OF_IDLE_STEPS = 0.02
"""By this share, the ticks of one search may differ: a step that changes nothing takes some."""
_WELL_BEYOND = 1.1

# The columns of the charged runs that pairing needs.
_NAMES = ["instance", "replicate", "status", "run_id", "model", "solver"]
_FLAGS = ["finished", "failed", "wrong", "disputed", "as_written", "heuristic", "verified"]
_NUMBERS = [
    "first_day",
    "end_day",
    "search",
    "nodes",
    "ticks",
    "objective",
    "bound",
    "cost_gap",
    "primal_gap",
    "cost_integral",
    "cost_quality",
    "cost_time",
    "total_time",
    "cost_ticks",
    "time_limit",
    "ticks_limit",
]


@dataclass(frozen=True)
class Pairs:
    """An entry for each pair of runs. Arrays of two rows are (own, baseline)."""

    instance: NDArray[Any]
    replicate: Indices
    sample: Sample
    spans: Floats
    """A row an instance: its first day and the day after its last."""
    as_written: Mask
    """The model's own order of variables, under the solver's own seed."""
    is_heuristic: Mask
    """An entry for each of the two settings: whether it gives no bound."""
    measure: Basis
    """What the costs are: the metric or, if either setting is a heuristic, the quality."""
    costs: Floats
    """As charged."""
    log_costs: Floats
    """log(cost + shift)."""
    seconds: Floats
    """As charged."""
    elapsed: Floats
    """The seconds that really passed. NaN for a run that crashed."""
    log_integrals: Floats
    """log(primal-dual integral + shift). NaN for runs without traces."""
    gaps: Floats
    """The final ones. On quality, they are primal gaps."""
    finished: Mask
    """On quality, any solution is a finish."""
    solved: Mask
    outlasted: Mask
    """A limit stopped it well before its partner finished, and so the pair counts as a tie."""
    has_time_limits: bool
    is_at_known_limit: Mask
    """It would have cost more without its limit. Where that is unknown, a cost may be a penalty."""
    failed: Mask
    wrong: Mask
    """Failed, because its check or another run refutes its answer."""
    disputed: Mask
    """Failed, because it contradicts another run, though it may be the one that is right."""
    has_answer: Mask
    """A solution, or a proof that there is none."""
    comparable: Mask
    """Both searches ended at a repeatable point."""
    identical: Mask
    shared: Mask
    """The two are one and the same run."""

    @classmethod
    def of(cls, both: Columns, options: Options) -> Self:
        """`both` has two rows of each column of the charged runs."""
        has_solution = both["verified"] & ~both["failed"]
        is_heuristic = np.asarray(both["heuristic"].any(axis=1))
        measure: Basis
        if is_heuristic.any():
            measure = "quality"
            costs = both["cost_quality"]
            gaps = both["primal_gap"]
            finished = both["finished"] | has_solution
        else:
            measure = options.metric
            gaps = both["cost_gap"]
            costs, finished = _on_equal_terms(both, options.metric)
        was_stopped = np.isin(both["status"], ["time_limit", "tick_limit"])
        spent = both[f"cost_{measure}"]
        is_one_run = (both["run_id"][OWN] == both["run_id"][BASELINE]) & ~both["failed"][OWN]
        comparable, identical = same_searches(both)
        sample = Sample.of(both["instance_number"][OWN], both["replicate"][OWN], _draws(both))
        _, first_of_instance = np.unique(sample.instance, return_index=True)
        spans = np.column_stack([both["first_day"][OWN], both["end_day"][OWN]])
        return cls(
            instance=both["instance"][OWN],
            replicate=both["replicate"][OWN],
            sample=sample,
            spans=spans[first_of_instance],
            as_written=both["as_written"][OWN],
            is_heuristic=is_heuristic,
            measure=measure,
            costs=costs,
            log_costs=shifted_log(costs, options.shift(measure)),
            seconds=both["cost_time"],
            elapsed=both["total_time"],
            log_integrals=np.log(
                both["cost_integral"] + options.shift("integral") + LEAST_SHIFTED_COST
            ),
            gaps=gaps,
            finished=finished,
            solved=finished & (both["status"] == "solved"),
            outlasted=was_stopped & finished[::-1] & (costs > _WELL_BEYOND * spent),
            has_time_limits=not np.isnan(both["time_limit"]).any(),
            is_at_known_limit=was_stopped & ~np.isnan(both["time_limit"]),
            failed=both["failed"],
            wrong=both["wrong"],
            disputed=both["disputed"],
            # Where the gap is not known, it has one. A solution can have a gap of 100% too.
            has_answer=~(gaps >= 1) | has_solution,
            comparable=comparable | is_one_run,
            identical=identical | is_one_run,
            shared=is_one_run,
        )

    @property
    def instances(self) -> int:
        return len(self.spans)

    @property
    def seconds_spent(self) -> float:
        return float(np.nansum(self.seconds))

    @property
    def has_traces(self) -> bool:
        return not np.isnan(self.log_integrals).any()

    @property
    def is_one_run(self) -> bool:
        """The two settings come to the same thing, so that each pair is one run twice."""
        return bool(self.shared.all())

    @property
    def comparable_instances(self) -> int:
        return len(np.unique(self.sample.instance[self.comparable]))

    @property
    def identical_instances(self) -> int:
        """Those on which every pair that can be compared searched the same tree."""
        parted = self.sample.instance[self.comparable & ~self.identical]
        return self.comparable_instances - len(np.unique(parted))

    @property
    def censored(self) -> float:
        """The share of the pairs in which neither finished, and so time says nothing."""
        return self.sample.mean(~self.finished.any(axis=0))

    @property
    def informative(self) -> float:
        """The share of the runs that finished. A change of speed moves the ratio that much."""
        return self.sample.mean(self.finished.mean(axis=0))

    def logs(self, basis: Basis) -> Floats:
        return self.log_integrals if basis == "integral" else self.log_costs

    def means(self, both: NDArray[Any]) -> tuple[float, float]:
        """Those of the setting and of the baseline, in which each instance weighs the same."""
        return self.sample.mean(both[OWN]), self.sample.mean(both[BASELINE])

    def draws_among(self, chosen: Mask | np.bool_) -> int:
        """How many independent pieces of evidence the chosen pairs are."""
        return len(np.unique(self.sample.draw[chosen]))


def _on_equal_terms(both: Columns, metric: Metric) -> tuple[Floats, Mask]:
    """Return the costs and who finished, so that neither setting gains by its limit."""
    costs = both[f"cost_{metric}"]
    finished = both["finished"]
    limits = np.nan_to_num(both[f"{metric}_limit"], nan=np.inf)
    # Under unequal limits, both runs of a pair are judged as if they had had the shorter one.
    shorter = np.where(limits[OWN] == limits[BASELINE], np.inf, limits.min(axis=0))
    finished = finished & ~(costs > shorter)
    costs = np.minimum(costs, shorter)
    # A run that did not finish never beats its partner.
    return np.where(finished, costs, costs.max(axis=0)), finished


class Pairer:
    """It indexes the runs once, so that thousands of settings can be paired quickly."""

    def __init__(self, charged: pd.DataFrame, options: Options) -> None:
        self._options = options
        self._rows_of_setting = charged.groupby("setting", sort=False).indices
        self._block_of_row = charged.groupby(BLOCK, sort=False).ngroup().to_numpy()
        self._columns = {name: charged[name].to_numpy(float, na_value=np.nan) for name in _NUMBERS}
        self._columns |= {name: charged[name].to_numpy() for name in _NAMES + _FLAGS}
        self._columns["instance_number"], _ = charged["instance"].factorize()

    def pair(self, setting: str, baseline: str) -> Pairs | None:
        """Pair the runs that share an instance, a replicate and a machine. None if none do."""
        if setting not in self._rows_of_setting or baseline not in self._rows_of_setting:
            return None
        own = self._rows_of_setting[setting]
        base = self._rows_of_setting[baseline]
        _, in_own, in_base = np.intersect1d(
            self._block_of_row[own], self._block_of_row[base], return_indices=True
        )
        rows = np.stack([own[in_own], base[in_base]])
        both = {name: column[rows] for name, column in self._columns.items()}
        return Pairs.of(both, self._options) if rows.size else None


def _draws(both: Columns) -> Indices:
    """Number the pairs, so that those which are not independent of each other share a number.

    Those are the pairs of one replicate, on whatever machine, and those in which either setting
    repeats a search. So each pair is a node that is joined to its replicate and its two searches,
    and the draws are the components of that graph.
    """
    replicates = both["replicate"][OWN]
    if (both["search"] == replicates).all():  # As in every results folder.
        return np.asarray(replicates)
    from scipy.sparse import coo_array, csgraph  # Late, so that `status` need not wait for it.

    pairs = len(replicates)
    label_nodes: dict[tuple[int, int, float], int] = {}
    edges = []
    for pair, instance in enumerate(both["instance_number"][OWN]):
        labels = (replicates[pair], both["search"][OWN, pair], both["search"][BASELINE, pair])
        for kind, label in enumerate(labels):
            if not math.isnan(label):
                node = label_nodes.setdefault((instance, kind, label), pairs + len(label_nodes))
                edges.append((pair, node))
    size = pairs + len(label_nodes)
    graph = coo_array((np.ones(len(edges)), tuple(np.transpose(edges))), shape=(size, size))
    _, components = csgraph.connected_components(graph, directed=False)
    return np.asarray(components[:pairs])


def same_searches(both: Columns) -> tuple[Mask, Mask]:
    """Return which pairs of runs can be compared, and which of those searched the same tree.

    A run that the clock stopped ends at a random node, so nothing can be said of it. Nor can it of
    two that never left the root, unless they ended there and counted their ticks.
    """

    def agree(name: str, tolerance: float) -> Mask:
        own, base = both[name]
        both_blank = np.isnan(own) & np.isnan(base)
        is_close = np.abs(own - base) <= tolerance * np.maximum(abs(own), abs(base))
        return np.asarray(both_blank | is_close)

    def equal(name: str) -> Mask:
        return np.asarray(both[name][OWN] == both[name][BASELINE])

    nodes = both["nodes"]
    ended = np.isin(both["status"], FINISHED)
    is_repeatable = (ended | (both["status"] == "tick_limit")) & ~np.isnan(nodes)
    has_ticks = ~np.isnan(both["ticks"])
    shows_its_path = (nodes > 1) | (has_ticks & (ended | (nodes > 0)))
    comparable = np.asarray(is_repeatable.all(axis=0) & shows_its_path.any(axis=0))
    same = equal("model") & equal("solver") & equal("status") & equal("nodes")
    same &= agree("objective", 1e-9) & agree("bound", 1e-9) & agree("ticks", _TICKS_OF_IDLE_STEPS)
    return comparable, comparable & same

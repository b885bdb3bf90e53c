"""A setting beside the baseline at one K, run by run."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.options import Options
from analysis.statistics.charges import BLOCK
from analysis.statistics.sample import Sample
from trackbench.arrays import Floats, Indices, Mask
from trackbench.records import FINISHED

Columns = Mapping[str, NDArray[Any]]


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
    charges: Floats
    """Time or ticks."""
    costs: Floats
    """log(charge + shift)."""
    seconds: Floats
    integrals: Floats
    """log(primal-dual integral + shift). NaN for runs without traces."""
    gaps: Floats
    finished: Mask
    solved: Mask
    failed: Mask
    wrong: Mask
    """Failed, because another run refutes its answer."""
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
        """From two rows of each column of the charged runs."""
        metric = options.metric
        costs, finished, limits = both[f"cost_{metric}"], both["finished"], both[f"{metric}_limit"]
        if limits[0, 0] != limits[1, 0] and not np.isnan(limits).all():
            # Under unequal limits, both are judged as if they had had the shorter one.
            finished = finished & (costs <= np.nanmin(limits))
            costs = np.minimum(costs, np.nanmin(limits))
        costs = np.where(finished, costs, costs.max(axis=0))  # Unfinished never beats finished.
        one_run = (both["run_id"][0] == both["run_id"][1]) & ~both["failed"][0]
        comparable, identical = (flags | one_run for flags in same_searches(both))
        sample = Sample.of(both["instance_number"][0], both["replicate"][0], _draws(both))
        first = np.unique(sample.instance, return_index=True)[1]
        return cls(
            both["instance"][0],
            both["replicate"][0],
            sample,
            spans=np.column_stack([both["first_day"][0], both["end_day"][0]])[first],
            as_written=both["as_written"][0],
            charges=costs,
            seconds=both["cost_time"],
            costs=np.log(np.maximum(costs + options.shift(metric), 1e-9)),
            integrals=np.log(both["cost_integral"] + options.shift("integral") + 1e-9),
            gaps=both["cost_gap"],
            finished=finished,
            solved=finished & (both["status"] == "solved"),
            failed=both["failed"],
            wrong=both["failed"] & both["bound_conflict"] & ~both["disputed"],
            disputed=both["disputed"],
            has_answer=~(both["cost_gap"] >= 1),
            comparable=comparable,
            identical=identical,
            shared=one_run,
        )

    @property
    def instances(self) -> int:
        return len(self.spans)

    @property
    def seconds_spent(self) -> float:
        return float(np.nansum(self.seconds))

    @property
    def has_traces(self) -> bool:
        return not np.isnan(self.integrals).any()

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

    def logs(self, basis: str) -> Floats:
        return self.integrals if basis == "integral" else self.costs

    def means(self, both: NDArray[Any]) -> tuple[float, float]:
        return self.sample.mean(both[0]), self.sample.mean(both[1])


class Pairer:
    """Indexes the runs once, so that thousands of settings can be paired quickly."""

    def __init__(self, charged: pd.DataFrame, options: Options) -> None:
        self._options = options
        self._rows = charged.groupby("setting", sort=False).indices
        self._blocks = charged.groupby(BLOCK, sort=False).ngroup().to_numpy()
        numeric = ["first_day", "end_day", "nodes", "ticks", "objective", "bound", "cost_gap"]
        numeric += ["cost_integral", "cost_time", "cost_ticks", "time_limit", "ticks_limit"]
        numeric += ["search"]
        flags = ["finished", "failed", "bound_conflict", "disputed", "as_written"]
        others = ["instance", "replicate", "status", "run_id", "model", "solver"]
        self._columns = {name: charged[name].to_numpy(float, na_value=np.nan) for name in numeric}
        self._columns |= {name: charged[name].to_numpy() for name in others + flags}
        self._columns["instance_number"] = charged["instance"].factorize()[0]

    def pair(self, setting: str, baseline: str) -> Pairs | None:
        """Runs are paired only within one instance, replicate and machine. None if none are."""
        if setting not in self._rows or baseline not in self._rows:
            return None
        own, base = self._rows[setting], self._rows[baseline]
        _, *shared = np.intersect1d(self._blocks[own], self._blocks[base], return_indices=True)
        rows = np.stack([own[shared[0]], base[shared[1]]])
        both = {name: column[rows] for name, column in self._columns.items()}
        return Pairs.of(both, self._options) if rows.size else None


def _draws(both: Columns) -> Indices:
    """A number for each pair. Pairs that are not independent of each other get the same one.

    Those are the pairs of one replicate, on whatever machine, and those in which either setting
    repeats a search. So each pair is a node that is joined to its replicate and its two searches.
    """
    replicates = both["replicate"][0]
    if (both["search"] == replicates).all():  # As in every results folder.
        return np.asarray(replicates)
    from scipy.sparse import coo_array, csgraph  # Late, for `status`.

    nodes: dict[tuple[int, int, float], int] = {}
    edges = []
    for pair, instance in enumerate(both["instance_number"][0]):
        labels = (replicates[pair], *both["search"][:, pair])
        for kind, label in enumerate(labels):
            if not math.isnan(label):
                node = nodes.setdefault((instance, kind, label), len(replicates) + len(nodes))
                edges.append((pair, node))
    size = len(replicates) + len(nodes)
    graph = coo_array((np.ones(len(edges)), tuple(np.transpose(edges))), shape=(size, size))
    return np.asarray(csgraph.connected_components(graph, directed=False)[1][: len(replicates)])


def same_searches(both: Columns) -> tuple[Mask, Mask]:
    """Which pairs of runs can be compared, and which of those searched the same tree.

    A run that the clock stopped ends at a random node, so nothing can be said of it. Nor can it of
    two that never left the root, unless they ended there and counted their ticks.
    Ticks may differ by 2%: a step that changes nothing still takes some.
    """

    def agree(name: str, tolerance: float) -> Mask:
        own, base = both[name]
        both_blank = np.isnan(own) & np.isnan(base)
        return np.asarray(
            both_blank | (np.abs(own - base) <= tolerance * np.maximum(abs(own), abs(base)))
        )

    def equal(name: str) -> Mask:
        return np.asarray(both[name][0] == both[name][1])

    ended = np.isin(both["status"], FINISHED)
    repeatable = ((ended | (both["status"] == "tick_limit")) & ~np.isnan(both["nodes"])).all(axis=0)
    has_ticks = ~np.isnan(both["ticks"])
    has_a_path = (both["nodes"] > 1) | (has_ticks & (ended | (both["nodes"] > 0)))
    repeatable &= has_a_path.any(axis=0)
    same = equal("model") & equal("solver") & equal("status") & equal("nodes")
    same &= agree("objective", 1e-9) & agree("bound", 1e-9) & agree("ticks", 0.02)
    return np.asarray(repeatable), repeatable & same

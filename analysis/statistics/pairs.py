"""A setting beside the baseline, instance by instance."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.options import Options
from analysis.statistics.charges import BLOCK
from trackbench.arrays import Floats, Mask


@dataclass(frozen=True)
class Pairs:
    """An entry an instance, with replicates aggregated. Two-row arrays are (own, baseline)."""

    setting: str
    control: bool
    instances: list[str]
    windows: Floats
    costs: Floats
    """log(time or ticks + shift)."""
    integrals: Floats
    """log(primal-dual integral + shift)."""
    gaps: Floats
    finished: Floats
    """The share of the replicates that finished."""
    censored: Floats
    """The share of the replicates in which neither finished, and so time says nothing."""
    blind: Floats
    """The share in which neither even has a solution, and so the gap says nothing."""
    comparable: Mask
    """Both searches ended at a repeatable point."""
    identical: Mask


class Pairer:
    """Indexes the runs once, so that thousands of settings can be paired quickly."""

    def __init__(self, scored: pd.DataFrame, options: Options) -> None:
        self._options = options
        self._rows = scored.groupby("setting", sort=False).indices
        self._blocks = scored.groupby(BLOCK, sort=False).ngroup().to_numpy()
        numeric = ["window", "nodes", "ticks", "objective", "bound", "cost_integral", "cost_gap"]
        numeric += [f"cost_{options.metric}", f"{options.metric}_limit"]
        texts = ["instance", "status", "run_id", "model", "solver", "finished", "verified"]
        self._columns = {name: scored[name].to_numpy(float, na_value=np.nan) for name in numeric}
        self._columns |= {name: scored[name].to_numpy() for name in texts}

    def pair(self, setting: str, baseline: str, *, control: bool = False) -> Pairs | None:
        """Runs are paired only within one instance, replicate and machine. None if none are."""
        if setting not in self._rows or baseline not in self._rows:
            return None
        own, base = self._rows[setting], self._rows[baseline]
        _, at_own, at_base = np.intersect1d(
            self._blocks[own], self._blocks[base], return_indices=True
        )
        if len(at_own) == 0:
            return None
        both = {
            name: column[np.stack([own[at_own], base[at_base]])]
            for name, column in self._columns.items()
        }
        group, instances = pd.factorize(both["instance"][0])

        def mean(values: NDArray[np.generic]) -> Floats:
            rows = np.atleast_2d(values).astype(float)
            means = np.array([np.bincount(group, row) for row in rows]) / np.bincount(group)
            return np.asarray(means if values.ndim == 2 else means[0])

        metric = self._options.metric
        costs, finished, limits = both[f"cost_{metric}"], both["finished"], both[f"{metric}_limit"]
        if limits[0, 0] != limits[1, 0] and not np.isnan(limits).all():
            # Under unequal limits, both are judged as if they had had the shorter one.
            finished = finished & (costs <= np.nanmin(limits))
            costs = np.minimum(costs, np.nanmin(limits))
        costs = np.where(finished, costs, costs.max(axis=0))  # Unfinished never beats finished.
        one_run = both["run_id"][0] == both["run_id"][1]
        comparable, identical = (flags | one_run for flags in same_searches(both))
        return Pairs(
            setting,
            control,
            list(instances),
            windows=mean(both["window"][0]),
            costs=mean(np.log(np.maximum(costs + self._options.shift(metric), 1e-9))),
            integrals=mean(np.log(both["cost_integral"] + self._options.shift("integral") + 1e-9)),
            gaps=mean(both["cost_gap"]),
            finished=mean(finished),
            censored=mean(~finished.any(axis=0)),
            blind=mean(~(finished | both["verified"]).any(axis=0)),
            comparable=mean(comparable) > 0,
            identical=(mean(identical) > 0) & (mean(identical) == mean(comparable)),
        )


def same_searches(both: dict[str, NDArray[Any]]) -> tuple[Mask, Mask]:
    """Which pairs of runs can be compared, and which of those searched the same tree.

    A run that the clock stopped ends at a random node, so nothing can be said of it. Ticks may
    differ by 2%: a presolve step that changes nothing still takes some.
    """

    def agree(name: str, tolerance: float) -> Mask:
        return np.asarray(np.isclose(both[name][0], both[name][1], tolerance, 0, equal_nan=True))

    def equal(name: str) -> Mask:
        return np.asarray(both[name][0] == both[name][1])

    repeatable = np.isin(both["status"], ["solved", "infeasible", "unbounded", "tick_limit"]).all(
        axis=0
    )
    same = equal("model") & equal("solver") & equal("status") & equal("nodes")
    same &= agree("objective", 1e-9) & agree("bound", 1e-9) & agree("ticks", 0.02)
    return np.asarray(repeatable), repeatable & same

"""Main effects and interactions of a matrix: contrasts within each block, then an interval."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from analysis.options import Options
from analysis.results.runs import Results
from analysis.statistics.charges import BLOCK, at_k, shifted_logs
from analysis.statistics.intervals import LEVEL, Estimate, Sample, holm, mean_log_ratio
from analysis.statistics.verdicts import MOST_CENSORED
from trackbench.arrays import Floats


@dataclass(frozen=True)
class Effect:
    name: str
    estimate: Estimate
    p_value: float
    is_interaction: bool

    @property
    def is_shown(self) -> bool:
        low, high = self.estimate.interval
        return high < 1 or low > 1


@dataclass(frozen=True)
class Effects:
    effects: list[Effect]
    measure: str
    is_fraction: bool


def find_effects(
    results: Results, complete: pd.DataFrame, options: Options, share: float
) -> Effects | None:
    """None without a matrix. `share` is the part of the 5% that this look may spend."""
    design = {name: s.levels for name, s in results.settings.items() if s.levels}
    runs = complete[complete["setting"].isin(design)]
    runs = runs[runs.groupby(BLOCK)["setting"].transform("size") == len(design)]
    if len(design) < 2 or runs.empty:
        return None
    measure = options.metric if runs["finished"].mean() >= 1 - MOST_CENSORED else "integral"
    runs = runs.assign(log=shifted_logs(runs[f"cost_{measure}"], options.shift(measure)))
    contrasts, is_fraction = _contrasts(list(design.values()))
    by_k = {k: own for k in results.ks if len(own := at_k(runs, k))}
    level = LEVEL * share / (len(contrasts) * len(by_k))

    estimates = {}
    for k, own in by_k.items():
        logs = own.pivot(index=BLOCK, columns="setting", values="log")[list(design)]
        sample = Sample.of(*(logs.index.get_level_values(name).to_numpy() for name in BLOCK[:2]))
        at = f", at K={k or 'none'}" * (len(results.ks) > 1)
        for name, weights in contrasts.items():
            estimates[name + at] = mean_log_ratio(logs.to_numpy() @ weights, sample, level)
    p_values = holm([min(estimate.p_value / share, 1.0) for estimate in estimates.values()])
    effects = [
        Effect(name, estimate, p_value, " with " in name)
        for (name, estimate), p_value in zip(estimates.items(), p_values, strict=True)
    ]
    return Effects(effects, measure, is_fraction)


def _contrasts(levels: list[dict[str, Any]]) -> tuple[dict[str, Floats], bool]:
    """Each effect's weights on the settings, and whether those are only part of the matrix."""
    values = {factor: list(dict.fromkeys(row[factor] for row in levels)) for factor in levels[0]}
    signs = {
        (factor, value): np.array(
            [(row[factor] == value) - (row[factor] == first) for row in levels], float
        )
        for factor, (first, *others) in values.items()
        for value in others
    }
    contrasts = {
        f"{f}={v} against {values[f][0]}": _contrast(sign, 1) for (f, v), sign in signs.items()
    }
    is_fraction = len(levels) < np.prod([len(found) for found in values.values()])
    if not is_fraction or len(values) >= 5:
        for (f, v), (g, w) in combinations(signs, 2):
            if f != g:
                contrasts[f"{f}={v} with {g}={w}"] = _contrast(signs[f, v] * signs[g, w], 2)
    return contrasts, bool(is_fraction)


def _contrast(signs: Floats, order: int) -> Floats:
    """Weights for a difference of means or, at order 2, a difference of such differences."""
    return signs * 2.0**order / float(np.abs(signs).sum())

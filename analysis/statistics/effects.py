"""Main effects and interactions of a matrix: contrasts within each block, then an interval."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from analysis.options import Options
from analysis.results.runs import Results
from analysis.statistics.charges import BLOCK, at_k, shifted_logs
from analysis.statistics.intervals import LEVEL, Estimate, contrast_of_means, holm, side_of_one
from analysis.statistics.sample import Sample
from analysis.statistics.verdicts import MOST_CENSORED
from trackbench.arrays import Floats


@dataclass(frozen=True)
class Effect:
    name: str
    estimate: Estimate
    p_value: float
    is_interaction: bool
    reordered: Estimate | None
    """Without the models as written, if those are only some of the runs."""

    @property
    def is_shown(self) -> bool:
        side = side_of_one(self.estimate.interval)
        if self.reordered and side_of_one(self.reordered.one_sided_bounds) != side:
            return False
        return side != 0


@dataclass(frozen=True)
class Effects:
    effects: list[Effect]
    measure: str
    is_fraction: bool
    is_as_written: bool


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
    shift = options.shift(measure)
    runs = runs.assign(log=shifted_logs(runs[f"cost_{measure}"], shift))
    contrasts, is_fraction = _contrasts(list(design.values()))
    by_k = {k: own for k in results.ks if len(own := at_k(runs, k))}
    level = LEVEL * share / (len(contrasts) * len(by_k))

    estimates: dict[str, Estimate] = {}
    reordered: dict[str, Estimate] = {}
    for k, own in by_k.items():
        logs = own.pivot(index=BLOCK, columns="setting", values="log")[list(design)]
        sample = Sample.of(*(logs.index.get_level_values(name).to_numpy() for name in BLOCK[:2]))
        at = f", at K={k or 'none'}" * (len(results.ks) > 1)
        by_setting = logs.to_numpy().T
        later = logs.index.get_level_values("replicate").to_numpy() > 0
        for name, powers in contrasts.items():
            estimates[name + at] = contrast_of_means(by_setting, powers, shift, sample, level)
            if later.any() and not later.all():
                reordered[name + at] = contrast_of_means(
                    by_setting[:, later], powers, shift, sample.where(later), level
                ).as_seen()
    p_values = holm([min(estimate.p_value / share, 1.0) for estimate in estimates.values()])
    effects = [
        Effect(name, estimate, p_value, " with " in name, reordered.get(name))
        for (name, estimate), p_value in zip(estimates.items(), p_values, strict=True)
    ]
    return Effects(effects, measure, is_fraction, bool(runs["as_written"].all()))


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

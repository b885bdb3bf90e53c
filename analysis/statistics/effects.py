"""Main effects and interactions of a matrix: contrasts within each block, then an interval."""

import math
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import pandas as pd

from analysis.options import Basis, Options
from analysis.results.runs import Results
from analysis.statistics.charges import BLOCK, at_k, shifted_logs
from analysis.statistics.intervals import (
    LEVEL,
    Estimate,
    Side,
    contrast_of_means,
    holm,
    side_of_one,
)
from analysis.statistics.sample import Sample
from analysis.statistics.verdicts import MOST_CENSORED
from trackbench.arrays import Floats
from trackbench.records import Value
from trackbench.text import k_in_words

_FEWEST_FACTORS_FOR_INTERACTIONS = 5
"""In a half fraction of fewer, interactions of two are confounded with other such effects."""


@dataclass(frozen=True)
class Effect:
    name: str
    estimate: Estimate
    p_value: float
    is_interaction: bool
    reordered: Estimate | None
    """The estimate without the models as written, if those are only some of the runs."""

    @property
    def is_shown(self) -> bool:
        side = side_of_one(self.estimate.interval)
        if self.reordered and side_of_one(self.reordered.one_sided_bounds) != side:
            return False
        return side != Side.NEITHER


@dataclass(frozen=True)
class Effects:
    effects: list[Effect]
    measure: Basis
    is_fraction: bool
    is_as_written: bool


@dataclass(frozen=True)
class _Contrast:
    name: str
    powers: Floats
    """The power of each setting's mean in the effect."""
    is_interaction: bool


def find_effects(
    results: Results, complete: pd.DataFrame, options: Options, share: float
) -> Effects | None:
    """None without a matrix. `share` is the part of the 5% that this look may spend."""
    design = {name: facts.levels for name, facts in results.settings.items() if facts.levels}
    runs = complete[complete["setting"].isin(design)]
    runs = runs[runs.groupby(BLOCK)["setting"].transform("size") == len(design)]
    if len(design) < 2 or runs.empty:
        return None
    mostly_finished = runs["finished"].mean() >= 1 - MOST_CENSORED
    measure: Basis = options.metric if mostly_finished else "integral"
    if runs["heuristic"].any():
        measure = "quality"
    shift = options.shift(measure)
    runs = runs.assign(log=shifted_logs(runs[f"cost_{measure}"], shift))
    contrasts, is_fraction = _contrasts(list(design.values()))
    by_k = {k: own for k in results.ks if len(own := at_k(runs, k))}
    level = LEVEL * share / (len(contrasts) * len(by_k))

    effects = []
    for k, own in by_k.items():
        table = own.pivot(index=BLOCK, columns="setting", values="log")[list(design)]
        logs = table.to_numpy().T
        replicates = table.index.get_level_values("replicate").to_numpy()
        sample = Sample.of(table.index.get_level_values("instance").to_numpy(), replicates)
        is_reordered = replicates > 0
        for contrast in contrasts:
            estimate = contrast_of_means(logs, contrast.powers, shift, sample, level)
            reordered = None
            if is_reordered.any() and not is_reordered.all():
                reordered = contrast_of_means(
                    logs[:, is_reordered], contrast.powers, shift, sample.where(is_reordered), level
                ).as_seen()
            name = f"{contrast.name}, at {k_in_words(k)}" if len(results.ks) > 1 else contrast.name
            p_value = min(estimate.p_value / share, 1.0)
            effects.append(Effect(name, estimate, p_value, contrast.is_interaction, reordered))
    corrected = zip(effects, holm([effect.p_value for effect in effects]), strict=True)
    effects = [replace(effect, p_value=p_value) for effect, p_value in corrected]
    return Effects(effects, measure, is_fraction, bool(runs["as_written"].all()))


def _contrasts(design: list[dict[str, Value]]) -> tuple[list[_Contrast], bool]:
    """Return the effects that can be told, and whether the design is only part of the matrix."""
    values = {factor: list(dict.fromkeys(row[factor] for row in design)) for factor in design[0]}
    # A change of one factor from its first value: 1 for the settings with it, -1 for those before.
    signs = {}
    contrasts = []
    for factor, (first, *others) in values.items():
        for value in others:
            sign_of = {first: -1.0, value: 1.0}
            signs[factor, value] = np.array([sign_of.get(row[factor], 0.0) for row in design])
            name = f"{factor}={value} against {first}"
            contrasts.append(_Contrast(name, _powers(signs[factor, value], order=1), False))

    is_fraction = len(design) < math.prod(len(own) for own in values.values())
    if not is_fraction or len(values) >= _FEWEST_FACTORS_FOR_INTERACTIONS:
        for (factor, value), (other, its_value) in combinations(signs, 2):
            if factor != other:
                name = f"{factor}={value} with {other}={its_value}"
                both = signs[factor, value] * signs[other, its_value]
                contrasts.append(_Contrast(name, _powers(both, order=2), True))
    return contrasts, is_fraction


def _powers(signs: Floats, order: int) -> Floats:
    """Scale the signs to a difference of means or, at order 2, a difference of such differences."""
    return signs * 2.0**order / float(np.abs(signs).sum())

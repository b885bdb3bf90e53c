"""Main effects and interactions of a matrix: contrasts within each block, then an interval."""

from itertools import combinations
from typing import Any

import numpy as np

from analysis.rendering.table import Rows, Table, number, p_value
from analysis.statistics.charges import BLOCK, at_k, shifted_logs
from analysis.statistics.intervals import LEVEL, Sample, holm, mean_log_ratio
from analysis.statistics.verdicts import MOST_CENSORED
from analysis.study import Study
from trackbench.arrays import Floats


def effects_tables(study: Study) -> list[Table]:
    design = {name: s.levels for name, s in study.results.settings.items() if s.levels}
    runs = study.complete[study.complete["setting"].isin(design)]
    runs = runs[runs.groupby(BLOCK)["setting"].transform("size") == len(design)]
    if len(design) < 2 or runs.empty:
        return []
    measure = study.options.metric if runs["finished"].mean() >= 1 - MOST_CENSORED else "integral"
    runs = runs.assign(log=shifted_logs(runs[f"cost_{measure}"], study.options.shift(measure)))
    contrasts, is_fraction = _contrasts(list(design.values()))
    by_k = {k: own for k in study.results.ks if len(own := at_k(runs, k))}
    share = min((finding.comparison.share for finding in study.findings), default=1.0)
    level = LEVEL * share / (len(contrasts) * len(by_k))

    estimates = {}
    for k, own in by_k.items():
        logs = own.pivot(index=BLOCK, columns="setting", values="log")[list(design)]
        sample = Sample.of(*(logs.index.get_level_values(name).to_numpy() for name in BLOCK[:2]))
        at = f", at K={k or 'none'}" * study.has_several_k
        for name, weights in contrasts.items():
            estimates[name + at] = mean_log_ratio(logs.to_numpy() @ weights, sample, level)
    p_values = holm([min(estimate.p_value / share, 1.0) for estimate in estimates.values()])
    rows: Rows = [
        [name, *(number(value, ".3f") for value in (e.ratio, *e.interval)), p_value(p)]
        for (name, e), p in zip(estimates.items(), p_values, strict=True)
    ]
    notes = [
        f"A main effect is the factor by which the shifted {measure} changes on these instances, "
        "averaged over the other factors. An interaction ('with') is how far two changes together "
        "depart from the product of their effects; 1 is none. The intervals all hold together."
    ]
    if is_fraction:
        notes.append(
            "In a half fraction, each effect is confounded with the interaction of all the others."
        )
    header = ["Effect", "Ratio", "95% low", "95% high", "p (Holm)"]
    notes += study.left_out(study.complete)
    return [Table(study.title("Main effects and interactions"), header, rows, notes)]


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

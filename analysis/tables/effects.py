"""Main effects and interactions of a matrix: contrasts within each instance, then an interval."""

from itertools import combinations

import numpy as np

from analysis.rendering.table import Cell, Table, number, p_value
from analysis.statistics.charges import instance_means, shifted_logs
from analysis.statistics.intervals import holm, mean_log_ratio
from analysis.statistics.verdicts import MOST_CENSORED
from analysis.study import Study
from trackbench.arrays import Floats


def effects_tables(study: Study) -> list[Table]:
    design = {name: s.levels for name, s in study.results.settings.items() if s.levels}
    runs = study.complete[study.complete["setting"].isin(design)]
    if len(design) < 2 or runs.empty:
        return []
    measure = study.options.metric if runs["finished"].mean() >= 1 - MOST_CENSORED else "integral"
    shift = study.options.shift(measure)
    logs = shifted_logs(instance_means(runs, measure, shift)[list(design)], shift)
    windows = (
        runs.groupby("instance")["window"].first()[logs.index].to_numpy(float, na_value=np.nan)
    )

    levels = list(design.values())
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
    is_fraction = len(design) < np.prod([len(found) for found in values.values()])
    if not is_fraction or len(values) >= 5:
        for (f, v), (g, w) in combinations(signs, 2):
            if f != g:
                contrasts[f"{f}={v} with {g}={w}"] = _contrast(signs[f, v] * signs[g, w], 2)

    estimates = [
        mean_log_ratio(logs.to_numpy() @ weights, windows) for weights in contrasts.values()
    ]
    corrected = holm([estimate.p_value for estimate in estimates])
    rows: list[list[Cell]] = [
        [name, *(number(value, ".3f") for value in (e.ratio, *e.interval)), p_value(p)]
        for name, e, p in zip(contrasts, estimates, corrected, strict=True)
    ]
    notes = [
        f"A main effect is the factor by which the shifted {measure} changes, averaged over the "
        "other factors. An interaction ('with') is how far two changes together depart from the "
        "product of their effects; 1 is none."
    ]
    if is_fraction:
        notes.append(
            "In a half fraction, each effect is confounded with "
            "the interaction of all other factors."
        )
    header = ["Effect", "Ratio", "95% low", "95% high", "p (Holm)"]
    return [Table(study.title("Main effects and interactions"), header, rows, notes)]


def _contrast(signs: Floats, order: int) -> Floats:
    """Weights for a difference of means or, at order 2, a difference of such differences."""
    return signs * 2.0**order / float(np.abs(signs).sum())

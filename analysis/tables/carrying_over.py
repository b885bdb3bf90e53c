"""Do one machine's findings hold on another? Only ratios are compared, and never seconds."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from analysis.options import Basis
from analysis.rendering.table import Rows, Table, number, p_value
from analysis.statistics.intervals import LEVEL, Estimate, contrast_of_means, holm
from analysis.statistics.sample import Sample
from analysis.statistics.verdicts import Finding
from analysis.study import Study
from trackbench.verdicts import UNDECIDED

Sides = dict[str, Study]
"""A study for each machine of each folder. The others are held against the first."""

_RATIO_OF_RATIOS = np.array([1.0, -1.0, -1.0, 1.0])
"""The powers of the setting and the baseline on the other machine, and then on the first."""


@dataclass(frozen=True)
class _Repetition:
    """A finding of the first machine, beside the same comparison on another."""

    machine: str
    here: Finding
    there: Finding
    change: Estimate
    """The ratio there over the ratio here."""

    def carries_over(self, p_of_change: float) -> str:
        margin = math.log(1 + self.here.options.margin)
        differs = p_of_change < LEVEL and abs(self.change.log_ratio) > margin
        verdicts = {
            "equivalent" if finding.verdict == "identical search" else finding.verdict
            for finding in (self.here, self.there)
        }
        if len(verdicts) == 1 and verdicts.isdisjoint(UNDECIDED):
            return "in direction, not size" if differs else "yes"
        return "no" if differs or verdicts == {"faster", "slower"} else "cannot tell"


def carrying_over_table(sides: Sides) -> Table:
    (first_name, first), *others = sides.items()
    repetitions = [one for name, side in others for one in _repetitions(first, name, side)]
    p_values = holm([repetition.change.p_value for repetition in repetitions])
    rows: Rows = []
    for repetition, p in zip(repetitions, p_values, strict=True):
        rows.append(
            [
                first.label(repetition.here),
                repetition.machine,
                number(repetition.here.estimate.ratio, ".3f"),
                repetition.here.verdict,
                number(repetition.there.estimate.ratio, ".3f"),
                repetition.there.verdict,
                p_value(p),
                repetition.carries_over(p),
            ]
        )
    header = ["Setting", "Other machine", f"Ratio on {first_name}", "Verdict", "Ratio on the other"]
    header += ["Verdict there", "p of a difference (Holm)", "Carries over"]
    note = f"Each ratio is against {first.baseline} on the same machine, over the common instances."
    return Table(first.title("Do the effects carry over?"), header, rows, [note], labels=2)


def _repetitions(first: Study, machine: str, other: Study) -> list[_Repetition]:
    theirs = {(one.comparison.setting, one.comparison.k): one for one in other.findings}
    repetitions = []
    for here in first.rivals:
        there = theirs.get((here.comparison.setting, here.comparison.k))
        if there and (change := _change_of_ratio(here, there)):
            repetitions.append(_Repetition(machine, here, there, change))
    return repetitions


def _change_of_ratio(here: Finding, there: Finding) -> Estimate | None:
    """Estimate it on the pairs of runs that both machines made. None if there are no like ones."""
    if (here.basis == "quality") != (there.basis == "quality"):
        return None
    basis: Basis = "integral" if "integral" in (here.basis, there.basis) else here.basis
    tables = [
        pd.DataFrame(pairs.logs(basis).T, [pairs.instance, pairs.replicate])
        for pairs in (there.pairs, here.pairs)
    ]
    logs = pd.concat(tables, axis=1).dropna()
    if logs.empty:
        return None
    instances = logs.index.get_level_values(0).to_numpy()
    replicates = logs.index.get_level_values(1).to_numpy()
    sample = Sample.of(instances, replicates)
    return contrast_of_means(logs.to_numpy().T, _RATIO_OF_RATIOS, here.options.shift(basis), sample)


def ranking_table(sides: Sides) -> Table:
    (first_name, first), *others = sides.items()
    on_integral = any(side.basis == "integral" for side in sides.values())
    by_machine = {name: _scores(side, on_integral) for name, side in sides.items()}
    scores = pd.DataFrame(by_machine, index=by_machine[first_name].index).dropna()
    ranks = scores.rank(method="min").astype(int)
    notes = ["Between settings with no verdict of faster or slower, the order is chance."]
    for name, _ in others:
        if ranks[first_name].nunique() > 1 and ranks[name].nunique() > 1:
            tau = stats.kendalltau(ranks[first_name], ranks[name]).statistic
            notes.append(
                f"Kendall's tau between {first_name} and {name}: {tau:.2f} (1 is the same order)."
            )
    rows: Rows = [[str(setting), *map(int, row)] for setting, row in ranks.iterrows()]
    return Table(first.title("Ranking on each machine"), ["Setting", *sides], rows, notes)


def _scores(side: Study, on_integral: bool) -> pd.Series:
    """Return each setting's mean log ratio, over every K."""
    settings = [side.baseline]
    log_ratios = [0.0]
    for finding in side.rivals:
        estimate = finding.estimate_of("integral") if on_integral else finding.cost_estimate
        settings.append(finding.comparison.setting)
        log_ratios.append(estimate.log_ratio)
    return pd.Series(log_ratios, settings).groupby(level=0, sort=False).mean()

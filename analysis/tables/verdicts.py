"""The verdicts, and the classical paired tests beside them."""

import math

import numpy as np
from scipy import stats
from statsmodels.stats.contingency_tables import mcnemar

from analysis.rendering.table import Cell, Table, number, p_value
from analysis.statistics.charges import instance_means
from analysis.statistics.intervals import FEWEST_INSTANCES, holm
from analysis.statistics.pairs import Pairs
from analysis.statistics.verdicts import Finding, in_words
from analysis.study import Study

_MOST_SENTENCES = 40


def verdict_table(study: Study, *, explained: bool = True) -> Table:
    rows: list[list[Cell]] = []
    for finding in study.findings:
        pairs, estimate = finding.pairs, finding.estimate
        rows.append(
            [
                *(pairs.setting, finding.verdict, finding.basis),
                *(number(value, ".3f") for value in (estimate.ratio, *estimate.interval)),
                p_value(finding.p_value),
                number(finding.detectable, ".0%"),
                f"{pairs.identical.sum()} of {pairs.comparable.sum()}",
                len(pairs.instances),
            ]
        )
    header = ["Setting", "Verdict", "Basis", "Ratio", "95% low", "95% high", "p (Holm)"]
    header += ["Smallest visible gain", "Identical searches", "Instances"]
    notes = [
        f"{f.pairs.setting}: {f.verdict}. {in_words(f, study.baseline, study.options)}"
        for f in (study.findings[:_MOST_SENTENCES] if explained else [])
    ]
    notes.append(_method(study) if rows else "No pair of runs is complete, so nothing is compared.")
    return Table(study.title(f"Verdicts against {study.baseline}"), header, rows, notes)


def _method(study: Study) -> str:
    options = study.options
    shift = f"{options.shift(options.metric):g} {'s' if options.metric == 'time' else 'ticks'}"
    means = "Ratios are of shifted geometric means"
    if len(study.results.machines) > 1:
        means = "Ratios are geometric means of shifted pairs, each pair from one machine"
    return (
        f"{means} (shift {shift}); below 1 is better. The interval and the paired test allow for "
        "the overlap of windows. Identical searches are counted "
        "among those that no clock cut short."
    )


def tests_table(study: Study) -> Table:
    findings, metric = study.findings, study.options.metric

    def corrected(p_values: list[float]) -> list[float]:
        family = holm(
            [math.nan if f.pairs.control else p for f, p in zip(findings, p_values, strict=True)]
        )
        return [
            p if f.pairs.control else q for f, p, q in zip(findings, p_values, family, strict=True)
        ]

    ranks = corrected([_wilcoxon(finding) for finding in findings])
    counts = corrected([_mcnemar(finding.pairs) for finding in findings])
    rows: list[list[Cell]] = []
    for finding, by_rank, by_count in zip(findings, ranks, counts, strict=True):
        own, base = finding.pairs.costs
        margin, cost = math.log(1 + study.options.margin), finding.cost_estimate
        rows.append(
            [
                finding.pairs.setting,
                *(number(value, ".3f") for value in (cost.ratio, *cost.interval)),
                *(int((own - base < -margin).sum()), int((own - base > margin).sum())),
                *(int(finding.pairs.identical.sum()), p_value(by_rank), p_value(by_count)),
            ]
        )
    header = ["Setting", f"Ratio of {metric}", "95% low", "95% high", "Wins", "Losses", "Identical"]
    notes = [
        f"A win or a loss is a difference in {metric} of over "
        f"{study.options.margin:.0%}. Wilcoxon's "
        "signed-rank test is of the verdict's basis, and McNemar's "
        "exact test of the solved counts; "
        "both are Holm-corrected. They and Friedman's test take instances for independent, which "
        "overlapping windows are not, so no verdict rests on them.",
        *_friedman(study),
    ]
    title = study.title(f"Paired tests against {study.baseline}")
    return Table(title, [*header, "Wilcoxon p", "McNemar p"], rows, notes)


def _wilcoxon(finding: Finding) -> float:
    own, base = finding.pairs.integrals if finding.basis == "integral" else finding.pairs.costs
    # Between identical searches, the sign of the difference is the machine's.
    differences = np.where(finding.pairs.identical, 0.0, own - base).round(12)
    differences = differences[differences != 0]
    return float(stats.wilcoxon(differences).pvalue) if len(differences) else 1.0


def _mcnemar(pairs: Pairs) -> float:
    own, base = pairs.finished
    return float(mcnemar([[0, (own > base).sum()], [(own < base).sum(), 0]], exact=True).pvalue)


def _friedman(study: Study) -> list[str]:
    if len(study.candidates) < 3 or study.complete["instance"].nunique() < FEWEST_INSTANCES:
        return []
    on_gap = any(finding.basis == "integral" for finding in study.findings)
    measure = "integral" if on_gap else study.options.metric
    means = instance_means(study.complete, measure, study.options.shift(measure))[study.candidates]
    if (means.nunique(axis=1) == 1).all():
        return []
    statistic, p = stats.friedmanchisquare(*means.to_numpy().T)
    return [
        f"Friedman's test of the {measure}, over {means.shape[1]} settings and {len(means)} "
        f"instances: chi-square {statistic:.2f}, p {p_value(p)}."
    ]

"""The verdicts, and the classical paired tests beside them."""

import math

import numpy as np
from scipy import stats
from statsmodels.stats.contingency_tables import mcnemar

from analysis.rendering.table import Rows, Table, number, p_value, ratio_cells
from analysis.statistics.beyond import FEWEST_INDEPENDENT, FEWEST_INSTANCES, independent_instances
from analysis.statistics.charges import BLOCK, at_k, instance_means
from analysis.statistics.intervals import log_ratios
from analysis.statistics.pairs import Pairs
from analysis.statistics.verdicts import Finding, corrected, holm_p_values
from analysis.statistics.wording import explanation
from analysis.study import Study
from trackbench.text import listed

_MOST_SENTENCES = 40


def verdict_tables(study: Study, *, explained: bool = True) -> list[Table]:
    """The two questions: on these instances, and on others like them."""
    return [_verdicts(study, explained), *([_beyond(study)] if study.findings else [])]


def by_finding(study: Study, title: str, header: list[str], rows: Rows, notes: list[str]) -> Table:
    """A table of a row a finding, each led by its setting and, if there are several, its K."""
    count = 1 + study.has_several_k
    labels: Rows = [[f.comparison.setting, f.comparison.k or "none"] for f in study.findings]
    rows = [label[:count] + row for label, row in zip(labels, rows, strict=True)]
    return Table(study.title(title), ["Setting", "K"][:count] + header, rows, notes, count)


def _verdicts(study: Study, explained: bool) -> Table:
    findings = study.findings
    rows: Rows = [
        [
            *(f.verdict, f.basis),
            *ratio_cells(f.estimate.ratio, f.estimate.interval),
            *(p_value(p), number(f.detectable, ".0%")),
            f"{f.pairs.identical.sum()} of {f.pairs.comparable.sum()}",
            f.pairs.instances,
        ]
        for f, p in zip(findings, holm_p_values(findings), strict=True)
    ]
    header = ["Verdict", "Basis", "Ratio", "95% low", "95% high", "p (Holm)"]
    header += ["Smallest visible gain", "Identical searches", "Instances"]
    notes = [
        f"{study.label(finding)}: {finding.verdict}. {explanation(finding, study.baseline_label)}"
        for finding in (findings[:_MOST_SENTENCES] if explained else [])
    ]
    notes.append(_method(study) if rows else study.why_no_verdict)
    notes += study.key_to_labels() + _unpaired(study) * (len(study.results.settings) > 1)
    return by_finding(study, f"Verdicts against {study.baseline}", header, rows, notes)


def _method(study: Study) -> str:
    options = study.options
    shift = f"{options.shift(options.metric):g} {'s' if options.metric == 'time' else 'ticks'}"
    looks = ", and allow for stopping once decided" if study.results.schedule else ""
    return (
        f"These verdicts are about these instances at this limit, {_under_which_seeds(study)}. "
        f"Ratios are of shifted geometric means (shift {shift}); below 1 is better. The intervals "
        f"all hold together at 95%{looks}. Identical searches are counted among the pairs that no "
        "clock cut short."
    )


def _under_which_seeds(study: Study) -> str:
    as_written = study.results.runs["as_written"]
    if as_written.all():
        return "with the models as written and the solver's own seed"
    if not as_written.any():
        return "under seeds like those of these runs"
    return "under any seed and order of variables"


def _unpaired(study: Study) -> list[str]:
    runs = study.charged
    is_baseline = runs["setting"] == study.baseline
    blocks = [runs[column] for column in BLOCK]
    has_both = is_baseline.groupby(blocks).transform("nunique") == 2
    notes = study.left_out(paired := runs[has_both])
    names = {k: list(at_k(paired, k)["instance"].unique()) for k in study.results.ks}
    for finding in study.findings[:_MOST_SENTENCES]:
        own = set(finding.pairs.instance)
        if lacking := [name for name in names[finding.comparison.k] if name not in own]:
            notes.append(
                f"Left out of {study.label(finding)} alone, as not run: {listed(lacking)}."
            )
    return notes


def _beyond(study: Study) -> Table:
    rows: Rows = [
        [
            f.beyond,
            *(number(end, ".3f") for end in f.interval_beyond or (None, None)),
            number(independent_instances(f.pairs.spans), ".1f"),
        ]
        for f in study.findings
    ]
    note = (
        "Here the instances count as a sample, and windows that share days as less than their "
        f"number. It takes {FEWEST_INSTANCES} instances, worth {FEWEST_INDEPENDENT} independent "
        "ones, and more where the effect varies much. More replicates help little."
    )
    if study.results.folders[0].path.is_file() and study.results.runs["window"].notna().any():
        note += " Windows are taken to overlap as the paper's: 150 days long, 20 days apart."
    header = ["Answer", "95% low", "95% high", "Independent instances"]
    return by_finding(study, "Would it hold on other instances like these?", header, rows, [note])


def tests_table(study: Study) -> Table:
    findings, metric = study.findings, study.options.metric
    margin = math.log(1 + study.options.margin)
    ranks = corrected(findings, [_wilcoxon(finding) for finding in findings])
    counts = corrected(findings, [_mcnemar(finding.pairs) for finding in findings])
    rows: Rows = []
    for finding, by_rank, by_count in zip(findings, ranks, counts, strict=True):
        pairs, cost = finding.pairs, finding.cost_estimate
        by_instance = np.array([pairs.sample.by_instance(logs) for logs in pairs.costs])
        changes = log_ratios(by_instance, study.options.shift(metric))
        rows.append(
            [
                *ratio_cells(cost.ratio, cost.interval),
                *(int((changes < -margin).sum()), int((changes > margin).sum())),
                *(pairs.identical_instances, p_value(by_rank), p_value(by_count)),
                number(finding.total_ratio, ".3f"),
                *(int(solved.sum()) for solved in pairs.solved),
            ]
        )
    header = [f"Ratio of {metric}", "95% low", "95% high", "Wins", "Losses", "Identical"]
    header += ["Wilcoxon p", "McNemar p", "Ratio of totals", "Solved", "Baseline solved"]
    notes = [
        f"A win or a loss is an instance whose {metric} changed by over "
        f"{study.options.margin:.0%}. Wilcoxon's signed-rank test is of the verdict's basis, and "
        "McNemar's exact test of the solved counts; both are Holm-corrected. They and Friedman's "
        "test take instances for independent, which overlapping windows are not, so no verdict "
        "rests on them.",
        *_friedman(study),
    ]
    return by_finding(study, f"Paired tests against {study.baseline}", header, rows, notes)


def _wilcoxon(finding: Finding) -> float:
    pairs = finding.pairs
    own, base = pairs.logs(finding.basis)
    # Between identical searches, the sign of the difference is the machine's.
    differences = pairs.sample.by_instance(np.where(pairs.identical, 0.0, own - base)).round(12)
    differences = differences[differences != 0]
    return float(stats.wilcoxon(differences).pvalue) if len(differences) else 1.0


def _mcnemar(pairs: Pairs) -> float:
    own, base = (pairs.sample.by_instance(finished).round(9) for finished in pairs.finished)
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

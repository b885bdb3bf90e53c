"""The verdicts, and the classical paired tests beside them."""

import math

import numpy as np
from scipy import stats

from analysis.rendering.table import Cell, Rows, Table, number, p_value, ratio_cells
from analysis.results.elsewhere.results import ForeignResults
from analysis.statistics.beyond import FEWEST_INDEPENDENT, FEWEST_INSTANCES, independent_instances
from analysis.statistics.charges import BLOCK, at_k, instance_means
from analysis.statistics.intervals import log_ratios
from analysis.statistics.outcomes import sign_test
from analysis.statistics.pairs import Pairs
from analysis.statistics.verdicts import Finding, corrected, holm_p_values
from analysis.statistics.wording import explanation
from analysis.study import Study
from trackbench.solver_names import is_function
from trackbench.text import counted, listed

_MOST_SENTENCES = 40


def verdict_tables(study: Study, *, explained: bool = True) -> list[Table]:
    """Answer the two questions: on these instances, and on others like them."""
    tables = [_verdicts(study, explained)]
    if study.findings:
        tables.append(_beyond(study))
    return tables


def _by_finding(study: Study, title: str, header: list[str], rows: Rows, notes: list[str]) -> Table:
    """Lead each finding's row with its setting and, if there are several, its K."""
    leading = ["Setting", "K"] if study.has_several_k else ["Setting"]
    labelled = []
    for finding, row in zip(study.findings, rows, strict=True):
        labels: list[Cell] = [finding.comparison.setting, finding.comparison.k or "none"]
        labelled.append(labels[: len(leading)] + row)
    return Table(study.title(title), leading + header, labelled, notes, labels=len(leading))


def _verdicts(study: Study, explained: bool) -> Table:
    header = ["Verdict", "Basis", "Ratio", "95% low", "95% high", "p (Holm)"]
    header += ["Smallest visible gain", "Identical searches", "Instances"]
    rows: Rows = [
        [
            finding.verdict,
            finding.basis,
            *ratio_cells(finding.estimate.ratio, finding.estimate.interval),
            p_value(p),
            number(finding.detectable, ".0%"),
            f"{finding.pairs.identical.sum()} of {finding.pairs.comparable.sum()}",
            finding.pairs.instances,
        ]
        for finding, p in zip(study.findings, holm_p_values(study.findings), strict=True)
    ]
    notes = []
    if explained:
        for finding in study.findings[:_MOST_SENTENCES]:
            reasons = explanation(finding, study.baseline_label)
            notes.append(f"{study.label(finding)}: {finding.verdict}. {reasons}")
    notes.append(_method(study) if rows else study.why_no_verdict)
    notes += study.key_to_labels()
    if len(study.results.settings) > 1:
        notes += _unpaired(study)
    if isinstance(study.results, ForeignResults) and study.results.unread:
        notes.append(f"NOT READ, and left out: {counted(study.results.unread, 'log')}.")
    return _by_finding(study, f"Verdicts against {study.baseline}", header, rows, notes)


def _method(study: Study) -> str:
    options = study.options
    shift = f"{options.shift(options.metric):g} {'s' if options.metric == 'time' else 'ticks'}"
    if study.heuristics:
        shift += f", and {options.shift('quality'):g} s for the primal integral"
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
    if any(is_function(setting.solver) for setting in study.results.settings.values()):
        return (
            "under any seed and order of variables, though a function's task.problem has one order"
        )
    return "under any seed and order of variables"


def _unpaired(study: Study) -> list[str]:
    runs = study.charged
    is_baseline = runs["setting"] == study.baseline
    blocks = [runs[column] for column in BLOCK]
    has_both = is_baseline.groupby(blocks).transform("nunique") == 2
    paired = runs[has_both]
    notes = study.left_out(paired)
    names = {k: list(at_k(paired, k)["instance"].unique()) for k in study.results.ks}
    for finding in study.findings[:_MOST_SENTENCES]:
        own = set(finding.pairs.instance)
        if lacking := [name for name in names[finding.comparison.k] if name not in own]:
            notes.append(
                f"Left out of {study.label(finding)} alone, as not run: {listed(lacking)}."
            )
    compared = {study.baseline, *(finding.comparison.setting for finding in study.findings)}
    alone = [name for name in runs["setting"].unique() if name not in compared]
    if alone and study.findings:
        notes.append(f"Not compared, as they share no instance with the baseline: {listed(alone)}.")
    return notes


def _beyond(study: Study) -> Table:
    rows: Rows = []
    for finding in study.findings:
        low, high = finding.interval_beyond or (math.nan, math.nan)
        independent = number(independent_instances(finding.pairs.spans), ".1f")
        rows.append([finding.beyond, number(low, ".3f"), number(high, ".3f"), independent])
    note = (
        "Here the instances count as a sample, and windows that share days as less than their "
        f"number. It takes {FEWEST_INSTANCES} instances, worth {FEWEST_INDEPENDENT} independent "
        "ones, and more where the effect varies much. More replicates help little."
    )
    if study.results.folders[0].path.is_file() and study.results.runs["window"].notna().any():
        note += " Windows are taken to overlap as the paper's: 150 days long, 20 days apart."
    header = ["Answer", "95% low", "95% high", "Independent instances"]
    return _by_finding(study, "Would it hold on other instances like these?", header, rows, [note])


def tests_table(study: Study) -> Table:
    findings = study.findings
    metric = " or ".join(dict.fromkeys(finding.pairs.measure for finding in findings))
    margin = math.log(1 + study.options.margin)
    ranks = corrected(findings, [_wilcoxon(finding) for finding in findings])
    counts = corrected(findings, [_mcnemar(finding.pairs) for finding in findings])
    rows: Rows = []
    for finding, by_rank, by_count in zip(findings, ranks, counts, strict=True):
        pairs = finding.pairs
        cost = finding.cost_estimate
        by_instance = np.array([pairs.sample.by_instance(logs) for logs in pairs.log_costs])
        changes = log_ratios(by_instance, study.options.shift(pairs.measure))
        wins = int((changes < -margin).sum())
        losses = int((changes > margin).sum())
        rows.append(
            [
                *ratio_cells(cost.ratio, cost.interval),
                wins,
                losses,
                pairs.identical_instances,
                p_value(by_rank),
                p_value(by_count),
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
    return _by_finding(study, f"Paired tests against {study.baseline}", header, rows, notes)


def _wilcoxon(finding: Finding) -> float:
    pairs = finding.pairs
    own, base = pairs.logs(finding.basis)
    # Between identical searches, the sign of the difference is the machine's.
    differences = pairs.sample.by_instance(np.where(pairs.identical, 0.0, own - base)).round(12)
    differences = differences[differences != 0]
    return float(stats.wilcoxon(differences).pvalue) if len(differences) else 1.0


def _mcnemar(pairs: Pairs) -> float:
    own, base = (pairs.sample.by_instance(finished).round(9) for finished in pairs.finished)
    return sign_test(int((own > base).sum()), int((own < base).sum()))


def _friedman(study: Study) -> list[str]:
    if len(study.candidates) < 3 or study.complete["instance"].nunique() < FEWEST_INSTANCES:
        return []
    measure = study.basis
    means = instance_means(study.complete, measure, study.options.shift(measure))[study.candidates]
    if (means.nunique(axis=1) == 1).all():
        return []
    statistic, p = stats.friedmanchisquare(*means.to_numpy().T)
    return [
        f"Friedman's test of the {measure}, over {means.shape[1]} settings and {len(means)} "
        f"instances: chi-square {statistic:.2f}, p {p_value(p)}."
    ]

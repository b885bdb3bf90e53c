"""Results and options together, with what every table and figure needs worked out once."""

import math
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import pandas as pd

from analysis.options import Basis, Options
from analysis.results.elsewhere.results import ForeignResults
from analysis.results.labels import labels_of
from analysis.results.runs import Results
from analysis.statistics.charges import charge_runs, complete_blocks
from analysis.statistics.effects import Effects, find_effects
from analysis.statistics.verdicts import Finding, find_verdicts, holm_p_values
from analysis.statistics.wording import answer, effects_in_words, explanation
from trackbench.text import k_in_words, listed
from trackbench.verdicts import Verdict

_MOST_ANSWERS = 12


class VerdictRow(NamedTuple):
    """docs/formats.md describes these columns."""

    setting: str
    verdict: Verdict
    basis: Basis
    ratio: float
    low: float
    high: float
    p_holm: float
    detectable: float
    instances: int
    identical: int
    explanation: str
    k: int | None
    beyond: Verdict
    beyond_low: float
    beyond_high: float
    total_ratio: float
    solved: int
    baseline_solved: int


@dataclass(frozen=True)
class Study:
    results: Results
    options: Options

    @classmethod
    def of(cls, results: Results) -> Self:
        """With the usual options, and the experiment's own metric."""
        return cls(results, Options(metric=results.folders[0].metric))

    @cached_property
    def baseline(self) -> str:
        return self.results.baseline(self.options.baseline)

    @cached_property
    def charged(self) -> pd.DataFrame:
        return charge_runs(self.results)

    @cached_property
    def complete(self) -> pd.DataFrame:
        return complete_blocks(self.charged, len(self.results.settings))

    @cached_property
    def findings(self) -> list[Finding]:
        return find_verdicts(self.results, self.charged, self.options)

    @property
    def rivals(self) -> list[Finding]:
        """The findings of all but the control."""
        return [finding for finding in self.findings if not finding.comparison.control]

    @property
    def basis(self) -> Basis:
        """What a figure of all the settings measures: an integral, if any verdict rests on one."""
        if self.heuristics:
            return "quality"
        on_integral = any(finding.basis == "integral" for finding in self.findings)
        return "integral" if on_integral else self.options.metric

    @cached_property
    def effects(self) -> Effects | None:
        share = min((finding.comparison.share for finding in self.findings), default=1.0)
        return find_effects(self.results, self.complete, self.options, share)

    @cached_property
    def candidates(self) -> list[str]:
        """Every setting but the control."""
        return [name for name, setting in self.results.settings.items() if not setting.control]

    @cached_property
    def heuristics(self) -> list[str]:
        """The settings that give no bound, and so cannot be ranked by time."""
        return list(self.charged.loc[self.charged["heuristic"], "setting"].unique())

    @cached_property
    def exact_candidates(self) -> list[str]:
        return [name for name in self.candidates if name not in self.heuristics]

    @property
    def has_factors(self) -> bool:
        """Whether it is a matrix of several, whose effects say more than its settings do."""
        return any(len(setting.levels) > 1 for setting in self.results.settings.values())

    @property
    def has_several_k(self) -> bool:
        return len(self.results.ks) > 1

    @cached_property
    def labels(self) -> dict[str, str]:
        """For figures and sentences. Tables that a program may read keep the names."""
        return labels_of(self.results.settings, self.baseline)

    @property
    def baseline_label(self) -> str:
        return self.labels[self.baseline]

    def label(self, finding: Finding) -> str:
        name = self.labels[finding.comparison.setting]
        return f"{name} at {k_in_words(finding.comparison.k)}" if self.has_several_k else name

    @property
    def why_no_verdict(self) -> str:
        is_alone = len(self.results.settings) == 1
        cause = "There is one setting" if is_alone else "No pair of runs is complete"
        return f"{cause}, so nothing is compared."

    def key_to_labels(self) -> list[str]:
        if self.baseline_label == self.baseline:
            return []
        return [f"Settings go by how they differ from the baseline, which is {self.baseline}."]

    def answers(self) -> list[str]:
        """In plain sentences: the effects of a matrix, then each verdict or, of many, a count."""
        rivals = self.rivals
        effects = effects_in_words(self.effects) if self.effects and self.has_factors else []
        if not rivals:
            return effects
        if not effects and len(rivals) <= _MOST_ANSWERS:
            return [answer(finding, self.label(finding), self.baseline_label) for finding in rivals]
        verdicts = Counter(finding.verdict for finding in rivals).most_common()
        counts = ", ".join(f"{verdict} ({count:,})" for verdict, count in verdicts)
        summary = f"Each setting against {self.baseline_label}, on these instances: {counts}."
        return [*effects, summary]

    def verdicts(self) -> pd.DataFrame:
        """The table that `compare_settings` returns."""
        with_p_values = zip(self.findings, holm_p_values(self.findings), strict=True)
        rows = [self._verdict_row(finding, p_value) for finding, p_value in with_p_values]
        return pd.DataFrame(rows, columns=VerdictRow._fields).astype({"k": "Int64"})

    def _verdict_row(self, finding: Finding, p_holm: float) -> VerdictRow:
        low, high = finding.estimate.interval
        beyond_low, beyond_high = finding.interval_beyond or (math.nan, math.nan)
        solved, baseline_solved = finding.pairs.solved.sum(axis=1)
        return VerdictRow(
            setting=finding.comparison.setting,
            verdict=finding.verdict,
            basis=finding.basis,
            ratio=finding.estimate.ratio,
            low=low,
            high=high,
            p_holm=p_holm,
            detectable=finding.detectable,
            instances=finding.pairs.instances,
            identical=finding.pairs.identical_instances,
            explanation=explanation(finding, self.baseline),
            k=finding.comparison.k,
            beyond=finding.beyond,
            beyond_low=beyond_low,
            beyond_high=beyond_high,
            total_ratio=finding.total_ratio,
            solved=int(solved),
            baseline_solved=int(baseline_solved),
        )

    def left_out(self, used: pd.DataFrame) -> list[str]:
        """Notes that name what is missing from a table of the `used` runs."""
        runs = self.charged
        present = set(used["instance"])
        absent = [name for name in self.results.instances if name not in present]
        all_failed = set(self.results.runs["instance"]) - set(runs["instance"])
        lone = runs[~runs.index.isin(used.index) & ~runs["instance"].isin(absent)]
        lone_names = lone[["instance", "setting", "replicate"]].itertuples(index=False)
        reasons = {
            "every run failed": [name for name in absent if name in all_failed],
            "runs are missing": [name for name in absent if name not in all_failed],
            "their partners are missing": [
                f"{instance} ({setting}, replicate {replicate})"
                for instance, setting, replicate in lone_names
            ],
            "another machine ran their whole block": self.results.superseded,
        }
        return [
            f"Left out, as {why}: {listed(names, 12)}." for why, names in reasons.items() if names
        ]

    def title(self, subject: str, machine: object = None) -> str:
        """Name the machine if there are several, and say what is made up about the data."""
        if machine and len(self.results.machines) > 1:
            subject += f", on {machine}"
        if self.results.synthetic:
            subject += " (synthetic data)"
        if self.results.is_equal_weight:
            subject += " (equal-weight index)"
        return subject

    def limits(self) -> str:
        if isinstance(self.results, ForeignResults):
            return f"Time limit: {self.results.time_limits}."
        limits = self.results.settings[self.baseline].limits
        return f"Limits: {limits.in_words() if limits else 'not known'}."

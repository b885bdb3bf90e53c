"""Results and options together, with what every table and figure needs worked out once."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import pandas as pd

from analysis.options import Options
from analysis.results.labels import labels_of
from analysis.results.runs import Results
from analysis.statistics.charges import charge_runs, complete_blocks
from analysis.statistics.effects import Effects, find_effects
from analysis.statistics.verdicts import Finding, find_verdicts, holm_p_values
from analysis.statistics.wording import answer, effects_in_words, explanation
from trackbench.text import describe_limits, listed

_MOST_ANSWERS = 12


@dataclass(frozen=True)
class Study:
    results: Results
    options: Options

    @classmethod
    def of(cls, results: Results, **options: Any) -> Self:
        """The metric is the experiment's own, unless another is named."""
        return cls(results, replace(Options(metric=results.folders[0].metric), **options))

    @cached_property
    def baseline(self) -> str:
        return self.results.baseline(self.options.baseline)

    @cached_property
    def charged(self) -> pd.DataFrame:
        return charge_runs(self.results)

    @cached_property
    def complete(self) -> pd.DataFrame:
        return complete_blocks(self.charged, len(self.results.settings))

    @property
    def busiest_machine(self) -> str:
        """The one that figures show, since seconds of different machines cannot share an axis."""
        return str(self.complete["machine"].value_counts().idxmax())

    @cached_property
    def findings(self) -> list[Finding]:
        return find_verdicts(self.results, self.charged, self.options)

    @cached_property
    def effects(self) -> Effects | None:
        share = min((finding.comparison.share for finding in self.findings), default=1.0)
        return find_effects(self.results, self.complete, self.options, share)

    @cached_property
    def candidates(self) -> list[str]:
        """Every setting but the control."""
        return [name for name, setting in self.results.settings.items() if not setting.control]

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
        name, k = self.labels[finding.comparison.setting], finding.comparison.k
        return f"{name} at K={k or 'none'}" if self.has_several_k else name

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
        rivals = [finding for finding in self.findings if not finding.comparison.control]
        lead = effects_in_words(self.effects) if self.effects and self.has_factors else []
        if len(rivals) <= (0 if lead else _MOST_ANSWERS):
            return lead + [answer(f, self.label(f), self.baseline_label) for f in rivals]
        verdicts = Counter(finding.verdict for finding in rivals).most_common()
        counts = ", ".join(f"{verdict} ({count:,})" for verdict, count in verdicts)
        return [*lead, f"Each setting against {self.baseline_label}, on these instances: {counts}."]

    def verdicts(self) -> pd.DataFrame:
        columns = ["setting", "verdict", "basis", "ratio", "low", "high", "p_holm", "detectable"]
        columns += ["instances", "identical", "explanation"]
        columns += ["k", "beyond", "beyond_low", "beyond_high"]
        columns += ["total_ratio", "solved", "baseline_solved"]
        rows = [
            [
                *(f.comparison.setting, f.verdict, f.basis, f.estimate.ratio, *f.estimate.interval),
                *(p_value, f.detectable, f.pairs.instances, f.pairs.identical_instances),
                *(explanation(f, self.baseline), f.comparison.k, f.beyond),
                *(f.interval_beyond or (math.nan, math.nan)),
                *(f.total_ratio, *map(int, f.pairs.solved.sum(axis=1))),
            ]
            for f, p_value in zip(self.findings, holm_p_values(self.findings), strict=True)
        ]
        return pd.DataFrame(rows, columns=columns).astype({"k": "Int64"})

    def left_out(self, used: pd.DataFrame) -> list[str]:
        """Notes that name what is missing from a table of the `used` runs."""
        results, runs = self.results, self.charged
        present = set(used["instance"])
        absent = [name for name in results.instances if name not in present]
        all_failed = {*results.runs["instance"]} - {*runs["instance"]}
        lone = runs[~runs.index.isin(used.index) & ~runs["instance"].isin(absent)]
        reasons = {
            "every run failed": [name for name in absent if name in all_failed],
            "runs are missing": [name for name in absent if name not in all_failed],
            "their partners are missing": [
                f"{run.instance} ({run.setting}, replicate {run.replicate})"
                for run in lone.itertuples()
            ],
            "another machine ran their whole block": results.superseded,
        }
        return [
            f"Left out, as {why}: {listed(names, 12)}." for why, names in reasons.items() if names
        ]

    def title(self, subject: str, machine: str | None = None) -> str:
        place = f", on {machine}" if machine and len(self.results.machines) > 1 else ""
        made_up = " (synthetic data)" * self.results.synthetic
        return subject + place + made_up + " (equal-weight index)" * self.results.is_equal_weight

    def limits(self) -> str:
        limits = self.results.settings[self.baseline].limits
        return f"Limits: {describe_limits(limits) if limits['threads'] else 'not known'}."

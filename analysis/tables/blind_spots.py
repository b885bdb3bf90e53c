"""What the verdicts on runs from elsewhere cannot have seen. A CI gate must not pass over it."""

import pandas as pd

from analysis.results.elsewhere.batch import BASELINE_NAMES
from analysis.results.elsewhere.results import ForeignResults
from analysis.study import Study
from trackbench.text import counted, listed


def blind_spots(study: Study) -> list[str]:
    """Return clauses. A results folder has none, since it records each run that fails."""
    results = study.results
    if not isinstance(results, ForeignResults):
        return []
    clauses = []
    if results.unread:
        clauses.append(f"{counted(results.unread, 'log')} could not be read")
    counts = pd.crosstab(results.runs["instance"], results.runs["setting"])
    if not results.has_logs:  # In a table, settings may well differ in their replicates.
        counts = counts.clip(upper=1)
    for setting in study.candidates:
        if lacking := list(counts.index[counts[setting] < counts[study.baseline]]):
            clauses.append(f"{setting} lacks runs on {listed(lacking)}")
    is_named = study.options.baseline is not None or study.baseline.lower() in BASELINE_NAMES
    is_beaten = any(finding.verdict in ("faster", "fails less") for finding in study.rivals)
    if results.has_logs and is_beaten and not is_named:
        clauses.append(f"{study.baseline} is the baseline only by a guess (see --baseline)")
    return clauses

"""What the verdicts on runs from elsewhere cannot have seen. A CI gate must not pass over it."""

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
    instances = results.runs.groupby("setting")["instance"].agg(set)
    for setting in study.candidates:
        if lacking := instances[study.baseline] - instances[setting]:
            clauses.append(f"{setting} has no run on {listed(sorted(lacking))}")
    is_baseline_a_guess = results.is_order_arbitrary and study.options.baseline is None
    is_beaten = any(finding.verdict in ("faster", "fails less") for finding in study.rivals)
    if is_baseline_a_guess and is_beaten:
        clauses.append(f"{study.baseline} is the baseline only as it sorts first (see --baseline)")
    return clauses

"""Checks across runs: bounds that cannot be true, and times that cannot be trusted."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from analysis.results.folder import InstanceFacts, SettingFacts
from trackbench.optima import Optimum
from trackbench.records import FAILED, FINISHED, OVERDUE
from trackbench.text import counted

_ROW_TOLERANCE = 1e-6
_ZERO = 1e-7
"""A barrier method ends about this far from an optimum of zero."""


@dataclass(frozen=True)
class _Witness:
    """A solution that is known to exist."""

    objective: float
    tolerance: float
    words: str


def flag_contradictions(
    records: Collection[dict[str, Any]],
    instances: Mapping[str, InstanceFacts],
    optima: Mapping[str, Optimum],
) -> None:
    """Hold each run against the others of its problem, and against what is known of its optimum.

    A bound that excludes a known solution makes the run an error. A checked solution that beats a
    known optimum discredits that optimum. Each record gets `bound_conflict`, `optimum` and `best`.
    """
    by_problem = defaultdict(list)
    for record in records:
        record["bound_conflict"] = False
        by_problem[record["content"]].append(record)
    for content, instance in instances.items():
        _audit(by_problem[content], optima.get(content), instance.tracking)


def _audit(records: list[dict[str, Any]], known: Optimum | None, tracking: dict[str, Any]) -> None:
    band = tracking.get("band")
    sense = -1 if any(record["maximise"] for record in records) else 1

    def excess(value: float, witness: _Witness) -> bool:
        if not tracking and max(abs(value), abs(witness.objective)) < _ZERO:
            return False
        # A solution may overstep the band by a solver's tolerance, and be that much too good.
        share = 1e-5 + (_ROW_TOLERANCE / band if band else 0.0)
        slack = share * abs(witness.objective) + witness.tolerance
        return sense * (value - witness.objective) > slack

    checked = [r for r in records if r["verified"] and r["objective"] is not None]
    witnesses = [
        _Witness(r["objective"], r["tolerance"] or 0.0, f"run {r['id']} has a checked solution")
        for r in checked
    ]
    optimum = known.objective if known and known.kind == "optimal" else None
    if known and known.kind != "best":
        claim = "no solution" if optimum is None else f"the optimum {optimum:.8g}"
        for record, witness in zip(checked, witnesses, strict=True):
            if known.objective is None or excess(known.objective, witness):
                record["bound_conflict"], optimum = True, None
                record["cause"] = f"Its solution is checked, yet {known.source} gives {claim}."
    if known and known.objective is not None:
        tolerance = max((witness.tolerance for witness in witnesses), default=0.0)
        witnesses.append(_Witness(known.objective, tolerance, f"{known.source} gives a solution"))

    best = min(witnesses, key=lambda witness: sense * witness.objective, default=None)
    for record in records:
        record["optimum"], record["best"] = optimum, best and best.objective
        claim = ""
        if record["status"] == "infeasible":
            claim = "that the model is infeasible"
        elif best and record["bound"] is not None and excess(record["bound"], best):
            claim = f"a bound of {record['bound']:.8g}"
        if best and claim:
            record["bound_conflict"], record["status"] = True, "error"
            record["cause"] = f"It claims {claim}, yet {best.words} of {best.objective:.8g}."


def flag_overdue(runs: pd.DataFrame, settings: Mapping[str, SettingFacts]) -> None:
    """Release 0.1.0 stored a run as solved even if, with its preparation, it overran the limit."""
    limits = runs["setting"].map({name: facts.limits["time"] for name, facts in settings.items()})
    overdue = runs["status"].isin(FINISHED) & (runs["total_time"] > limits.astype(float))
    runs.loc[overdue, ["status", "cause"]] = "time_limit", OVERDUE


def audit_warnings(runs: pd.DataFrame, planned: int) -> list[str]:
    warnings = []

    def warn(chosen: pd.Series, what: str) -> None:
        if len(found := runs[chosen.fillna(False).astype(bool)]):
            first = found.iloc[0]
            warnings.append(
                f"{counted(len(found), 'run')} {what} (first: {first.instance}, {first.setting})."
            )

    if (present := len(runs.drop_duplicates(["instance", "setting", "replicate"]))) < planned:
        warnings.append(
            f"{present:,} of {planned:,} runs are in. Only complete pairs are compared."
        )
    conflict, failed = runs["bound_conflict"], runs["status"].isin(FAILED)
    warn(failed & ~conflict, "FAILED, which counts against the setting")
    warn(failed & conflict, "claimed a FALSE BOUND, beyond a known solution, and so failed")
    warn(conflict & ~failed, "BEAT THE KNOWN OPTIMUM, which is therefore wrong, and is not used")
    warn(
        runs["time"] > 1.25 * runs["cpu_time"] + 0.1,
        "took far more wall time than CPU time; a busy machine spoils seconds, not --metric ticks",
    )
    warn(runs["swapped"] > 1e6, "ran while the machine swapped")
    warn(
        runs["window"].isna() & runs["objective"].abs().between(1e-12, 1e-4),
        "had an objective as small as the solver's tolerances; scale it, or bounds may be false",
    )
    return warnings

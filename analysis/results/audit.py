"""Checks across runs: bounds that cannot be true, and times that cannot be trusted."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from analysis.results.folder import Folder, InstanceFacts, SettingFacts
from trackbench.optima import Optimum, load_optima
from trackbench.records import EPIGRAPH_GAP_SLACK, FAILED, FINISHED, GAP_SLACK, OVERDUE
from trackbench.text import counted, listed

ZERO = 1e-7
"""A barrier method ends about this far from an optimum of zero."""

_ROW_TOLERANCE = 1e-6
_MOST_OWED_TO_BAND = 2e-3
_OBJECTIVE_TOLERANCE = 1e-5
_MOST_ROUNDING = 1e-10
"""Of a mean squared error. Today's check allows less, unless an index moves 30% on a usual day."""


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


def share_owed_to_band(band: float | None) -> float:
    """A solution may overstep the band by a solver's tolerance, and be that much too good."""
    return min(_ROW_TOLERANCE / band, _MOST_OWED_TO_BAND) if band else 0.0


def _narrow_tolerance(record: dict[str, Any]) -> None:
    """The releases up to 0.2.0 let a price jump widen it, and then took any objective for zero."""
    objective, bound = record["objective"], record["bound"]
    if objective is None or record["tolerance"] is None:
        return
    most = _OBJECTIVE_TOLERANCE * abs(objective) + _MOST_ROUNDING
    record["tolerance"] = min(record["tolerance"], most)
    if record["gap"] == 0 and bound is not None and abs(objective) > most:
        record["gap"] = abs(objective - bound) / abs(objective)


def _audit(records: list[dict[str, Any]], known: Optimum | None, tracking: dict[str, Any]) -> None:
    sense = -1 if any(record["maximise"] for record in records) else 1
    share = _OBJECTIVE_TOLERANCE + share_owed_to_band(tracking.get("band"))
    if tracking:
        for record in records:
            _narrow_tolerance(record)

    def excess(value: float, witness: _Witness) -> bool:
        if not tracking and max(abs(value), abs(witness.objective)) < ZERO:
            return False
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


def mend_statuses(records: Iterable[dict[str, Any]], settings: Collection[SettingFacts]) -> None:
    """Earlier releases stored some runs as solved that were not."""
    limits_of = {setting.key: setting.limits for setting in settings}
    solver_of = {setting.key: setting.solver for setting in settings}
    for record in records:
        limits = limits_of.get(record["setting"])
        if limits is None or record["status"] not in FINISHED:
            continue
        # Release 0.1.0 did not count the preparation toward the limit.
        if limits["time"] and record["time"] + record["prepare_time"] > limits["time"]:
            record |= {"status": "time_limit", "cause": OVERDUE}
        # Those up to 0.2.0 took a solver's word, whatever its gap.
        elif record["status"] == "solved":
            slack = EPIGRAPH_GAP_SLACK if solver_of[record["setting"]] == "scip" else GAP_SLACK
            if (record["gap"] or 0) > limits["gap"] + slack:
                record |= {"status": "other_limit", "cause": "Stopped short of the target gap."}


def usable_optima(folder: Folder) -> tuple[dict[str, Optimum], list[str]]:
    """A folder's known optima, and a warning if any of its instances has an unconfirmed one."""
    optima = load_optima(folder.path)
    tracking = {instance.content for instance in folder.instances if instance.tracking}
    unconfirmed = {
        content for content in tracking & optima.keys() if optima[content].is_unconfirmed
    }
    names = [instance.name for instance in folder.instances if instance.content in unconfirmed]
    if not names:
        return optima, []
    warning = (
        f"The optimum of {listed(names, 3)} is UNCONFIRMED: release 0.2.0 proved it, and its "
        "proofs can be false where a price jumps. Running with --optima reference proves it again."
    )
    if not folder.only_confirmed_optima:
        return optima, [warning]
    confirmed = {content: known for content, known in optima.items() if content not in unconfirmed}
    return confirmed, [f"{warning} Until then it is not used."]


def audit_warnings(runs: pd.DataFrame, planned: int) -> list[str]:
    warnings = []

    def warn(chosen: pd.Series, what: str) -> None:
        if len(found := np.flatnonzero(chosen.to_numpy(bool, na_value=False))):
            first = f"{runs['instance'].iat[found[0]]}, {runs['setting'].iat[found[0]]}"
            warnings.append(f"{counted(len(found), 'run')} {what} (first: {first}).")

    if (present := len(runs.drop_duplicates(["instance", "setting", "replicate"]))) < planned:
        warnings.append(
            f"{present:,} of {planned:,} runs are in. Only complete pairs are compared."
        )
    conflict, failed = runs["bound_conflict"], runs["status"].isin(FAILED)
    warn(failed & ~conflict, "FAILED, which counts against the setting")
    disputed = runs["disputed"]
    warn(
        failed & conflict & ~disputed,
        "claimed a FALSE BOUND or a wrong answer, which a solution refutes, and so failed",
    )
    warn(
        disputed,
        "CONTRADICT OTHER RUNS, and the file does not show which are right, so none counts as "
        "solved. Without a bound or a gap, solved is taken to mean within 0.01%. A column gap, or "
        "verified together with sense, can settle it",
    )
    warn(
        (runs["solver"] == "reference") & (runs["solver_version"] == "1"),
        "came from the reference solver of release 0.2.0, whose bounds are UNCONFIRMED: they can "
        "be false where a price jumps",
    )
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

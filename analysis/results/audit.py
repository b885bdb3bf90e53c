"""Checks across runs: bounds that cannot be true, and times that cannot be trusted."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.results.folder import Folder, InstanceFacts, SettingFacts
from analysis.results.run import Run
from trackbench.optima import Optimum, load_optima
from trackbench.records import EPIGRAPH_GAP_SLACK, FAILED, FINISHED, GAP_SLACK, OVERDUE
from trackbench.solver_names import without_release
from trackbench.text import counted, listed
from trackbench.tracking import Tracking

ZERO = 1e-7
"""A barrier method ends about this far from an optimum of zero."""

_ROW_TOLERANCE = 1e-6
_MOST_OWED_TO_BAND = 2e-3
_OWED_TO_TURNOVER = 1e-4
"""A solution that trades a solver's tolerance too much may be this much too good."""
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
    runs: Iterable[Run], instances: Iterable[InstanceFacts], optima: Mapping[str, Optimum]
) -> None:
    """Hold each run against the others of its problem, and against what is known of its optimum.

    A bound that excludes a known solution makes the run an error. A checked solution that beats a
    known optimum discredits that optimum. Each run gets `bound_conflict`, `optimum` and `best`.
    """
    by_problem = defaultdict(list)
    for run in runs:
        run.bound_conflict = False
        by_problem[run.content].append(run)
    for content, instance in {instance.content: instance for instance in instances}.items():
        _audit(by_problem[content], optima.get(content), instance.tracking)


def share_owed_to_band(band: float | None) -> float:
    """A solution may overstep the band by a solver's tolerance, and be that much too good."""
    return min(_ROW_TOLERANCE / band, _MOST_OWED_TO_BAND) if band else 0.0


def _narrow_tolerance(run: Run) -> None:
    """The releases up to 0.2.0 let a price jump widen it, and then took any objective for zero."""
    if run.objective is None or run.tolerance is None:
        return
    most = _OBJECTIVE_TOLERANCE * abs(run.objective) + _MOST_ROUNDING
    run.tolerance = min(run.tolerance, most)
    if run.gap == 0 and run.bound is not None and abs(run.objective) > most:
        run.gap = abs(run.objective - run.bound) / abs(run.objective)


def _audit(runs: list[Run], known: Optimum | None, tracking: Tracking | None) -> None:
    sense = -1 if any(run.maximise for run in runs) else 1
    share = _OBJECTIVE_TOLERANCE
    if tracking:
        share += share_owed_to_band(tracking.band)
        if tracking.holdings:
            share += _OWED_TO_TURNOVER
        for run in runs:
            _narrow_tolerance(run)

    def is_beaten(value: float, witness: _Witness) -> bool:
        """Whether the witness is better than a value that was claimed to be the best possible."""
        if not tracking and max(abs(value), abs(witness.objective)) < ZERO:
            return False
        slack = share * abs(witness.objective) + witness.tolerance
        return sense * (value - witness.objective) > slack

    checked = [
        (
            run,
            _Witness(
                run.objective, run.tolerance or 0.0, f"run {run.run_id} has a checked solution"
            ),
        )
        for run in runs
        if run.verified and run.objective is not None
    ]
    optimum = known.objective if known and known.kind == "optimal" else None
    if known and known.kind != "best":
        claim = "no solution" if optimum is None else f"the optimum {optimum:.8g}"
        for run, witness in checked:
            if known.objective is None or is_beaten(known.objective, witness):
                optimum = None
                run.bound_conflict = True
                run.cause = f"Its solution is checked, yet {known.source} gives {claim}."

    witnesses = [witness for _, witness in checked]
    if known and known.objective is not None:
        tolerance = max((witness.tolerance for witness in witnesses), default=0.0)
        witnesses.append(_Witness(known.objective, tolerance, f"{known.source} gives a solution"))
    best = min(witnesses, key=lambda witness: sense * witness.objective, default=None)
    for run in runs:
        run.optimum = optimum
        run.best = best.objective if best else None
        if best and run.status == "infeasible":
            _refute(run, "that the model is infeasible", best)
        elif best and run.bound is not None and is_beaten(run.bound, best):
            _refute(run, f"a bound of {run.bound:.8g}", best)


def _refute(run: Run, claim: str, witness: _Witness) -> None:
    run.bound_conflict = True
    run.status = "error"
    run.cause = f"It claims {claim}, yet {witness.words} of {witness.objective:.8g}."


def mend_statuses(runs: Iterable[Run], settings: Iterable[SettingFacts]) -> None:
    """Earlier releases stored some runs as solved that were not."""
    by_key = {setting.key: setting for setting in settings}
    for run in runs:
        setting = by_key.get(run.setting_key)
        if setting is None or setting.limits is None or run.status not in FINISHED:
            continue
        limits = setting.limits
        slack = EPIGRAPH_GAP_SLACK if without_release(setting.solver) == "scip" else GAP_SLACK
        # Release 0.1.0 did not count the preparation toward the limit.
        if limits.time and (run.time or 0.0) + run.prepare_time > limits.time:
            run.status = "time_limit"
            run.cause = OVERDUE
        # Those up to 0.2.0 took a solver's word, whatever its gap.
        elif run.status == "solved" and (run.gap or 0.0) > limits.gap + slack:
            run.status = "other_limit"
            run.cause = "Stopped short of the target gap."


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
        found = np.flatnonzero(chosen.to_numpy(bool, na_value=False))
        if len(found):
            first = f"{runs['instance'].iat[found[0]]}, {runs['setting'].iat[found[0]]}"
            warnings.append(f"{counted(len(found), 'run')} {what} (first: {first}).")

    present = len(runs.drop_duplicates(["instance", "setting", "replicate"]))
    if present < planned:
        warnings.append(
            f"{present:,} of {planned:,} runs are in. Only complete pairs are compared."
        )
    conflict = runs["bound_conflict"]
    failed = runs["status"].isin(FAILED)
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

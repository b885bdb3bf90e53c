"""Holding runs to their time limits. A limit is the user's, a column's or a log's: never a guess."""

from collections import defaultdict

from analysis.results.elsewhere.batch import Batch
from analysis.results.run import CsvRun
from trackbench.errors import ResultsError
from trackbench.records import FAILED, FINISHED
from trackbench.text import counted, listed

_NEARLY = 0.99
"""Solvers stop a little before a limit, as well as after it."""
_WELL_BEFORE = 0.9
_LIKE_A_PENALTY = 1.9
"""PAR2 stores a timeout as twice the limit, and PAR10 as ten times."""


def hold_to_limits(batch: Batch, given: float | None) -> None:
    """Settle each run's limit and status, and add what that did to the notes and warnings."""
    overran = []
    for run in batch.runs:
        limits = [limit for limit in (run.own_time_limit, given) if limit is not None]
        run.own_time_limit = min(limits, default=None)
        if _has_overrun(run):
            overran.append(run)
        _settle(run)
    if overran:
        batch.notes.append(
            f"Counted as timeouts: {counted(len(overran), 'run')} that finished after the limit "
            f"(first: {overran[0].run_id})."
        )
    batch.warnings += _doubts_of_known_limits(batch.runs)
    without_limit = [run for run in batch.runs if run.own_time_limit is None]
    if not batch.is_ours:
        batch.warnings += _doubts_of_unknown_limits(without_limit)
    if any(run.status == "time_limit" for run in without_limit):
        batch.notes.append("Where no limit is known, a timeout costs the time that it shows.")


def limits_in_words(runs: list[CsvRun]) -> str:
    limits = {run.own_time_limit for run in runs if run.status not in FAILED}
    known = sorted(limit for limit in limits if limit is not None)
    if not known:
        return "not known"
    words = f"{known[0]:g} s" if len(known) == 1 else f"from {known[0]:g} to {known[-1]:g} s"
    return f"{words}, where known" if None in limits else words


def _has_overrun(run: CsvRun) -> bool:
    if run.own_time_limit is None or run.time is None or run.status_from == "time":
        return False
    return run.status in FINISHED and run.time > run.own_time_limit


def _settle(run: CsvRun) -> None:
    limit = run.own_time_limit
    if limit is None:
        if run.time is None and run.status not in FAILED:
            raise ResultsError(
                f"{run.run_id}: has no time, which only a failed run may lack. If it is a timeout, "
                "give the limit: --time-limit SECONDS."
            )
        return
    if run.time is None:
        if run.status in FINISHED:
            raise ResultsError(f"{run.run_id}: has no time, though it finished.")
        if run.status not in FAILED:
            run.time = limit
        elif run.status_from == "unsolved":
            run.status = "time_limit"
            run.time = limit
        return
    if run.status_from == "unsolved":
        is_timeout = run.time >= _NEARLY * limit
    else:
        is_timeout = _has_overrun(run) or (run.status_from == "time" and run.time >= limit)
    if is_timeout:
        run.status = "time_limit"
        run.cause = None
    if run.status == "time_limit":
        run.time = min(run.time, limit)  # The rest is an overrun or a penalty.


def _doubts_of_known_limits(runs: list[CsvRun]) -> list[str]:
    warnings = []
    limited = [(run, run.own_time_limit) for run in runs if run.own_time_limit is not None]
    early = [
        run
        for run, limit in limited
        if run.status == "time_limit" and 0 < (run.time or 0.0) < _WELL_BEFORE * limit
    ]
    if early:
        warnings.append(
            f"{counted(len(early), 'run')} timed out WELL BEFORE THE LIMIT, which a timeout costs. "
            f"Is that the right limit? (first: {early[0].run_id}, at {early[0].time:g} s)."
        )
    limits = defaultdict(set)
    for run, limit in limited:
        limits[run.instance].add(limit)
    if unequal := [own for own in limits.values() if len(own) > 1]:
        shortest = min(unequal[0])
        each = listed(f"{limit:g} s" for limit in sorted(unequal[0]))
        warnings.append(
            f"The runs of {counted(len(unequal), 'instance')} had UNEQUAL LIMITS ({each}). A "
            "verdict holds both runs of a pair to the shorter, but the other tables and figures "
            f"do not. --time-limit {shortest:g} holds them all to it."
        )
    return warnings


def _doubts_of_unknown_limits(runs: list[CsvRun]) -> list[str]:
    warnings = []
    if stopped := [run for run in runs if run.status in (*FAILED, "other_limit")]:
        warnings.append(
            f"NO TIME LIMIT is known for {counted(len(stopped), 'run')} that failed or gave up, so "
            "each costs only the longest time on its instance, which flatters it. Give "
            "--time-limit SECONDS, or a column time_limit."
        )
    finished = [run.time or 0.0 for run in runs if run.status in FINISHED]
    timeouts = [run.time or 0.0 for run in runs if run.status == "time_limit"]
    if timeouts and finished and min(timeouts) > _LIKE_A_PENALTY * max(finished):
        warnings.append(
            f"Timeouts cost {min(timeouts):g} s or more, as written, though no finished run took "
            f"over {max(finished):g} s. If that is a PENALTY, give --time-limit SECONDS."
        )
    return warnings + _doubts_of_bare_times(runs)


def _doubts_of_bare_times(runs: list[CsvRun]) -> list[str]:
    """Times thin out toward the longest, unless a limit piles them up there."""
    times = [run.time or 0.0 for run in runs if run.status_from == "time"]
    longest = max(times, default=0.0)
    at_the_top = sum(time >= _NEARLY * longest for time in times)
    just_below = sum(_WELL_BEFORE * longest <= time < _NEARLY * longest for time in times)
    if at_the_top < 2 or at_the_top <= just_below:
        return []
    return [
        f"{counted(at_the_top, 'run')} took about the longest time, {longest:g} s, and COUNT AS "
        "SOLVED. If they are timeouts, give --time-limit SECONDS."
    ]

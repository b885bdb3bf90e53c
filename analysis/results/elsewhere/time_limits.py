"""Holding runs to their time limits. A limit is the user's, a column's or a log's, not a guess."""

import math
from collections import defaultdict

from analysis.results.elsewhere.batch import Batch
from analysis.results.elsewhere.run import ForeignRun
from trackbench.errors import ResultsError
from trackbench.grouping import grouped
from trackbench.records import FAILED, FINISHED
from trackbench.text import counted, listed

_NEARLY = 0.99
"""Solvers stop a little before a limit, as well as after it."""
_ALL_BUT = 0.999
"""Without a word on how a run ended, only so long a time shows that it took the limit."""
_WELL_BEFORE = 0.9
_FEWEST_IN_A_PILE = 3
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
    if blanks := [run for run in batch.runs if run.status_from == "blank"]:
        batch.notes.append(
            f"Counted as timeouts: {counted(len(blanks), 'blank time')} "
            f"(first: {blanks[0].run_id})."
        )
    if any(run.status_from == "time" for run in batch.runs):
        batch.notes.append("A run without a status counts as solved, unless it took the limit.")
    batch.warnings += _doubts_of_known_limits(batch.runs)
    without_limit = [run for run in batch.runs if run.own_time_limit is None]
    batch.warnings += _doubts_of_unknown_limits(without_limit)
    if any(run.status == "time_limit" for run in without_limit):
        batch.notes.append("Where no limit is known, a timeout costs the time that it shows.")


def has_late_gaps(runs: list[ForeignRun], given: float | None) -> bool:
    """Whether some run's gap is from long after the limit at which it or a rival is judged.

    It must be asked before the runs are held to their limits.
    """
    shortest: defaultdict[str, float] = defaultdict(lambda: given or math.inf)
    for run in runs:
        shortest[run.instance] = min(shortest[run.instance], run.own_time_limit or math.inf)
    for run in runs:
        # A timeout's own time may be a penalty.
        seconds = run.own_time_limit if run.status == "time_limit" else run.time
        if run.gap is not None and _is_well_before(shortest[run.instance], seconds or 0.0):
            return True
    return False


def limits_in_words(runs: list[ForeignRun]) -> str:
    limits = {run.own_time_limit for run in runs}
    known = sorted(limit for limit in limits if limit is not None)
    if not known:
        return "not known"
    words = f"{known[0]:g} s" if len(known) == 1 else f"from {known[0]:g} to {known[-1]:g} s"
    return f"{words}, where known" if None in limits else words


def _is_well_before(earlier: float, later: float) -> bool:
    return earlier < _WELL_BEFORE * later


def _has_overrun(run: ForeignRun) -> bool:
    """Whether it says that it finished, but took longer than its limit."""
    if run.own_time_limit is None or run.time is None or run.status_from == "time":
        return False
    return run.status in FINISHED and run.time + run.prepare_time > run.own_time_limit


def _settle(run: ForeignRun) -> None:
    limit = run.own_time_limit
    if run.status == "time_limit" and run.time == 0:  # It stands for a time that was not kept.
        run.time = None
    if run.time is None:
        _settle_without_time(run)
    elif limit is not None and _has_timed_out(run, run.time, limit):
        run.status = "time_limit"
        run.cause = None
        run.time = min(run.time, limit)  # The rest is an overrun or a penalty.


def _has_timed_out(run: ForeignRun, time: float, limit: float) -> bool:
    if run.status_from == "vague word":
        return time >= _NEARLY * limit
    if run.status_from == "time":
        return time >= _ALL_BUT * limit
    return run.status == "time_limit" or _has_overrun(run)


def _settle_without_time(run: ForeignRun) -> None:
    if run.status in FAILED:
        return
    if run.status in FINISHED:
        raise ResultsError(f"{run.run_id}: has no time, though it finished.")
    if run.own_time_limit is None:
        raise ResultsError(
            f"{run.run_id}: has no time, which only a failed run may lack. If it is a timeout, "
            "give the limit: --time-limit SECONDS."
        )
    run.time = run.own_time_limit


def _doubts_of_known_limits(runs: list[ForeignRun]) -> list[str]:
    warnings = []
    limited = [(run, run.own_time_limit) for run in runs if run.own_time_limit is not None]
    early = [
        run
        for run, limit in limited
        if run.status == "time_limit" and _is_well_before(run.time or 0.0, limit)
    ]
    if early:
        warnings.append(
            f"{counted(len(early), 'run')} timed out WELL BEFORE THE LIMIT, which a timeout costs. "
            f"Is that the right limit? (first: {early[0].run_id}, at {early[0].time:g} s)."
        )
    limits: defaultdict[str, set[float]] = defaultdict(set)
    for run, limit in limited:
        limits[run.instance].add(limit)
    if unequal := [own for own in limits.values() if len(own) > 1]:
        shortest = min(map(min, unequal))
        each = listed(f"{limit:g} s" for limit in sorted(set().union(*unequal)))
        warnings.append(
            f"The runs of {counted(len(unequal), 'instance')} had UNEQUAL LIMITS ({each}). A "
            "verdict holds both runs of a pair to the shorter, but the other tables and figures "
            f"do not. --time-limit {shortest:g} holds them all to it."
        )
    return warnings


def _doubts_of_unknown_limits(runs: list[ForeignRun]) -> list[str]:
    warnings = []
    if stopped := [run for run in runs if run.status in (*FAILED, "other_limit")]:
        warnings.append(
            f"NO TIME LIMIT is known for {counted(len(stopped), 'run')} that failed or gave up, so "
            "each costs only the longest time on its instance, which may flatter it. Give "
            "--time-limit SECONDS, or a column time_limit."
        )
    finished = [run.time or 0.0 for run in runs if run.status in FINISHED]
    timeouts = [run.time or 0.0 for run in runs if run.status == "time_limit"]
    if timeouts and finished and min(timeouts) > _LIKE_A_PENALTY * max(finished):
        warnings.append(
            f"Timeouts cost {min(timeouts):g} s or more, as written, though no finished run took "
            f"over {max(finished):g} s. If that is a PENALTY, give --time-limit SECONDS."
        )
    return warnings + _doubts_of_early_timeouts(runs) + _doubts_of_bare_times(runs)


def _doubts_of_early_timeouts(runs: list[ForeignRun]) -> list[str]:
    early = []
    for rivals in grouped(runs, lambda run: run.instance):
        longest = max(run.time or 0.0 for run in rivals)
        timeouts = [run for run in rivals if run.status == "time_limit"]
        early += [run for run in timeouts if _is_well_before(run.time or 0.0, longest)]
    if not early:
        return []
    shortest = min(run.time or 0.0 for run in early)
    return [
        f"{counted(len(early), 'run')} timed out while another on the instance went on, so they "
        f"had UNEQUAL LIMITS (first: {early[0].run_id}). A verdict counts such a pair as a tie, "
        f"but the other tables and figures do not. --time-limit {shortest:g} holds them all to one."
    ]


def _doubts_of_bare_times(runs: list[ForeignRun]) -> list[str]:
    """Each setting may have had a limit of its own."""
    bare = [run for run in runs if run.status_from == "time"]
    of_all = _pile_at_the_top(bare)
    piles = [of_all] if of_all else map(_pile_at_the_top, grouped(bare, lambda run: run.setting))
    return [
        f"{counted(len(pile), 'run')} took about the longest time, {max(pile):g} s, and COUNT AS "
        "SOLVED. If they are timeouts, give --time-limit SECONDS."
        for pile in piles
        if pile
    ]


def _pile_at_the_top(runs: list[ForeignRun]) -> list[float]:
    """Times thin out toward the longest, unless a limit piles them up there."""
    times = [run.time or 0.0 for run in runs]
    longest = max(times, default=0.0)
    at_the_top = [time for time in times if time >= _NEARLY * longest]
    just_below = sum(_WELL_BEFORE * longest <= time < _NEARLY * longest for time in times)
    is_a_pile = times.count(longest) > 1 or len(at_the_top) >= _FEWEST_IN_A_PILE
    return at_the_top if is_a_pile and len(at_the_top) > just_below else []

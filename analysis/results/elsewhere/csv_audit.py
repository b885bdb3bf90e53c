"""Holding runs from elsewhere against each other. Unlike a folder's, they were never checked.

Each run claims that the optimum lies in some range. Two whose ranges do not meet cannot both be
right. A run that is shown to be the one at fault is wrong. One that may be is disputed: it is not
blamed, and nobody wins by it. docs/other-runs.md has the rules as a table.
"""

import math
import sys
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

from analysis.results.audit import ZERO, share_owed_to_band
from analysis.results.elsewhere.run import ForeignRun
from trackbench.records import FAILED

Ruling = Literal["stands", "disputed", "wrong"]

_USUAL_GAP = 1e-4
"""How far from the optimum most solvers say "optimal", unless they are told otherwise."""
_LOOSE_GAP = 0.05
_TRACKING_ZERO = 1e-12
_ANY_FINITE = sys.float_info.max
"""The end of a range that says only that there is a solution, or that there is a bound."""


@dataclass(frozen=True)
class _Claim:
    """The range of the optimum, as if minimised: infeasible is +inf, and unbounded -inf."""

    setting: str
    low: float
    high: float
    is_checked: bool

    def meets(self, other: "_Claim") -> bool:
        return self.low <= other.high and other.low <= self.high

    def has_a_solution_below(self, other: "_Claim") -> bool:
        return -math.inf < self.high < other.low


def flag_wrong_answers(runs: Collection[ForeignRun], *, is_ours: bool) -> None:
    """A wrong or disputed run becomes an error, with `bound_conflict` set."""
    widest_gap = math.inf if is_ours else _widest_target_gap(runs)
    by_instance = defaultdict(list)
    for run in runs:
        if run.status not in FAILED and not run.claims_nothing:
            by_instance[run.instance].append(run)
    for of_instance in by_instance.values():
        _audit(of_instance, widest_gap)


def unaudited_runs(runs: Collection[ForeignRun]) -> list[ForeignRun]:
    """The solved runs that give no objective, where others of their instance do."""
    with_objectives = {run.instance for run in runs if run.objective is not None}
    return [
        run
        for run in runs
        if run.status == "solved" and run.objective is None and run.instance in with_objectives
    ]


def _widest_target_gap(runs: Collection[ForeignRun]) -> float:
    """A file does not state its target, but "solved" cannot mean far more for one setting."""
    widest: defaultdict[str, float] = defaultdict(float)
    for run in runs:
        if run.status == "solved" and run.objective is not None:
            gap = run.gap or 0.0
            if run.bound is not None and abs(run.objective) > _zero(run):
                gap = abs(run.objective - run.bound) / abs(run.objective)
            widest[run.setting] = max(widest[run.setting], gap)
    return max(_LOOSE_GAP, 2 * min(widest.values(), default=0.0))


def _audit(runs: list[ForeignRun], widest_gap: float) -> None:
    sense = _sense(runs)
    claims = [_claim(run, sense, widest_gap) for run in runs]
    if max(claim.low for claim in claims) <= min(claim.high for claim in claims):
        return
    # A run that contradicts itself is wrong, and is no witness against others.
    standing = {claim for claim in claims if claim.low <= claim.high}

    def rulings(claim: _Claim, rivals: set[_Claim]) -> set[Ruling]:
        conflicting = (rival for rival in rivals if not claim.meets(rival))
        return {_ruling(claim, rival, standing, sense) for rival in conflicting}

    not_wrong = {claim for claim in standing if "wrong" not in rulings(claim, standing)}
    disputed = {claim for claim in not_wrong if "disputed" in rulings(claim, not_wrong)}
    for run, claim in zip(runs, claims, strict=True):
        if claim not in not_wrong or claim in disputed:
            run.status = "error"
            run.bound_conflict = True
            run.disputed = claim in disputed


def _ruling(claim: _Claim, rival: _Claim, claims: set[_Claim], sense: int | None) -> Ruling:
    """What becomes of `claim`, given that it and `rival` cannot both be right."""
    lead = _votes(claim, rival, claims) - _votes(rival, claim, claims)
    if _holds_the_better_solution(claim, rival, sense):
        # Settings of one solver can share a false bound, so no majority makes a solution wrong.
        return "stands" if _is_believed(claim, rival, lead) else "disputed"
    if _holds_the_better_solution(rival, claim, sense) and _is_believed(rival, claim, -lead):
        return "wrong"
    if lead == 0:
        return "disputed"
    return "stands" if lead > 0 else "wrong"


def _holds_the_better_solution(claim: _Claim, rival: _Claim, sense: int | None) -> bool:
    """Without a sense, a solution is better only than the claim that there is none."""
    return claim.has_a_solution_below(rival) and (sense is not None or rival.low == math.inf)


def _is_believed(solution: _Claim, rival: _Claim, lead: int) -> bool:
    """A solution that is too good may be infeasible, so it takes a check or a majority."""
    says_infeasible = rival.low == math.inf
    return solution.is_checked or lead > 0 or (lead == 0 and says_infeasible)


def _votes(claim: _Claim, rival: _Claim, claims: set[_Claim]) -> int:
    """How many settings have a run that fits the claim and not its rival, finished or not."""
    return len({c.setting for c in claims if c.meets(claim) and not c.meets(rival)})


def _sense(runs: list[ForeignRun]) -> int | None:
    """1 for a minimum and -1 for a maximum: as stated, or by the side on which the bounds lie."""
    senses: set[int] = {run.sense for run in runs if run.sense}
    if not senses:
        for run in runs:
            if run.objective is None or run.bound is None:
                continue
            if not math.isclose(run.objective, run.bound, rel_tol=1e-6):
                senses.add(1 if run.bound < run.objective else -1)
    return senses.pop() if len(senses) == 1 else None


def _zero(run: ForeignRun) -> float:
    return ZERO if run.window is None else _TRACKING_ZERO


def _claim(run: ForeignRun, sense: int | None, widest_gap: float) -> _Claim:
    low, high = _range(run, sense)
    if run.status == "solved" and run.objective is not None:
        objective = (sense or 1) * run.objective
        half_width = widest_gap * max(abs(objective), _zero(run))
        low = max(low, objective - half_width)
        high = min(high, objective + half_width)
    if abs(low) < _ANY_FINITE:
        low -= (_USUAL_GAP + share_owed_to_band(run.band)) * abs(low) + _zero(run) + run.slack
    if abs(high) < _ANY_FINITE:
        high += _zero(run) + run.slack
    return _Claim(run.setting, low, high, run.verified)


def _range(run: ForeignRun, sense: int | None) -> tuple[float, float]:
    """Its low end is above its high end if the run contradicts itself."""
    status = run.status
    if status == "infeasible":
        return math.inf, math.inf
    if status == "unbounded":
        return -math.inf, -math.inf
    is_solved = status == "solved"
    if is_solved and run.has_no_solution:
        return math.inf, -math.inf
    objective = None if run.objective is None else (sense or 1) * run.objective
    bound = None if run.bound is None else (sense or 1) * run.bound
    if objective is not None and bound is not None:
        return (bound, objective) if sense else (min(objective, bound), max(objective, bound))
    if objective is not None and is_solved:
        gap = (run.gap or 0.0) * abs(objective)
        highest = objective if sense else objective + gap
        return objective - gap, highest

    lowest = -_ANY_FINITE if is_solved else -math.inf
    highest = _ANY_FINITE if is_solved or objective is not None else math.inf
    if sense is None:
        return lowest, highest
    low = lowest if bound is None else bound
    high = highest if objective is None else objective
    return low, high

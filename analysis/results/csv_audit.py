"""Holding the runs of a CSV file against each other. Unlike a folder's, they were never checked.

Each run says that the optimum lies in some range. Two whose ranges do not meet cannot both be
right. A solution refutes a bound, as in a folder, and a majority of the settings refutes a
minority. Where the two disagree, or neither speaks, the runs are disputed: nobody is blamed, and
nobody wins by them.
"""

import math
import sys
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from analysis.results.audit import ZERO, share_owed_to_band
from trackbench.records import FAILED, FINISHED

Row = dict[str, Any]

_USUAL_GAP = 1e-4
"""How far from the optimum most solvers say "optimal", unless they are told otherwise."""
_TRACKING_ZERO = 1e-12
_LARGEST = sys.float_info.max


@dataclass(frozen=True)
class _Claim:
    """The range of the optimum, as if minimised: infeasible is +inf, and unbounded -inf."""

    setting: str
    low: float
    high: float
    is_finished: bool
    is_checked: bool

    def meets(self, other: "_Claim") -> bool:
        return self.low <= other.high and other.low <= self.high


def flag_wrong_answers(rows: Iterable[Row]) -> None:
    """A refuted or disputed run becomes an error, with `bound_conflict` set."""
    by_instance = defaultdict(list)
    for row in rows:
        if row["status"] not in FAILED:
            by_instance[row["instance"]].append(row)
    for runs in by_instance.values():
        _audit(runs)


def _audit(runs: list[Row]) -> None:
    sense = _sense(runs)
    claims = [_claim(run, sense) for run in runs]
    if max(claim.low for claim in claims) <= min(claim.high for claim in claims):
        return
    distinct = set(claims)
    support = {claim: _support(claim, distinct) for claim in distinct}

    def ruling(claim: _Claim, rival: _Claim) -> int:
        """1 for the claim, -1 for its rival, and 0 if it cannot be told."""
        for solution, bound, side in ((claim, rival, 1), (rival, claim, -1)):
            if _refutes(solution, bound, sense):
                is_outvoted = support[solution] < support[bound]
                return 0 if is_outvoted and not solution.is_checked else side
        return (support[claim] > support[rival]) - (support[claim] < support[rival])

    rivals = {claim: [rival for rival in distinct if not claim.meets(rival)] for claim in distinct}
    refuted = {c for c in distinct if any(ruling(c, rival) < 0 for rival in rivals[c])}
    disputed = {c for c in distinct - refuted if not refuted.issuperset(rivals[c])}
    for run, claim in zip(runs, claims, strict=True):
        if claim in refuted or claim in disputed:
            run |= {"status": "error", "bound_conflict": True, "disputed": claim in disputed}


def _refutes(solution: _Claim, bound: _Claim, sense: int | None) -> bool:
    """Without a sense, a solution refutes only the claim that there is none."""
    is_better = -math.inf < solution.high < bound.low
    return is_better and (sense is not None or bound.low == math.inf)


def _support(claim: _Claim, claims: set[_Claim]) -> int:
    """How many settings finished with an answer that agrees, its own included."""
    agreeing = {other.setting for other in claims if other.is_finished and other.meets(claim)}
    return len(agreeing | {claim.setting})


def _sense(runs: list[Row]) -> int | None:
    """1 for a minimum and -1 for a maximum: as stated, or by the side on which the bounds lie."""
    senses = {run["sense"] for run in runs if run["sense"]}
    if not senses:
        for run in runs:
            objective, bound = run["objective"], run["bound"]
            if None not in (objective, bound) and not math.isclose(objective, bound, rel_tol=1e-6):
                senses.add(1 if bound < objective else -1)
    return senses.pop() if len(senses) == 1 else None


def _claim(run: Row, sense: int | None) -> _Claim:
    low, high = _range(run, sense)
    zero = ZERO if run["window"] is None else _TRACKING_ZERO
    share = _USUAL_GAP + share_owed_to_band(run["band"])
    if abs(low) < _LARGEST:
        low -= share * abs(low) + zero
    if abs(high) < _LARGEST:
        high += zero
    return _Claim(run["setting"], low, high, run["status"] in FINISHED, run["verified"])


def _range(run: Row, sense: int | None) -> tuple[float, float]:
    status = run["status"]
    if status == "infeasible":
        return math.inf, math.inf
    if status == "unbounded":
        return -math.inf, -math.inf
    objective, bound = (
        None if run[name] is None else (sense or 1) * run[name] for name in ("objective", "bound")
    )
    is_solved = status == "solved"
    lowest = -_LARGEST if is_solved else -math.inf
    highest = _LARGEST if is_solved or objective is not None else math.inf
    if objective is not None and bound is not None:
        return min(objective, bound), max(objective, bound)
    if objective is not None and is_solved:
        gap = (run["gap"] or 0.0) * abs(objective)
        return objective - gap, objective if sense else objective + gap
    if sense is None:
        return lowest, highest
    return lowest if bound is None else bound, highest if objective is None else objective

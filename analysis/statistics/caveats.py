"""What goes against a verdict. It is said in the same sentence, so that no quotation omits it."""

import math

from analysis.statistics.intervals import Side, lies_within, ratio_of_means, shifted_log
from analysis.statistics.pairs import BASELINE, OWN
from analysis.statistics.verdicts import Finding
from trackbench.text import counted
from trackbench.verdicts import Verdict

_SIDES: dict[Verdict, Side] = {
    "faster": Side.BELOW,
    "fails less": Side.BELOW,
    "slower": Side.ABOVE,
    "equivalent": Side.NEITHER,
    "identical search": Side.NEITHER,
}
_LEAST_VISIBLE_CHANGE = 0.005
"""Any less would be printed as 1.00."""
_LEAST_VISIBLE_GAP = 1e-4


def caveats(finding: Finding, baseline: str) -> list[str]:
    """Return clauses, each of which can follow "but"."""
    side = _SIDES.get(finding.verdict)
    if side is None:
        return []
    of_answers = _of_limits(finding) + _of_wrong_answers(finding, side, baseline)
    if finding.basis == "quality":
        return of_answers + _of_quality(finding, side)
    of_costs = _of_ties(finding, side, baseline) + _of_costs(finding, side, baseline)
    return _of_counts(finding, side) + of_answers + of_costs


def _of_limits(finding: Finding) -> list[str]:
    """Unequal limits of time need no word, since both runs are held to the shorter."""
    if finding.comparison.limits is None:
        return []
    own, base = finding.comparison.limits
    clauses = []
    if own.gap != base.gap:
        clauses.append(f"its target gap is {100 * own.gap:g}%, against {100 * base.gap:g}%")
    if own.threads != base.threads:
        clauses.append(f"it has {counted(own.threads, 'thread')}, against {base.threads}")
    return clauses


def _of_quality(finding: Finding, side: Side) -> list[str]:
    pairs = finding.pairs
    clauses = []
    own, base = pairs.finished.sum(axis=1)
    if side != Side.ABOVE and own < base:
        runs = counted(len(pairs.instance), "run")
        clauses.append(f"it has an answer in fewer runs ({own:,} of {runs}, against {base:,})")
    gap, base_gap = pairs.means(pairs.gaps)
    if side * (gap - base_gap) < -_LEAST_VISIBLE_GAP:
        where = "further from" if gap > base_gap else "nearer to"
        clauses.append(
            f"it ends {where} the best known solution ({gap:.2%} against {base_gap:.2%})"
        )
    if side != Side.ABOVE and not pairs.is_heuristic[BASELINE]:
        clauses.append("it proves no bound")
    return clauses


def _of_counts(finding: Finding, side: Side) -> list[str]:
    pairs = finding.pairs
    runs = counted(len(pairs.instance), "run")
    # A run that proves infeasibility finishes, though it solves nothing.
    for verb, ended in (("solved", pairs.solved), ("finished", pairs.finished)):
        own, base = ended.sum(axis=1)
        goes_against = own > base if side == Side.ABOVE else own < base
        if goes_against:
            amount = "fewer" if own < base else "more"
            return [f"it {verb} {amount} runs ({own:,} of {runs}, against {base:,})"]
    return []


def _of_ties(finding: Finding, side: Side, baseline: str) -> list[str]:
    """Without its limit, a run that was stopped early might have beaten its partner."""
    own, base = finding.pairs.outlasted.sum(axis=1)
    clauses = []
    if side != Side.ABOVE and base:
        pairs = counted(int(base), "pair")
        clauses.append(f"it went on long after {baseline} was stopped in {pairs}, counted as tied")
    if side != Side.BELOW and own:
        pairs = counted(int(own), "pair")
        clauses.append(f"{baseline} went on long after it was stopped in {pairs}, counted as tied")
    return clauses


def _of_wrong_answers(finding: Finding, side: Side, baseline: str) -> list[str]:
    pairs = finding.pairs
    runs = counted(len(pairs.instance), "run")
    clauses = []
    if side != Side.ABOVE and (wrong := int(pairs.wrong[OWN].sum())):
        clauses.append(f"its answer was wrong in {wrong:,} of {runs}")
    if disputed := int(pairs.disputed.any(axis=0).sum()):
        clauses.append(f"its answer or that of {baseline} is disputed in {disputed:,} of {runs}")
    return clauses


def _of_costs(finding: Finding, side: Side, baseline: str) -> list[str]:
    pairs = finding.pairs
    options = finding.options

    def goes_against(ratio: float) -> bool:
        if not 0 < ratio < math.inf:
            return False
        if side == Side.NEITHER:
            return not lies_within((ratio, ratio), options.margin)
        return side * math.log(ratio) < -_LEAST_VISIBLE_CHANGE

    def times_as_long(subject: str, ratio: float) -> str:
        return f"its {subject} is {ratio:.2f} times that of {baseline}"

    if options.metric == "time":
        total = finding.total_ratio
        return [times_as_long("total time", total)] if goes_against(total) else []

    clauses = []
    if goes_against(finding.total_ratio):
        clauses.append(times_as_long("total work", finding.total_ratio))
    logs = shifted_log(pairs.seconds, options.shift_time)
    wall_ratio = ratio_of_means(logs, options.shift_time, pairs.sample).ratio
    own, base = pairs.means(pairs.seconds)
    if goes_against(wall_ratio):
        clauses.append(times_as_long("wall time", wall_ratio))
    elif base and goes_against(own / base):
        clauses.append(times_as_long("total wall time", own / base))
    return clauses

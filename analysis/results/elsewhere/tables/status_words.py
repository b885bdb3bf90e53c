"""The words in which solvers, modelling tools and scripts say how a run ended."""

import re
from typing import Literal

from analysis.results.elsewhere.tables.headings import squeezed
from trackbench.records import Status

Ending = Status | Literal["unsolved", "stopped"]
"""An unsolved run failed and a stopped one gave up, unless its time shows that it timed out."""

_REACHED = "(reached|exceeded|hit)?"
_FEASIBLE = "(integer)?(feasible|infeasible|nointegersolution|nosolution)?"
_PATTERNS: dict[Ending, str] = {
    "solved": "solved|ok|success(ful)?|finished|opt|optimum|(mip|integer)?optimal(tol|tolerance)?"
    f"|(integer)?optimalsolution(found)?|gaplimit{_REACHED}",
    "time_limit": f"(max)?timelimit{_REACHED}{_FEASIBLE}|timed?out|outoftime|maxtime|tle?|to|t",
    "tick_limit": f"(tick|work|dettime|deterministictime)limit{_REACHED}{_FEASIBLE}",
    "other_limit": f"(other|(total|stall)?node|iteration|solution|sol)limit{_REACHED}{_FEASIBLE}"
    "|maxiter(ations)?",
    "infeasible": "(mip|integer|primal|proven)?infeasible(orunbounded)?|infeas|inforunbd",
    "unbounded": "unbounded",
    "killed": f"killed|crash(ed)?|segfault|abort(ed)?|(user)?interrupt(ed)?|memout|outofmemory|oom"
    f"|mem(ory)?(limit{_REACHED})?",
    "error": "(solver?|numerical|other)?error|fail(ed|ure)?(abort|readerror)?|numeric|wrong",
    "unsolved": "unsolved|notsolved",
    "stopped": "feasible|suboptimal|unknown|stopped|userlimit|limit",
}
"""Each must match the whole word, so that "not optimal" is never taken for "optimal"."""
_ENUMERATION = re.compile(r"^[A-Za-z][\w.]*\.(k(?=[A-Z]))?(?=[A-Za-z])")
"""As in TerminationCondition.optimal, or HighsModelStatus.kOptimal."""

_ANSWERS = {"true": True, "yes": True, "false": False, "no": False}
_LETTERS = {"t": True, "f": False}
"""As R writes them. In place of a time, they are a timeout and a failure."""
_DIGITS = {"1": True, "1.0": True, "0": False, "0.0": False}
_ASKS_IF_SOLVED = re.compile("(is|was)?(found|solved|success|optimal|finished|converged|ok)")
_ASKS_IF_TIMED_OUT = re.compile("(is|was|hit)?(timed?out|timelimit(reached|hit)?)")
_ASKS_IF_FAILED = re.compile("(is|has)?(failed|failure|error|crashed)")


def ending_of(word: str) -> Ending | None:
    letters = squeezed(_ENUMERATION.sub("", word))
    for ending, pattern in _PATTERNS.items():
        if re.fullmatch(pattern, letters):
            return ending
    return None


def ending_under(heading: str, word: str) -> Ending | None:
    """True and False mean what their heading asks. A bare 0 could as well be an exit code."""
    question = squeezed(heading)
    answer = (_ANSWERS | _LETTERS | _DIGITS).get(word.lower())
    if answer is None:
        return ending_of(word)
    if _ASKS_IF_TIMED_OUT.fullmatch(question):
        return "time_limit" if answer else "solved"
    if _ASKS_IF_FAILED.fullmatch(question):
        return "error" if answer else "solved"
    if _ASKS_IF_SOLVED.fullmatch(question) or (question == "status" and word.lower() in _ANSWERS):
        return "solved" if answer else "unsolved"
    return None

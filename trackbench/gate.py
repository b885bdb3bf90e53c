"""`--fail-if`: an exit status by which a verdict stops a CI job. Imports nothing heavy."""

import argparse
import re
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, get_args

from trackbench.errors import ResultsError, suggestion
from trackbench.log import log
from trackbench.text import listed
from trackbench.verdicts import UNDECIDED, Verdict

if TYPE_CHECKING:
    import pandas as pd

GATE_CLOSED = 3

_FLAG = "--fail-if"
_OF_RIVALS = [verdict for verdict in get_args(Verdict) if verdict != "noise"]
_NO_CLEAN_PASS: tuple[Verdict, ...] = ("slower", "fails more", *UNDECIDED)


def parse_with_gate(parser: argparse.ArgumentParser) -> argparse.Namespace:
    """Add the flag, and read the command line. `fail_if` is a list of verdicts, perhaps empty."""
    parser.add_argument(
        _FLAG,
        type=_verdicts,
        action="extend",
        default=[],
        metavar="VERDICTS",
        help=f"exit with {GATE_CLOSED} if any setting gets one of these, as in slower,fails-more",
    )
    return parser.parse_args(_with_verdicts_joined(sys.argv[1:]))


def _names_in(text: str) -> list[str]:
    return [re.sub(r"[-_]", " ", name).strip().lower() for name in text.strip(", ").split(",")]


def _verdicts(text: str) -> list[str]:
    names = _names_in(text)
    for name in names:
        if name not in _OF_RIVALS:
            offer = suggestion(name, _OF_RIVALS)
            raise argparse.ArgumentTypeError(f"there is no verdict {name!r}. {offer}")
    return names


def _with_verdicts_joined(words: Sequence[str]) -> list[str]:
    """Spaces may part the verdicts too. With nargs, argparse would take a folder for one."""
    joined: list[str] = []
    for word in words:
        follows_a_verdict = len(joined) >= 2 and joined[-2] == _FLAG
        if follows_a_verdict and set(_names_in(word)) <= set(_OF_RIVALS):
            joined[-1] = f"{joined[-1].rstrip(',')},{word}"
        else:
            joined.append(word)
    return joined


def closes_gate(
    verdicts: "pd.DataFrame", failing: Sequence[str], blind_spots: Sequence[str] = ()
) -> bool:
    """`verdicts` is the table of `compare_settings`. A pass that shows nothing draws a warning."""
    if not failing:
        return False
    if verdicts.empty or (verdicts["verdict"] == "noise").all():
        raise ResultsError(f"{_FLAG}: nothing was compared, so there is no verdict to test.")
    if hits := _settings_with(verdicts, failing):
        log.error("%s: %s.", _FLAG, listed(hits))
        return True
    if blind_spots:
        raise ResultsError(f"{_FLAG}: this cannot pass, since {'; and '.join(blind_spots)}.")
    if doubts := _settings_with(verdicts, _NO_CLEAN_PASS):
        log.warning(
            "%s lets this pass, since it does not name the verdict: %s.", _FLAG, listed(doubts)
        )
    return False


def _settings_with(verdicts: "pd.DataFrame", wanted: Sequence[str]) -> list[str]:
    chosen = verdicts.loc[verdicts["verdict"].isin(wanted), ["setting", "verdict"]]
    return [f"{setting} ({verdict})" for setting, verdict in chosen.drop_duplicates().to_numpy()]

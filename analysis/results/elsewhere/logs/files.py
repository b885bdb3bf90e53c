"""Finding the logs in a folder, and reading each into the solves that count as runs."""

import logging
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from analysis.results.elsewhere.logs import cplex, gurobi, highs, scip
from analysis.results.elsewhere.logs.solve import (
    Solve,
    UnreadableLogError,
    last_text,
    split_before,
)
from analysis.results.elsewhere.text_files import read_text
from trackbench.errors import InputError, ResultsError
from trackbench.grouping import grouped
from trackbench.log import log
from trackbench.plans import PLAN_FILE

REPORT_ENDING = "_report"
"""A report is written to a folder of this ending, which is never taken for logs."""

_FEWEST_FOR_A_BAR = 100
_READERS: list[tuple[re.Pattern[str], Callable[[str], list[Solve]]]] = [
    (re.compile(reader.SIGN, re.MULTILINE), reader.read) for reader in (cplex, gurobi, scip, highs)
]
_NEVER_LOGS = re.compile(
    r"\.(mps|lp|prm|set|md|rst|html|ipynb|py|tex|svg|png|pdf)(\.(gz|bz2|xz))?$"
)
"""Models are large. Documents may quote a log, and files of parameters look like its beginning."""
_CRASH = re.compile(
    r"^Traceback \(most recent|^Exception in thread|Segmentation fault|core dumped|^Killed$",
    re.MULTILINE,
)
_TEST_SCRIPT = "@01 "
"""The scripts of MIPLIB and SCIP write it before each model, and may put many in one file."""


@dataclass(frozen=True)
class LogFile:
    path: Path
    root: Path
    """The folder that the user named, or the file's own."""


@dataclass(frozen=True)
class Logged:
    file: LogFile
    solve: Solve
    place: str
    """The file, and which of its solves if it has several."""


@dataclass
class Harvest:
    """What became of each file."""

    logged: list[Logged] = field(default_factory=list)
    unreadable: list[str] = field(default_factory=list)
    """Each file with its cause."""
    stillborn: dict[LogFile, str] = field(default_factory=dict)
    """Those that are empty or show only a crash, with which of the two."""
    others: list[LogFile] = field(default_factory=list)
    """No solver that is known wrote them."""
    with_several_solves: list[Path] = field(default_factory=list)


def is_report(folder: Path) -> bool:
    return folder.name.endswith(REPORT_ENDING) and (folder / "report.html").is_file()


def files_in(root: Path) -> Iterator[LogFile]:
    def refuse(error: OSError) -> None:
        raise ResultsError(f"{error.filename}: cannot be read: {error.strerror}.")

    seen = set()
    for directory, subfolders, names in os.walk(root, onerror=refuse, followlinks=True):
        folder = Path(directory)
        if PLAN_FILE in names:
            raise ResultsError(
                f"{root}: is not a results folder (it has no {PLAN_FILE}), but {folder} is."
            )
        real = folder.resolve()
        if real in seen or is_report(folder):
            subfolders.clear()
            continue
        seen.add(real)
        subfolders[:] = sorted(name for name in subfolders if not name.startswith("."))
        yield from (LogFile(folder / name, root) for name in sorted(names) if name[0] != ".")


def is_log(text: str) -> bool:
    return any(sign.search(text) for sign, _ in _READERS)


def may_be_log(path: Path) -> bool:
    return not _NEVER_LOGS.search(path.name) and path.is_file()


def read_files(files: list[LogFile]) -> Harvest:
    harvest = Harvest()
    for file in _with_progress(files):
        if not may_be_log(file.path):
            harvest.others.append(file)
            continue
        try:
            _read_file(file, read_text(file.path), harvest)
        except InputError as error:
            harvest.unreadable.append(str(error).removesuffix("."))
    return harvest


def _with_progress(files: list[LogFile]) -> Iterable[LogFile]:
    is_watched = sys.stderr.isatty() and log.isEnabledFor(logging.INFO)
    if not is_watched or len(files) < _FEWEST_FOR_A_BAR:
        return files
    from rich.console import Console
    from rich.progress import track

    return track(files, "Reading logs", console=Console(stderr=True), transient=True)


def _read_file(file: LogFile, text: str, harvest: Harvest) -> None:
    if not text.strip():
        harvest.stillborn[file] = "is empty"
        return
    if not is_log(text):
        if _CRASH.search(text):
            harvest.stillborn[file] = "shows only a crash"
        else:
            harvest.others.append(file)
        return
    solves = []
    for part in split_before(_TEST_SCRIPT, _without_trailing_spaces(text)):
        try:
            solves += _solves_in(part)
        except UnreadableLogError as error:
            harvest.unreadable.append(f"{file.path}: {error}")
    solves = _with_continuations_joined(solves)
    runs = [_the_one_that_counts(alike) for alike in _alike(solves)]
    if len(runs) < len(solves):
        harvest.with_several_solves.append(file.path)
    for number, solve in enumerate(runs, start=1):
        place = str(file.path) if len(runs) == 1 else f"{file.path}, solve {number}"
        harvest.logged.append(Logged(file, solve, place))


def _without_trailing_spaces(text: str) -> str:
    """Terminals and editors add or remove them, and the readers match the ends of lines."""
    return "\n".join(line.rstrip() for line in text.split("\n"))


def _solves_in(text: str) -> list[Solve]:
    solves = [solve for sign, read in _READERS if sign.search(text) for solve in read(text)]
    if model := last_text(rf"\A{_TEST_SCRIPT}(\S+)", text):
        if not solves:
            raise UnreadableLogError(f"no solver wrote anything for {model}")
        for solve in solves:
            solve.model = solve.model or model
    return solves


def _with_continuations_joined(solves: list[Solve]) -> list[Solve]:
    """A second call to a solver reports only its own time, which is 0 if the first finished."""
    joined: list[Solve] = []
    for solve in solves:
        if solve.continues and joined:
            earlier = joined.pop()
            if solve.time is not None and earlier.time is not None:
                solve.time += earlier.time
            if solve.ticks is not None and earlier.ticks is not None:
                solve.ticks += earlier.ticks
            if solve.time_limit is not None and earlier.status == "time_limit":
                solve.time_limit += earlier.time_limit or 0.0
        joined.append(solve)
    return joined


def _alike(solves: list[Solve]) -> list[list[Solve]]:
    """Solves are runs of their own only if they differ in their model, parameters or seed."""
    if not all(solve.model for solve in solves):
        return grouped(solves, lambda solve: solve.seed)
    return grouped(solves, lambda solve: (solve.model, solve.seed, solve.signature))


def _the_one_that_counts(solves: list[Solve]) -> Solve:
    """The last, since solvers append to an old log. An LP beside a MIP only serves that MIP."""
    mips = [solve for solve in solves if solve.is_mip]
    return (mips or solves)[-1]

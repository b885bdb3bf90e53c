"""Telling tables from logs by their content, and handing each to its reader."""

from pathlib import Path

from analysis.results.elsewhere.batch import Batch
from analysis.results.elsewhere.hints import Hints
from analysis.results.elsewhere.logs.files import LogFile, files_in, is_log, may_be_log
from analysis.results.elsewhere.logs.reading import read_logs
from analysis.results.elsewhere.results import ForeignResults, results_of_batch
from analysis.results.elsewhere.tables.grids import WORKBOOK_ENDINGS
from analysis.results.elsewhere.tables.reading import read_tables
from analysis.results.elsewhere.text_files import read_text
from trackbench.activity import activities_in_words
from trackbench.errors import InputError, ResultsError
from trackbench.files import matching_paths
from trackbench.grouping import grouped
from trackbench.plans import PLAN_FILE

_TABLE_ENDINGS = (".csv", ".tsv", *WORKBOOK_ENDINGS)
_PARTS_OF_A_RESULTS_FOLDER = ("runs", "logs", "machines")


def are_from_elsewhere(paths: list[Path]) -> bool:
    """False for results folders, even if they are damaged or have only been begun."""
    ours = [path for path in paths if _is_results_folder(path)]
    foreign = [path for path in paths if path not in ours and path.exists()]
    if ours and foreign:
        raise ResultsError(
            f"{foreign[0]}: is not a results folder, so it cannot be pooled with {ours[0]}. "
            "To judge them together, give that folder's runs.csv in its place."
        )
    return not ours


def _is_results_folder(path: Path) -> bool:
    if not path.is_dir():
        return False
    has_our_parts = all((path / part).is_dir() for part in _PARTS_OF_A_RESULTS_FOLDER)
    return (path / PLAN_FILE).exists() or has_our_parts or bool(activities_in_words(path))


def load_foreign(given: list[Path], hints: Hints) -> ForeignResults:
    paths = _existing(given)
    logs, tables = _logs_and_tables(paths)
    batches = []
    if tables:
        batches.append(read_tables(tables, hints, has_company=len(paths) > 1))
    elif hints.columns or hints.statuses:
        flag = "--columns" if hints.columns else "--statuses"
        raise ResultsError(f"{flag}: goes with a table of runs, and {paths[0]} is none.")
    if logs:
        batches.append(read_logs(logs, hints.time_limit))
    return results_of_batch(Batch.of_all(batches), paths, hints.time_limit)


def results_of_table(text: str, name: Path, hints: Hints) -> ForeignResults:
    """`name` stands for the text in messages."""
    batch = read_tables({name: text}, hints, has_company=False)
    return results_of_batch(batch, [name], hints.time_limit)


def _existing(given: list[Path]) -> list[Path]:
    """Expand patterns, as Windows' shells do not. What is named twice counts once."""
    by_real_path: dict[Path, Path] = {}
    for pattern in given:
        matches = matching_paths(str(pattern))
        if not matches:
            raise ResultsError(f"{pattern}: no such folder or file.")
        for path in matches:
            by_real_path.setdefault(path.resolve(), path)
    if not by_real_path:
        raise ResultsError("Give a results folder, a table of runs or a folder of logs.")
    return list(by_real_path.values())


def _logs_and_tables(paths: list[Path]) -> tuple[list[LogFile], dict[Path, str | None]]:
    """A table comes with its text, unless it is a workbook."""
    logs: list[LogFile] = []
    tables: dict[Path, str | None] = {}
    for path in paths:
        if path.is_dir():
            logs += _files_of_folder(path)
    files = [path for path in paths if not path.is_dir()]
    log_endings = {
        alike[0].suffix
        for alike in grouped(files, lambda file: file.suffix)
        if any(map(_holds_a_log, alike))
    }
    for file in files:
        if file.suffix in log_endings:  # An empty or damaged log belongs with the other logs.
            logs.append(LogFile(file, file.parent))
        elif file.suffix.lower() in WORKBOOK_ENDINGS:
            tables[file] = None
        else:
            tables[file] = _text_of(file)
    return logs, tables


def _files_of_folder(folder: Path) -> list[LogFile]:
    files = list(files_in(folder))
    if any(_holds_a_log(file.path) for file in files):
        return files
    message = (
        f"{folder}: is not a results folder (it has no {PLAN_FILE}), and holds no log of CPLEX, "
        "Gurobi, SCIP or HiGHS."
    )
    for file in files:
        if file.path.suffix.lower() in _TABLE_ENDINGS:
            raise ResultsError(f"{message} Name its tables themselves, such as {file.path}.")
    raise ResultsError(message)


def _holds_a_log(path: Path) -> bool:
    if path.suffix.lower() in _TABLE_ENDINGS or not may_be_log(path):
        return False
    try:
        return is_log(read_text(path))
    except InputError:
        return False


def _text_of(path: Path) -> str:
    try:
        return read_text(path)
    except InputError as error:
        raise ResultsError(str(error)) from None

"""Runs from anywhere: a CSV file with a row a run. docs/statistics.md gives its columns."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from itertools import islice, zip_longest
from pathlib import Path
from typing import Literal

from analysis.results.audit import audit_warnings
from analysis.results.elsewhere.csv_audit import flag_wrong_answers, unaudited_runs
from analysis.results.elsewhere.csv_replicates import number_replicates
from analysis.results.folder import Folder, InstanceFacts, MachineFacts, SettingFacts
from analysis.results.frames import runs_frame
from analysis.results.run import CsvRun
from analysis.results.runs import Results
from trackbench.errors import InputError, ResultsError
from trackbench.files import decode, read_bytes
from trackbench.records import FAILED, Status
from trackbench.text import counted, k_in_words, listed

_MOST_BYTES = 200_000_000
_REQUIRED = ("instance", "setting", "time", "status")
_WHOLE = ("replicate", "window", "k", "nodes")
_FRACTIONAL = ("time", "prepare_time", "ticks", "gap", "objective", "bound")
_INFINITE = 1e19
"""Solvers write 1e20, 1e75 or 1e100 for an objective or a bound that they do not have."""
_BLANKS = ("", "-", "na", "n/a", "#n/a", "nan", "null", "none")
_OTHER_WORDS: dict[Status, str] = {
    "solved": "optimal ok success finished",
    "time_limit": "timeout timedout",
    "tick_limit": "",
    "other_limit": "nodelimit",
    "infeasible": "",
    "unbounded": "",
    "killed": "crash crashed memout outofmemory",
    "error": "failed fail failure",
}
_STATUS_OF = {
    word: status
    for status, others in _OTHER_WORDS.items()
    for word in (status.replace("_", ""), *others.split())
}
# A file does not say how far its windows overlap, so they are taken to do so as the paper's.
_PAPER_STEP = 20
_PAPER_DAYS = 150


def load_csv(path: Path) -> Results:
    try:
        text = decode(read_bytes(path, _MOST_BYTES), path)
    except InputError as error:
        raise ResultsError(str(error)) from None
    return results_of_csv(text, path)


def results_of_csv(text: str, path: Path) -> Results:
    """`path` names the text in messages."""
    lines, delimiter = _lines(text, path)
    has_commas = _has_decimal_commas(lines.values(), delimiter)
    by_line = {n: _Line(cells, f"{path}, line {n}", has_commas).run() for n, cells in lines.items()}
    runs = list(by_line.values())
    _name_apart_by_k(runs)
    is_ours = all({"run_id", "bound_conflict"} <= cells.keys() for cells in lines.values())
    number_replicates(by_line, path, is_ours=is_ours)
    flag_wrong_answers(runs, is_ours=is_ours)

    settings = {
        name: SettingFacts(name=name, key=name, control=is_ours and name == "control")
        for name in dict.fromkeys(run.setting for run in runs)
    }
    instances = {
        name: InstanceFacts(name=name, content=name, folder=path)
        for name in dict.fromkeys(run.instance for run in runs)
    }
    machines = {
        name: MachineFacts(id=name, label=name)
        for name in dict.fromkeys(run.machine_id for run in runs)
    }
    for run in runs:
        run.block_size = len(settings)
    frame = runs_frame(runs, {name: name for name in machines}, settings, instances)
    warnings = audit_warnings(frame, planned=0)
    if unaudited := unaudited_runs(runs):
        warnings.append(
            f"{counted(len(unaudited), 'solved run')} gave no objective, and so could NOT BE "
            f"AUDITED against the others (first: {unaudited[0].run_id})."
        )
    folder = Folder(path=path, name=path.stem, settings=list(settings.values()), machines=machines)
    return Results(
        folders=[folder],
        settings=settings,
        instances=instances,
        machines=machines,
        runs=frame,
        warnings=warnings,
        ks=list(dict.fromkeys(run.k for run in runs)),
    )


def _lines(text: str, path: Path) -> tuple[dict[int, dict[str, str]], str]:
    """The cells of each line below the header, by column, and the delimiter."""
    nearest: set[str] = set()
    for delimiter in ",;\t|":
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            for cells in islice(reader, 20):
                header = [re.sub(r"\W+", "_", cell.strip().lower()) for cell in cells]
                nearest = max(nearest, set(header) & set(_REQUIRED), key=len)
                if len(nearest) == len(_REQUIRED):
                    numbered = ((reader.line_num, row) for row in reader)
                    body = {number: row for number, row in numbered if "".join(row).strip()}
                    return _by_column(header, body, path), delimiter
        except csv.Error as error:
            raise ResultsError(f"{path}, line {reader.line_num}: {error}.") from None
    missing = listed(name for name in _REQUIRED if name not in nearest)
    raise ResultsError(f"{path}: a file of runs needs a header row, and this one lacks: {missing}.")


def _by_column(
    header: list[str], body: dict[int, list[str]], path: Path
) -> dict[int, dict[str, str]]:
    for name in (*_REQUIRED, *_WHOLE, *_FRACTIONAL, "seed", "sense"):
        if header.count(name) > 1:
            raise ResultsError(f"{path}: has two columns named {name}.")
    for number, row in body.items():
        if "".join(row[len(header) :]).strip():
            raise ResultsError(f"{path}, line {number}: has more cells than the header.")
    if not body:
        raise ResultsError(f"{path}: holds no run below its header.")
    return {
        n: dict(zip_longest(header, map(str.strip, row), fillvalue="")) for n, row in body.items()
    }


def _has_decimal_commas(lines: Iterable[dict[str, str]], delimiter: str) -> bool:
    """1,234 may be a thousand, so something else in the file must settle it."""
    numbers = " ".join(cells.get(name, "") for cells in lines for name in _FRACTIONAL)
    is_settled = delimiter == ";" or re.search(r",(?!\d{3}\b)|\b0,", numbers)
    return bool(is_settled) and "." not in numbers


@dataclass(frozen=True)
class _Line:
    cells: dict[str, str]
    place: str
    has_decimal_commas: bool

    def run(self) -> CsvRun:
        for name in ("instance", "setting", "status"):
            if not self.cells[name]:
                raise ResultsError(f"{self.place}: has no {name}.")
        seed = self._text("seed")
        run = CsvRun(
            status=self._status(),
            number=self._whole("replicate"),
            window=self._whole("window"),
            k=self._whole("k"),
            nodes=self._whole("nodes"),
            time=self._number("time"),
            prepare_time=self._number("prepare_time") or 0.0,
            ticks=self._number("ticks"),
            gap=self._number("gap"),
            objective=self._number("objective"),
            bound=self._number("bound"),
            band=self._band(),
            instance=self.cells["instance"],
            setting=self.cells["setting"],
            machine_id=self._text("machine") or "one machine",
            run_id=self.place,
            seed_name="" if seed.lower() in _BLANKS else seed,
            sense=self._sense(),
            verified=self._text("verified").lower() in ("true", "yes", "1"),
        )
        if run.time is None and run.status not in FAILED:
            raise ResultsError(f"{self.place}: has no time, which only a failed run may lack.")
        if run.status == "solved" and (run.gap or 0) > 1:
            written = self.cells["gap"]
            raise ResultsError(
                f"{self.place}: gap: must be a fraction (5% is 0.05), not {written}."
            )
        run.has_no_solution = (
            run.objective is None and self._text("objective").lower() not in _BLANKS
        )
        if run.window is not None:
            run.first_day = run.window * _PAPER_STEP
            run.end_day = run.first_day + _PAPER_DAYS
        return run

    def _text(self, name: str) -> str:
        return self.cells.get(name, "")

    def _status(self) -> Status:
        written = self.cells["status"]
        status = _STATUS_OF.get(re.sub(r"[\W_]", "", written.lower()))
        if status is None:
            known = listed(_OTHER_WORDS)
            raise ResultsError(f"{self.place}: unknown status {written!r}. Choose from: {known}.")
        return status

    def _sense(self) -> Literal[1, -1] | None:
        """None for any other word, such as MiniZinc's "satisfy"."""
        word = self._text("sense").lower()
        if word.startswith("min") or word == "1":
            return 1
        if word.startswith("max") or word == "-1":
            return -1
        return None

    def _band(self) -> float | None:
        """Another table may mean something else by this heading, so it is never refused."""
        cell = self._text("band")
        is_number = re.fullmatch(r"\d*[.,]?\d+(e-\d+)?", cell, re.IGNORECASE)
        return float(cell.replace(",", ".", 1)) if is_number else None

    def _number(self, name: str) -> float | None:
        cell = self._text(name)
        if cell.lower() in _BLANKS:
            return None
        text = cell.replace(",", ".") if self.has_decimal_commas else cell
        is_percent = name == "gap" and "%" in cell
        try:
            value = float(text.removesuffix("%")) / 100 if is_percent else float(text)
        except ValueError:
            raise ResultsError(f"{self.place}: {name}: {cell!r} is not a plain number.") from None
        if abs(value) >= _INFINITE and name in ("gap", "objective", "bound"):
            return None
        if not (0 <= value < 1e15 or name in ("objective", "bound")):
            raise ResultsError(f"{self.place}: {name}: must be a number from 0 up, not {cell}.")
        return value

    def _whole(self, name: str) -> int | None:
        value = self._number(name)
        if value is not None and not value.is_integer():
            written = self.cells[name]
            raise ResultsError(f"{self.place}: {name}: must be a whole number, not {written}.")
        return None if value is None else int(value)


def _name_apart_by_k(runs: Collection[CsvRun]) -> None:
    """One name at two K is two instances."""
    uses = Counter(instance for instance, _ in {(run.instance, run.k) for run in runs})
    for run in runs:
        if uses[run.instance] > 1:
            run.instance += f" at {k_in_words(run.k)}"

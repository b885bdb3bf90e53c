"""Runs from anywhere: a CSV file with a row a run. docs/statistics.md gives its columns."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterable
from itertools import islice, zip_longest
from pathlib import Path
from typing import Any

from analysis.results.audit import audit_warnings
from analysis.results.csv_audit import flag_wrong_answers, unaudited_runs
from analysis.results.csv_replicates import number_replicates
from analysis.results.folder import Folder, InstanceFacts, SettingFacts
from analysis.results.runs import Results, runs_frame
from trackbench.errors import InputError, ResultsError
from trackbench.files import decode, read_bytes
from trackbench.records import FAILED
from trackbench.text import counted, listed

_MOST_BYTES = 200_000_000
_REQUIRED = ("instance", "setting", "time", "status")
_WHOLE = ("replicate", "window", "k", "nodes")
_FRACTIONAL = ("time", "prepare_time", "ticks", "gap", "objective", "bound")
_INFINITE = 1e19
"""Solvers write 1e20, 1e75 or 1e100 for an objective or a bound that they do not have."""
_BLANKS = ("", "-", "na", "n/a", "#n/a", "nan", "null", "none")
_STATUSES = {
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
    for status, others in _STATUSES.items()
    for word in (status.replace("_", ""), *others.split())
}
_PAPER_STEP, _PAPER_DAYS = 20, 150
"""A file does not say how far its windows overlap, so they are taken to do so as the paper's."""


def load_csv(path: Path) -> Results:
    try:
        lines, delimiter = _lines(decode(read_bytes(path, _MOST_BYTES), path), path)
    except InputError as error:
        raise ResultsError(str(error)) from None
    has_comma = _has_decimal_commas(lines.values(), delimiter)
    rows = {n: _run(cells, f"{path}, line {n}", has_comma) for n, cells in lines.items()}
    _name_apart_by_k(rows.values())
    is_ours = all({"run_id", "bound_conflict"} <= cells.keys() for cells in lines.values())
    number_replicates(rows, path, is_ours=is_ours)
    flag_wrong_answers(rows.values(), is_ours=is_ours)

    names = list(dict.fromkeys(row["setting"] for row in rows.values()))
    limits = dict.fromkeys(("time", "ticks", "gap", "threads"))
    settings = {
        name: SettingFacts(name, name, "", "", "", {}, limits, is_ours and name == "control", {})
        for name in names
    }
    instances = {
        row["instance"]: InstanceFacts(row["instance"], row["instance"], {}, {}, path)
        for row in rows.values()
    }
    machines = {row["machine_id"]: {"label": row["machine_id"]} for row in rows.values()}
    named = [row | {"block_size": len(names)} for row in rows.values()]
    runs = runs_frame(named, {label: label for label in machines}, settings, instances)
    warnings = audit_warnings(runs, planned=0)
    if unaudited := unaudited_runs(named):
        warnings.append(
            f"{counted(len(unaudited), 'solved run')} gave no objective, and so could NOT BE "
            f"AUDITED against the others (first: {unaudited[0]['run_id']})."
        )
    folder = Folder(path, path.stem, "", None, 1, [*settings.values()], [], machines, [])
    ks = list(dict.fromkeys(row["k"] for row in named))
    return Results([folder], settings, instances, machines, runs, warnings, ks)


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


def _run(cells: dict[str, str], place: str, has_comma: bool) -> dict[str, Any]:
    for name in ("instance", "setting", "status"):
        if not cells[name]:
            raise ResultsError(f"{place}: has no {name}.")
    status = _STATUS_OF.get(re.sub(r"[\W_]", "", cells["status"].lower()))
    if status is None:
        known = listed(_STATUSES)
        raise ResultsError(f"{place}: unknown status {cells['status']!r}. Choose from: {known}.")
    run: dict[str, Any] = {
        name: _number(cells.get(name, ""), name, place, has_comma) for name in _WHOLE + _FRACTIONAL
    }
    if run["time"] is None and status not in FAILED:
        raise ResultsError(f"{place}: has no time, which only a failed run may lack.")
    if status == "solved" and (run["gap"] or 0) > 1:
        raise ResultsError(f"{place}: gap: must be a fraction (5% is 0.05), not {cells['gap']}.")
    if run["window"] is not None:
        run["first_day"] = run["window"] * _PAPER_STEP
        run["end_day"] = run["first_day"] + _PAPER_DAYS
    seed, objective = cells.get("seed", ""), cells.get("objective", "")
    band = None
    if re.fullmatch(r"\d*[.,]?\d+(e-\d+)?", cells.get("band", ""), re.IGNORECASE):
        band = float(cells["band"].replace(",", ".", 1))
    return run | {
        "seed_name": "" if seed.lower() in _BLANKS else seed,
        "sense": _sense(cells.get("sense", "")),
        "has_no_solution": run["objective"] is None and objective.lower() not in _BLANKS,
        "verified": cells.get("verified", "").lower() in ("true", "yes", "1"),
        "band": band,
        **{name: cells[name] for name in ("instance", "setting")},
        **{"status": status, "prepare_time": run["prepare_time"] or 0.0, "run_id": place},
        **{"model": "", "solver": "", "machine_id": cells.get("machine") or "one machine"},
    }


def _sense(cell: str) -> int | None:
    """None for any other word, such as MiniZinc's "satisfy"."""
    word = cell.lower()
    if word.startswith("min") or word == "1":
        return 1
    if word.startswith("max") or word == "-1":
        return -1
    return None


def _number(cell: str, name: str, place: str, has_comma: bool) -> float | None:
    if cell.lower() in _BLANKS:
        return None
    text, is_percent = cell.replace(",", ".") if has_comma else cell, name == "gap" and "%" in cell
    try:
        value = float(text.removesuffix("%")) / 100 if is_percent else float(text)
    except ValueError:
        raise ResultsError(f"{place}: {name}: {cell!r} is not a plain number.") from None
    if abs(value) >= _INFINITE and name in ("gap", "objective", "bound"):
        return None
    if not (0 <= value < 1e15 or name in ("objective", "bound")):
        raise ResultsError(f"{place}: {name}: must be a number from 0 up, not {cell}.")
    if name in _WHOLE and not value.is_integer():
        raise ResultsError(f"{place}: {name}: must be a whole number, not {cell}.")
    return int(value) if name in _WHOLE else value


def _name_apart_by_k(rows: Collection[dict[str, Any]]) -> None:
    """One name at two K is two instances."""
    uses = Counter(instance for instance, _ in {(row["instance"], row["k"]) for row in rows})
    for row in rows:
        if uses[row["instance"]] > 1:
            row["instance"] += f" at K={row['k'] or 'none'}"

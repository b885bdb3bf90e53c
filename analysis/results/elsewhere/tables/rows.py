"""One run of a table, from its cells. docs/other-runs.md gives the columns."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, get_args

from analysis.results.elsewhere.hints import FRACTIONAL, Hints
from analysis.results.elsewhere.run import INFINITE, ONE_MACHINE, ForeignRun
from analysis.results.elsewhere.tables.headings import seconds_a_unit
from analysis.results.elsewhere.tables.status_words import Ending, ending_of, ending_under
from trackbench.errors import ResultsError
from trackbench.records import FINISHED, Status
from trackbench.text import listed

BLANKS = ("", "-", "--", "\N{EN DASH}", "\N{EM DASH}", "na", "n/a", "#n/a", "nan", "null", "none")

_ENDLESS = ("inf", "+inf", "infinity", "\N{INFINITY}")
_LARGEST = 1e15
# A file does not say how far its windows overlap, so they are taken to do so as the paper's.
_PAPER_STEP = 20
_PAPER_DAYS = 150


@dataclass(frozen=True)
class Row:
    """What a table says of one run. Both dictionaries are by our names for the columns."""

    cells: dict[str, str]
    headings: dict[str, str]
    place: str


def runs_of(rows: list[Row], delimiter: str, hints: Hints) -> list[ForeignRun]:
    has_decimal_commas = _has_decimal_commas(rows, delimiter)
    return [_RowReader(row, has_decimal_commas, hints).run() for row in rows]


def _has_decimal_commas(rows: Iterable[Row], delimiter: str) -> bool:
    """1,234 may be a thousand, so something else in the file must settle it."""
    cells = (row.cells.get(name, "") for row in rows for name in FRACTIONAL)
    numbers = " ".join(cell for cell in cells if re.search(r"\d", cell))
    is_settled = delimiter == ";" or re.search(r",(?!\d{3}\b)|\b0,", numbers)
    return bool(is_settled) and "." not in numbers


@dataclass(frozen=True)
class _RowReader:
    row: Row
    has_decimal_commas: bool
    hints: Hints

    def run(self) -> ForeignRun:
        for name in ("instance", "setting"):
            if not self._text(name):
                raise self._fault(f"has no {name}.")
        run = ForeignRun(
            status="solved",
            number=self._whole("replicate"),
            window=self._whole("window"),
            k=self._whole("k"),
            nodes=self._whole("nodes"),
            time=self._time(),
            own_time_limit=self._time_limit(),
            prepare_time=self._seconds("prepare_time") or 0.0,
            ticks=self._number("ticks"),
            gap=self._number("gap"),
            objective=self._number("objective"),
            bound=self._number("bound"),
            band=self._band(),
            instance=self._text("instance"),
            setting=self._text("setting"),
            machine_id=self._text("machine") or ONE_MACHINE,
            run_id=self.row.place,
            seed_name="" if self._is_blank("seed") else self._text("seed"),
            sense=self._sense(),
            verified=self._text("verified").lower() in ("true", "yes", "1"),
        )
        self._set_status(run)
        if run.status == "solved" and run.status_from == "word" and (run.gap or 0) > 1:
            raise self._fault(f"gap: must be a fraction (5% is 0.05), not {self._text('gap')}.")
        run.has_no_solution = run.objective is None and not self._is_blank("objective")
        if run.window is not None:
            run.first_day = run.window * _PAPER_STEP
            run.end_day = run.first_day + _PAPER_DAYS
        return run

    def _fault(self, cause: str) -> ResultsError:
        return ResultsError(f"{self.row.place}: {cause}")

    def _text(self, name: str) -> str:
        return self.row.cells.get(name, "")

    def _is_blank(self, name: str) -> bool:
        return self._text(name).lower() in BLANKS

    def _set_status(self, run: ForeignRun) -> None:
        has_limit = run.own_time_limit is not None or self.hints.time_limit is not None
        ending = self._stated_ending(has_limit) or self._ending_in_place_of_time()
        if ending is None and run.time is None:
            run.status = "time_limit"
            run.status_from = "blank"
        elif ending is None and "status" in self.row.cells:
            raise self._fault("has no status.")
        elif ending is None:
            run.status_from = "time"
        elif ending == "unsolved":
            run.status = "error"
            run.status_from = "vague word"
            run.cause = "Its table says that it was not solved."
        elif ending == "stopped":
            run.status = "other_limit"
            run.status_from = "vague word"
        else:
            run.status = ending
        if run.status in FINISHED and self._text("time").startswith(">"):
            raise self._fault(f"finished, yet its time is {self._text('time')}.")

    def _stated_ending(self, has_limit: bool) -> Ending | None:
        word = self._text("status")
        if given := self.hints.statuses.get(word.lower()):
            return given
        if self._is_blank("status"):
            return None
        ending = ending_under(self.row.headings["status"], word)
        # "Feasible" is a heuristic's success and a solver's timeout. A limit implies the second.
        if ending is None or (ending == "stopped" and not has_limit):
            raise self._fault(
                f"unknown status {word!r}. Say what it means, as in --statuses "
                f"'{word}=time_limit'. Choose from: {listed(get_args(Status))}."
            )
        return ending

    def _ending_in_place_of_time(self) -> Ending | None:
        cell = self._text("time").lower()
        if cell in self.hints.statuses:
            return self.hints.statuses[cell]
        if cell.startswith(">") or cell in _ENDLESS:
            return "time_limit"
        return None if re.match(r"\d", cell) else ending_of(cell)

    def _time(self) -> float | None:
        if self._text("time").startswith(">") or not self._ending_in_place_of_time():
            return self._seconds("time")
        return None

    def _time_limit(self) -> float | None:
        """Solvers write infinity, 1e75 or 0 where there is none."""
        return self._seconds("time_limit") or None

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

    def _seconds(self, name: str) -> float | None:
        value = self._number(name)
        if value is None:
            return None
        heading = self.row.headings[name]
        unit = seconds_a_unit(heading)
        if unit is None:
            raise self._fault(
                f"{heading!r} may be in minutes, or a minimum. Head it with (minutes) or (s)."
            )
        return value * unit

    def _number(self, name: str) -> float | None:
        if self._is_blank(name):
            return None
        cell = self._text(name)
        text = cell.replace("\N{MINUS SIGN}", "-")
        if self.has_decimal_commas:
            text = text.replace(",", ".")
        is_percent = name == "gap" and "%" in cell + self.row.headings[name]
        if is_percent:
            text = text.removesuffix("%")
        if name == "time":
            text = text.removeprefix(">")
        try:
            value = float(text) / 100 if is_percent else float(text)
        except ValueError:
            raise self._fault(f"{name}: {cell!r} is not a plain number.") from None
        if abs(value) >= INFINITE and name in ("gap", "objective", "bound", "time_limit"):
            return None
        if not (0 <= value < _LARGEST or name in ("objective", "bound")):
            raise self._fault(f"{name}: must be a number from 0 up, not {cell}.")
        return value

    def _whole(self, name: str) -> int | None:
        value = self._number(name)
        if value is not None and not value.is_integer():
            raise self._fault(f"{name}: must be a whole number, not {self._text(name)}.")
        return None if value is None else int(value)

"""A CSV, TSV, xlsx or Parquet file as rows of cells, before any meaning is given to them."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import islice
from pathlib import Path

from instances.prices.dates import looks_like_date
from trackbench.errors import InputError, suggestion
from trackbench.files import decode

MOST_BYTES = 200_000_000
MOST_CELLS = 10_000_000

Cell = str | float
"""Text, trimmed, or a number that the file itself stores as one."""


@dataclass(frozen=True)
class Row:
    number: int
    cells: list[Cell]

    def __getitem__(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Grid:
    path: Path
    rows: list[Row]
    """The rows that are not blank, without their trailing blank cells."""


def read_grid(data: bytes, path: Path, sheet: str | None) -> Grid:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: is an old or protected Excel file; save it as .xlsx or CSV.")
    if not data.startswith((b"PK\x03\x04", b"PAR1")):
        return _grid(path, _delimited(decode(data, path), path))
    kind = "Parquet" if data.startswith(b"PAR1") else "xlsx"
    try:
        rows = _parquet(data, path) if kind == "Parquet" else _workbook(data, path, sheet)
        return _grid(path, enumerate(rows, start=1))
    except InputError:
        raise
    except Exception as error:  # Neither library has one exception for a damaged file.
        raise InputError(f"{path}: cannot be read as {kind}: {error}") from None


def _grid(path: Path, numbered: Iterable[tuple[int, Sequence[object]]]) -> Grid:
    rows, count = [], 0
    for number, values in numbered:
        count += len(values)
        _refuse_beyond_limit(count, path)
        cells = [_cell(value) for value in values]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            rows.append(Row(number, cells))
    if not rows:
        raise InputError(f"{path}: is empty.")
    return Grid(path, rows)


def _refuse_beyond_limit(cells: int, path: Path) -> None:
    if cells > MOST_CELLS:
        raise InputError(f"{path}: has more than the limit of {MOST_CELLS:,} cells.")


def _cell(value: object) -> Cell:
    if isinstance(value, str):
        text = value.strip().strip("\u200b\ufeff")
        return text[2:-1] if text.startswith('="') and text.endswith('"') else text
    if value is None or value != value:
        return ""
    if isinstance(value, date):
        return value.isoformat()[:10]
    return float(value) if isinstance(value, int | float) else str(value)


def _delimited(text: str, path: Path) -> Iterator[tuple[int, list[str]]]:
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    separator = declared[1] if declared else _separator(text)
    _refuse_beyond_limit(text.count(separator) if separator != " " else 0, path)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    row = 1
    try:
        for cells in reader:
            yield row, cells
            row = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, row {row}: a quotation mark is not closed ({error}).") from None


def _separator(text: str) -> str:
    """The separator that sets a date apart in most rows. Decimal commas fool a plain count."""
    lines = [line[:2000] for line in text[:2_000_000].split("\n", 200)[:200]]

    def merit(separator: str) -> tuple[int, int]:
        rows = [next(csv.reader([line], delimiter=separator), []) for line in lines]
        split = [row for row in rows if len(row) > 1]
        return sum(any(looks_like_date(cell.strip()) for cell in row) for row in split), len(split)

    best = max("\t;|,", key=merit)
    return best if merit(best)[1] > 1 else " "


def _workbook(data: bytes, path: Path, sheet: str | None) -> Iterator[Sequence[object]]:
    import openpyxl

    if (
        sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
        > 5 * MOST_BYTES
    ):
        raise InputError(f"{path}: unpacks to more than the limit of {5 * MOST_BYTES // 10**6} MB.")
    with warnings.catch_warnings(action="ignore"):  # About styles, which are not read.
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    pages = {page.title: page for page in book.worksheets}
    for page in pages.values():
        page.reset_dimensions()  # Some programs declare a wrong size.
    if sheet is None:
        dated = [name for name, page in pages.items() if _holds_dates(page.values)] or [*pages][:1]
        if len(dated) > 1:
            raise InputError(f"{path}: has several sheets ({', '.join(dated)}); choose --sheet.")
        sheet = dated[0]
    if sheet not in pages:
        raise InputError(f"{path}: has no sheet {sheet!r}. {suggestion(sheet, pages)}")
    yield from pages[sheet].values


def _holds_dates(rows: Iterable[Sequence[object]]) -> bool:
    return sum(any(looks_like_date(_cell(value)) for value in row) for row in islice(rows, 100)) > 2


def _parquet(data: bytes, path: Path) -> Iterator[Sequence[object]]:
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(io.BytesIO(data))
    _refuse_beyond_limit(file.metadata.num_rows * file.metadata.num_columns, path)
    frame = file.read().to_pandas()
    if frame.index.dtype.kind != "i" or frame.index.name:
        frame = frame.reset_index()
    for level in range(frame.columns.nlevels):
        yield [str(name) for name in frame.columns.get_level_values(level)]
    yield from frame.astype(object).where(frame.notna(), None).itertuples(index=False)

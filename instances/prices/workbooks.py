"""Workbooks, Parquet files and DataFrames as grids."""

import io
import warnings
import zipfile
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from typing import Any

from instances.prices import account
from instances.prices.dates import looks_like_date
from instances.prices.grid import Grid, refuse_beyond_limit
from trackbench.errors import InputError, suggestion
from trackbench.text import listed

MOST_UNPACKED = 1_000_000_000

_Sheets = dict[str, Callable[[], Iterable[Sequence[object]]]]


def workbook_grids(
    data: bytes, source: str, stem: str, sheet: str | None
) -> tuple[Grid, list[Callable[[], Grid]]]:
    """The sheet to be read and, in case the index is on one of them, a way to read the others."""
    sheets = _xlsx_sheets(data, source) if b"xl/workbook.xml" in data else _other_sheets(data)

    def grid(name: str, most_rows: int | None = None) -> Grid:
        place = f"{source}, sheet {name!r}" if len(sheets) > 1 else source
        return Grid.of(place, name, enumerate(islice(sheets[name](), most_rows), start=1))

    tops = {name: grid(name, 100) for name in sheets}
    if sheet is None:
        dated = [name for name, top in tops.items() if _holds_dates(top)]
        tables = [name for name in dated or tops if tops[name].width > (2 if dated else 1)]
        is_stocks_and_index = len(dated) == 2 and len(tables) == 1
        if len(dated) > 1 and not is_stocks_and_index:
            raise InputError(f"{source}: has several sheets ({listed(dated)}); choose --sheet.")
        sheet = (tables or dated or [*sheets])[0]
    if sheet not in sheets:
        raise InputError(f"{source}: has no sheet {sheet!r}. {suggestion(sheet, sheets)}")
    others = [name for name, top in tops.items() if name != sheet and top.rows]
    if others:
        account.note(
            "%s: of the sheets %s, only an index is read.", source, listed(map(repr, others))
        )
    return replace(grid(sheet), stem=stem), [partial(grid, name) for name in others]


def _holds_dates(top: Grid) -> bool:
    dates = [sum(map(looks_like_date, row.cells)) for row in top.rows]
    return sum(map(bool, dates)) > 2 or max(dates, default=0) > 2


def _xlsx_sheets(data: bytes, source: str) -> _Sheets:
    import openpyxl

    if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MOST_UNPACKED:
        raise InputError(
            f"{source}: unpacks to more than the limit of {MOST_UNPACKED // 10**6} MB."
        )
    try:
        with warnings.catch_warnings(action="ignore"):  # About styles, which are not read.
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    except (TypeError, ValueError, KeyError, IndexError):  # It is strict about them all the same.
        return _other_sheets(data)
    for page in book.worksheets:
        page.reset_dimensions()  # Some programs declare a wrong size.
    return {page.title: partial(page.iter_rows, values_only=True) for page in book.worksheets}


def _other_sheets(data: bytes) -> _Sheets:
    """Of .xls, .xlsb and .ods."""
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))

    def rows(name: str) -> Iterable[Sequence[object]]:
        return book.get_sheet_by_name(name).to_python(skip_empty_area=False)

    return {name: partial(rows, name) for name in book.sheet_names}


def parquet_grid(data: bytes, source: str, stem: str) -> Grid:
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(io.BytesIO(data))
    refuse_beyond_limit(file.metadata.num_rows * file.metadata.num_columns, source)
    return frame_grid(file.read().to_pandas(), source, stem)


def frame_grid(frame: Any, source: str, stem: str) -> Grid:
    if frame.ndim == 1:
        frame = frame.to_frame(frame.name or stem)
    is_dated = any(map(looks_like_date, frame.index[:1]))
    if is_dated or frame.index.dtype.kind != "i" or frame.index.name:
        unnamed = frame.index.nlevels == 1 and frame.index.name is None
        frame = frame.reset_index(names="" if unnamed else None, allow_duplicates=True)
    levels = [frame.columns.get_level_values(level) for level in range(frame.columns.nlevels)]
    values = frame.astype(object).where(frame.notna(), None).itertuples(index=False)
    return Grid.of(source, stem, enumerate(chain(([*map(str, n)] for n in levels), values), 1))

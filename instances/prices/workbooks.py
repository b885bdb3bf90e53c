"""Workbooks, Parquet files and DataFrames as grids."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from itertools import chain
from typing import TYPE_CHECKING

from python_calamine import CalamineSheet, CalamineWorkbook

from instances.prices import account
from instances.prices.dates import looks_like_date
from instances.prices.grid import MOST_CELLS, TOP_ROWS, Grid, refuse_beyond_limit
from trackbench.errors import InputError, suggestion
from trackbench.text import listed

if TYPE_CHECKING:
    import pandas as pd

_MOST_UNPACKED_BYTES = 1_000_000_000
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Z]+)(\d+)["'][^>]*(?<!/)>""")
_MOST_SPANNED_CELLS = 10 * MOST_CELLS


def opened_archive(data: bytes, source: str) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(part.file_size for part in archive.infolist()) > _MOST_UNPACKED_BYTES:
        limit = _MOST_UNPACKED_BYTES // 10**6
        raise InputError(f"{source}: unpacks to more than the limit of {limit} MB.")
    return archive


def workbook_grids(
    data: bytes, source: str, stem: str, sheet: str | None
) -> tuple[Grid, list[Callable[[], Grid]]]:
    """The sheet to be read and, in case the index is on one of them, a way to read the others."""
    if b"xl/workbook.xml" in data:
        _refuse_stray_cells(opened_archive(data, source), source)
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheet_named: Callable[[str], CalamineSheet] = cache(book.get_sheet_by_name)

    def grid(name: str, most_rows: int | None = None) -> Grid:
        place = f"{source}, sheet {name!r}" if len(book.sheet_names) > 1 else source
        rows = sheet_named(name).to_python(skip_empty_area=False, nrows=most_rows)
        filled = ((number, row) for number, row in enumerate(rows, 1) if row.count("") < len(row))
        return Grid.of(place, name, filled)

    tops = {name: grid(name, TOP_ROWS) for name in book.sheet_names}
    if sheet is None:
        sheet = _sheet_of_prices(tops, source)
    if sheet not in tops:
        raise InputError(f"{source}: has no sheet {sheet!r}. {suggestion(sheet, tops)}")
    others = [name for name, top in tops.items() if name != sheet and top.rows]
    if others:
        message = "%s: of the sheets %s, only an index is read."
        account.note(message, source, listed(map(repr, others)))
    return replace(grid(sheet), stem=stem), [partial(grid, name) for name in others]


def _refuse_stray_cells(workbook: zipfile.ZipFile, source: str) -> None:
    """calamine holds every cell of a sheet's rectangle, so one far away would take all memory."""
    for part in workbook.namelist():
        if not part.startswith("xl/worksheets/"):
            continue
        last_row = 0
        letters = {b"A"}
        for cell in _FILLED_CELL.finditer(workbook.read(part)):
            letters.add(cell[1])
            last_row = max(last_row, int(cell[2]))
        last_letters = max(letters, key=lambda name: (len(name), name))
        last_column = 0
        for letter in last_letters:
            last_column = 26 * last_column + letter - ord("A") + 1
        if last_row * last_column > _MOST_SPANNED_CELLS:
            raise InputError(
                f"{source}: a sheet reaches to column {last_letters.decode()} and row {last_row}, "
                f"beyond the limit of {MOST_CELLS:,} cells. Delete any stray cell out there."
            )


def _sheet_of_prices(tops: dict[str, Grid], source: str) -> str:
    dated = [name for name, top in tops.items() if _holds_dates(top)]
    if not dated:
        return next((name for name, top in tops.items() if top.width > 1), next(iter(tops)))
    wide = [name for name in dated if tops[name].width > 2]
    is_stocks_and_index = len(dated) == 2 and len(wide) == 1
    if len(dated) > 1 and not is_stocks_and_index:
        raise InputError(f"{source}: has several sheets ({listed(dated)}); choose --sheet.")
    return (wide or dated)[0]


def _holds_dates(top: Grid) -> bool:
    dates_by_row = [sum(map(looks_like_date, row.cells)) for row in top.rows]
    dated_rows = len(dates_by_row) - dates_by_row.count(0)
    return dated_rows > 2 or max(dates_by_row, default=0) > 2


def parquet_grid(data: bytes, source: str, stem: str) -> Grid:
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(io.BytesIO(data))
    refuse_beyond_limit(file.metadata.num_rows * file.metadata.num_columns, source)
    return frame_grid(file.read().to_pandas(), source, stem)


def frame_grid(given: pd.DataFrame | pd.Series, source: str, stem: str) -> Grid:
    import pandas as pd

    frame = given.to_frame(given.name or stem) if isinstance(given, pd.Series) else given
    index = frame.index
    is_dated = any(map(looks_like_date, index[:1]))
    if is_dated or index.dtype.kind != "i" or index.name:
        is_unnamed = index.nlevels == 1 and index.name is None
        frame = frame.reset_index(names="" if is_unnamed else None, allow_duplicates=True)
    levels = range(frame.columns.nlevels)
    headers = (list(map(str, frame.columns.get_level_values(level))) for level in levels)
    body = frame.astype(object).where(frame.notna(), None).itertuples(index=False)
    return Grid.of(source, stem, enumerate(chain(headers, body), start=1))

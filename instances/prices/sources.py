"""What `--prices` names, as grids: files, folders, globs, archives and DataFrames."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from instances.prices import account
from instances.prices.delimited import delimited_grid
from instances.prices.grid import Grid
from instances.prices.orlib import is_orlib, orlib_grid
from instances.prices.workbooks import frame_grid, opened_archive, parquet_grid, workbook_grids
from instances.spec import InstanceSpec
from trackbench.errors import InputError
from trackbench.files import gunzipped, matching_paths, read_bytes, unpacked
from trackbench.schema import is_frame
from trackbench.text import listed

MOST_BYTES = 200_000_000

_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods", ".parquet", ".gz", ".zip")
_FOLDER_OR_HIDDEN = re.compile(r"/$|(^|/)(\.|__MACOSX)")

# The bytes with which each kind of file begins.
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_ZIP = b"PK\x03\x04"
_PARQUET = b"PAR1"


@dataclass
class Sources:
    grids: list[Grid] = field(default_factory=list)
    other_sheets: list[Callable[[], Grid]] = field(default_factory=list)
    """Read only if the index is nowhere else."""


def read_sources(given: Iterable[Any], spec: InstanceSpec) -> Sources:
    sources = Sources()
    for item in given:
        if is_frame(item):
            sources.grids.append(frame_grid(item, source_name(item), "DataFrame"))
            continue
        for path in matching_paths(item) or [Path(item)]:
            for file in _files_at(path):
                _add(sources, read_bytes(file, MOST_BYTES), str(file), file.name, spec)
    for grid in sources.grids:
        if not grid.rows:
            raise InputError(f"{grid.source}: is empty.")
    return sources


def _files_at(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    visible = sorted(path.glob("[!.~]*"))
    return [Path(name) for name in _price_files(map(str, visible), path)]


def source_name(item: Any) -> str:
    return "the DataFrame" if is_frame(item) else str(item)


def _price_files(names: Iterable[str], place: object) -> list[str]:
    is_read = {name: name.lower().endswith(_SUFFIXES) for name in names}
    if not any(is_read.values()):
        raise InputError(f"{place}: holds no price file ({', '.join(_SUFFIXES)}).")
    if skipped := [Path(name).name for name in is_read if not is_read[name]]:
        account.warn("%s: left out, as no kind of price file: %s.", place, listed(skipped))
    return [name for name in is_read if is_read[name]]


def _add(sources: Sources, data: bytes, source: str, name: str, spec: InstanceSpec) -> None:
    stem = Path(re.sub(r"(?i)\.gz$", "", name)).stem
    kind = "gzip"
    try:
        data = gunzipped(data, source, MOST_BYTES)
        if data.startswith(_PARQUET):
            kind = "Parquet"
            sources.grids.append(parquet_grid(data, source, stem))
        elif data.startswith(_ZIP) and name.lower().endswith(".zip"):
            kind = "zip"
            _add_archive(sources, data, source, spec)
        elif data.startswith((_ZIP, _OLD_EXCEL)):
            kind = "xlsx" if data.startswith(_ZIP) else "xls"
            grid, others = workbook_grids(data, source, stem, spec.sheet)
            sources.grids.append(grid)
            sources.other_sheets += others
        elif is_orlib(data):
            sources.grids.append(orlib_grid(data, source))
        else:
            sources.grids.append(delimited_grid(data, source, stem, spec))
    except InputError:
        raise
    except Exception as error:  # None of the libraries has one exception for a damaged file.
        raise InputError(f"{source}: cannot be read as {kind}: {error}") from None


def _add_archive(sources: Sources, data: bytes, source: str, spec: InstanceSpec) -> None:
    archive = opened_archive(data, source)
    names = [name for name in sorted(archive.namelist()) if not _FOLDER_OR_HIDDEN.search(name)]
    for name in _price_files(names, source):
        if name.lower().endswith(".zip"):
            raise InputError(f"{source}: holds another archive, {name}. Unpack that first.")
        inside = unpacked(partial(archive.open, name), f"{source}/{name}", MOST_BYTES)
        _add(sources, inside, f"{source}/{name}", Path(name).name, spec)

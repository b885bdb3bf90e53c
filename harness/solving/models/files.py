"""A user's model file: its format, its name and its bytes."""

import bz2
import codecs
import gzip
import io
import re
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Literal

from harness.solving.models.respelling import respelled_lp, respelled_mps
from trackbench.files import decode, gunzipped, read_bytes, unpacked
from trackbench.optima import model_name

Format = Literal["lp", "mps"]

MOST_BYTES = 2_000_000_000
KINDS_OF_FILE = ".lp, .mps or .qps file (also as .gz or .bz2)"

_FORMATS: dict[str, Format] = {".lp": "lp", ".mps": "mps", ".qps": "mps"}
_DAMAGED = (OSError, EOFError, zlib.error)
_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
_MPS_ROWS = re.compile(rb"^ROWS\b", re.M | re.I)
_LP_BEGINS = re.compile(rb"(\s|\\.*\n)*(max|min)(imi[sz]e|imum)?\s", re.I)


def model_format(path: Path) -> Format | None:
    """By its suffix or, for a bare .gz as MIPLIB once named them, by its first lines."""
    name = Path(path.name.lower())
    is_packed = name.suffix in (".gz", ".bz2")
    suffix = Path(name.stem).suffix if is_packed else name.suffix
    if suffix in _FORMATS:
        return _FORMATS[suffix]
    if is_packed:
        with suppress(*_DAMAGED), (gzip if name.suffix == ".gz" else bz2).open(path) as packed:
            head = packed.read(1 << 16)
            if _LP_BEGINS.match(head):
                return "lp"
            if _MPS_ROWS.search(head):
                return "mps"
    return None


def model_stem(path: Path) -> str:
    return model_name(path.name)


def model_bytes(path: Path) -> bytes:
    """Unpacked, with no byte-order mark, and with what other writers spell otherwise respelled."""
    data = read_bytes(path, MOST_BYTES)
    try:
        data = _unpacked(data, path)
    except _DAMAGED:
        return data  # Left for the solver to refuse, so that it spoils only its own runs.
    has_old_line_ends = b"\r" in data and b"\n" not in data
    if data.startswith(_MARKS) or has_old_line_ends:
        data = decode(data, path).encode()
    return respelled_mps(data) if model_format(path) == "mps" else respelled_lp(data)


def _unpacked(data: bytes, path: Path) -> bytes:
    if data.startswith(b"BZh"):
        return unpacked(lambda: bz2.open(io.BytesIO(data)), path, MOST_BYTES)
    return gunzipped(data, path, MOST_BYTES)

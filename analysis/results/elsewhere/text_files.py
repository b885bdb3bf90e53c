"""The text of a log or a table, packed or not."""

import bz2
import gzip
import io
import lzma
import os
import re
import zlib
from collections.abc import Callable
from pathlib import Path

from trackbench.errors import InputError
from trackbench.files import decode, read_bytes, unpacked

_MOST_BYTES = 200_000_000
_OPENERS: dict[bytes, Callable[[io.BytesIO], object]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh[1-9]1AY": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
"""By the pattern with which a packed file begins."""
_ENDINGS = re.compile(
    r"(\.(gz|bz2|xz|zip|log|out|txt|sol|stdout|csv|tsv|arff|xlsx?|mps|qps|lp|rew|rlp|sav|cip|nl))+$",
    re.IGNORECASE,
)


def read_text(path: Path) -> str:
    """Raise InputError if the file cannot be read, or is no text."""
    data = read_bytes(path, _MOST_BYTES)
    opener = next((one for start, one in _OPENERS.items() if re.match(start, data)), None)
    if opener is None:
        return decode(data, path)
    try:
        return decode(unpacked(lambda: opener(io.BytesIO(data)), path, _MOST_BYTES), path)
    except (OSError, EOFError, zlib.error, lzma.LZMAError):
        raise InputError(f"{path}: is a damaged archive.") from None


def bare_name(path: str) -> str:
    """A file's name without its folders, or the endings of models, logs, tables and archives."""
    name = re.split(r"[/\\]", path)[-1]
    return _ENDINGS.sub("", name) or name


def shortest_names(paths: list[Path]) -> dict[Path, tuple[str, ...]]:
    """Name each path by as few of its last parts as tell them all apart."""
    parts = {path: Path(os.path.abspath(path)).parts for path in paths}  # noqa: PTH100 - links stay.
    length = 1
    while len({own[-length:] for own in parts.values()}) < len(set(parts.values())):
        length += 1
    return {path: own[-length:] for path, own in parts.items()}

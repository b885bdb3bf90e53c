"""Reading users' files, and writing ours whole or not at all, whenever the process dies."""

import codecs
import glob
import gzip
import io
import os
import secrets
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from trackbench.errors import InputError

_PIECE = 1 << 20
_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def read_bytes(path: Path, most_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = None if path.stat().st_size > most_bytes else _within(file, most_bytes)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    if data is None:
        raise InputError(f"{path}: is larger than the limit of {most_bytes // 10**6} MB.")
    return data


def _within(file: IO[bytes], most_bytes: int) -> bytes | None:
    """In pieces, since asking for `most_bytes` at once would reserve that much memory."""
    pieces = []
    size = 0
    while size <= most_bytes and (piece := file.read(_PIECE)):
        pieces.append(piece)
        size += len(piece)
    return b"".join(pieces) if size <= most_bytes else None


def unpacked(open_packed: Callable[[], Any], source: object, most_bytes: int) -> bytes:
    """Measure the content first, and keep it only if it is within the limit."""
    with open_packed() as packed:
        size = 0
        while piece := packed.read(_PIECE):
            size += len(piece)
            if size > most_bytes:
                limit = f"{most_bytes // 10**6} MB"
                raise InputError(f"{source}: unpacks to more than the limit of {limit}.")
    with open_packed() as packed:
        return bytes(packed.read())


def gunzipped(data: bytes, source: object, most_bytes: int) -> bytes:
    """`data` itself, unless it is gzip's. Raises OSError, EOFError or zlib.error if damaged."""
    is_packed = data.startswith(b"\x1f\x8b")
    return unpacked(lambda: gzip.open(io.BytesIO(data)), source, most_bytes) if is_packed else data


def matching_paths(pattern: str) -> list[Path]:
    """A path as it stands, or as Windows spells it, or else the matches of a glob."""
    with_slashes = Path(pattern.replace("\\", "/")).expanduser()
    for path in (Path(pattern).expanduser(), with_slashes):
        if path.exists():
            return [path]
    matches = glob.glob(str(with_slashes), recursive=True)  # noqa: PTH207 - it may be absolute.
    return sorted(map(Path, matches))


def decode(data: bytes, path: object, code_page: Callable[[bytes], str] | None = None) -> str:
    """Decode UTF-8, UTF-16 or UTF-32, and end every line with a line feed.

    Anything else is Windows-1252, unless `code_page` decodes it.
    """
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    head = data[:2000]
    if encoding is None and head.count(0) > len(head) // 4:  # In UTF-16, Latin text is half zeros.
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"{path}, byte {error.start}: is not valid {encoding}.") from None
        data = data.removeprefix(codecs.BOM_UTF8)
        text = code_page(data) if code_page else data.decode("cp1252", errors="replace")
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if "\0" in text:
        raise InputError(f"{path}: is not a text file.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def write_atomically(path: Path, content: bytes | str, *, durable: bool = False) -> None:
    """Replace `path` in one step. `durable` also waits for the disk, to outlast a power cut."""
    data = content.encode(errors="replace") if isinstance(content, str) else content
    staged = path.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if not _stage_unnamed(staged, data, durable):
            _write(os.open(staged, _CREATE, 0o666), data, durable, close=True)
        _replace(staged, path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        if os.path.lexists(staged):
            staged.unlink()


def _replace(staged: Path, path: Path) -> None:
    """Windows refuses while another process, such as `status`, is reading the old file."""
    if sys.platform == "win32":
        for _ in range(40):
            with suppress(PermissionError):
                staged.replace(path)
                return
            time.sleep(0.05)
    staged.replace(path)


def write_if_changed(path: Path, content: bytes | str) -> None:
    data = content.encode(errors="replace") if isinstance(content, str) else content
    if not (path.is_file() and path.read_bytes() == data):
        write_atomically(path, data, durable=True)


_CREATE = os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)


def _write(descriptor: int, data: bytes, durable: bool, *, close: bool) -> None:
    with open(descriptor, "wb", closefd=close) as file:
        file.write(data)
        file.flush()
        if durable:
            os.fsync(descriptor)


def _stage_unnamed(staged: Path, data: bytes, durable: bool) -> bool:
    """On Linux a file can be written before it has a name, so a kill leaves no part of it."""
    if sys.platform != "linux":
        return False
    try:
        descriptor = os.open(staged.parent, os.O_TMPFILE | os.O_WRONLY, 0o666)
    except OSError:
        return False
    try:
        _write(descriptor, data, durable, close=False)
        try:
            # Any src_dir_fd makes Python call linkat(), which follows the link in /proc.
            os.link(f"/proc/self/fd/{descriptor}", staged, src_dir_fd=descriptor)
        except OSError:
            return False
    finally:
        os.close(descriptor)
    return True

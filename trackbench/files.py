"""Reading users' files, and writing ours whole or not at all, whenever the process dies."""

import codecs
import os
import secrets
from pathlib import Path

from trackbench.errors import InputError

_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def read_bytes(path: Path, most_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = b"" if (large := path.stat().st_size > most_bytes) else file.read(most_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    if large or len(data) > most_bytes:
        raise InputError(f"{path}: is larger than the limit of {most_bytes // 10**6} MB.")
    return data


def decode(data: bytes, path: Path) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or Windows-1252, and end every line with a line feed."""
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    head = data[:2000]
    if encoding is None and head.count(0) > len(head) // 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"{path}, byte {error.start}: is not valid {encoding}.") from None
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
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
        staged.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        if os.path.lexists(staged):
            staged.unlink()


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
    if not hasattr(os, "O_TMPFILE"):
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

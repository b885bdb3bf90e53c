"""Files that are either whole or absent, whenever the process dies."""

import os
import secrets
from pathlib import Path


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

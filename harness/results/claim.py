"""Keeping a second runner from doing the same share of a folder's work."""

import errno
import os
import platform
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from trackbench.files import write_atomically
from trackbench.hashing import fingerprint
from trackbench.log import log


@contextmanager
def claimed(folder: Path, *share: object) -> Iterator[None]:
    """Wait for any runner that has the same share; then resume after it."""
    locks = folder / ".locks"
    locks.mkdir(parents=True, exist_ok=True)
    if not _has_locks(locks):
        log.warning(
            "%s: this file system has no locks. Going on; a second runner with the same shard and "
            "machine would solve the same runs again.",
            folder,
        )
        yield
        return
    path = locks / fingerprint(share)
    lock = FileLock(path)
    owner = path.with_suffix(".owner")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        who = "Another runner"
        with suppress(OSError, ValueError):
            who += f" ({owner.read_text('utf-8')})"
        log.info(
            "%s is at work in %s. Waiting for it to end. If it is gone, delete %s.",
            who,
            folder,
            path,
        )
        lock.acquire(poll_interval=0.5)
    try:
        write_atomically(owner, f"process {os.getpid()} on {platform.node()}")
        yield
    finally:
        lock.release()


def _has_locks(locks: Path) -> bool:
    """filelock would take a network file system's refusal for a lock that is held."""
    if sys.platform != "win32":
        import fcntl

        with (locks / "probe").open("a+b") as probe:
            try:
                fcntl.flock(probe, fcntl.LOCK_SH | fcntl.LOCK_NB)
            except OSError as error:
                return error.errno not in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)
    return True

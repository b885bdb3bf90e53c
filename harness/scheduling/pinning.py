"""Giving each solving process cores of its own."""

import os
import sys
from contextlib import suppress

import joblib

from harness.machine import CPU_FOLDER, one_cpu_per_core


class CoreClaim:
    """Holds `count` cores that no other trackbench on this host holds, if there are so many."""

    def __init__(self, count: int) -> None:
        self.cpus: list[int] = []
        self._locks: list[int] = []
        if sys.platform != "linux":
            return
        candidates = one_cpu_per_core()
        # Under a quota the cores are shared with containers whose claims cannot be seen.
        if candidates and joblib.cpu_count() >= len(os.sched_getaffinity(0)):
            for cpu in candidates:
                if len(self.cpus) < count and self._lock(cpu):
                    self.cpus.append(cpu)
        if len(self.cpus) < count:
            self.release()

    def pin(self, pid: int) -> list[int]:
        """Return the CPUs to which the process is now confined, or none."""
        if sys.platform == "linux" and self.cpus:
            with suppress(OSError):
                os.sched_setaffinity(pid, self.cpus)
                return list(self.cpus)
        return []

    def _lock(self, cpu: int) -> bool:
        if sys.platform != "linux":
            return False
        import fcntl

        # The kernel's own folder for the CPU is a lock that every user can see and none can leak.
        try:
            descriptor = os.open(CPU_FOLDER / f"cpu{cpu}", os.O_RDONLY)
        except OSError:
            return False
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            os.close(descriptor)
            return False
        self._locks.append(descriptor)
        return True

    def release(self) -> None:
        self.cpus = []
        while self._locks:
            os.close(self._locks.pop())

"""How many cores may be used, and giving each solving process its own."""

import os
from contextlib import suppress
from pathlib import Path

import joblib

_SCHEDULER_GRANTS = ("SLURM_CPUS_PER_TASK", "NCPUS", "NSLOTS", "LSB_DJOB_NUMPROC")
_CPUS = Path("/sys/devices/system/cpu")


def usable_cores() -> int:
    """Physical cores, within the affinity mask, a container's quota and a scheduler's grant."""
    counts = [joblib.cpu_count(only_physical_cores=True), len(_one_cpu_per_core())]
    counts += [int(grant) for name in _SCHEDULER_GRANTS if (grant := os.getenv(name, "")).isdigit()]
    return int(min(count for count in counts if count > 0))


def _one_cpu_per_core() -> list[int]:
    """Two hyperthreads of one core slow each other, so only one of each is used."""
    if not hasattr(os, "sched_getaffinity"):
        return []
    first: dict[str, int] = {}
    for cpu in sorted(os.sched_getaffinity(0)):
        with suppress(OSError):
            first.setdefault((_CPUS / f"cpu{cpu}/topology/thread_siblings_list").read_text(), cpu)
    return list(first.values())


class CoreClaim:
    """Pins a process to `count` cores that no other trackbench on this host holds, if it can."""

    def __init__(self, pid: int, count: int) -> None:
        self.cpus: list[int] = []
        self._locks: list[int] = []
        candidates = _one_cpu_per_core()
        # Under a quota the cores are shared with containers whose claims cannot be seen.
        if candidates and joblib.cpu_count() >= len(os.sched_getaffinity(0)):
            for cpu in candidates:
                if len(self.cpus) < count and self._lock(cpu):
                    self.cpus.append(cpu)
        if len(self.cpus) == count:
            with suppress(OSError):
                os.sched_setaffinity(pid, self.cpus)
                return
        self.release()

    def _lock(self, cpu: int) -> bool:
        import fcntl

        # The kernel's own folder for the CPU is a lock that every user can see and none can leak.
        try:
            descriptor = os.open(_CPUS / f"cpu{cpu}", os.O_RDONLY)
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

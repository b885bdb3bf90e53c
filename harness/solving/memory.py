"""This process's peak memory since a given moment. Sampling alone would miss a brief peak."""

import re
from contextlib import suppress
from pathlib import Path

import psutil

_RESET_THE_PEAK = "5"


class PeakMemory:
    def __init__(self) -> None:
        self._is_kept_by_linux = False
        with suppress(OSError):
            Path("/proc/self/clear_refs").write_text(_RESET_THE_PEAK)
            self._is_kept_by_linux = True

    def so_far(self) -> int:
        """In bytes. Where the system keeps no peak, the memory in use now."""
        if self._is_kept_by_linux:
            status = Path("/proc/self/status").read_bytes()
            if kibibytes := re.search(rb"VmHWM:\s*(\d+)", status):
                return 1024 * int(kibibytes[1])
        return int(psutil.Process().memory_info().rss)

"""The machine on which a run is made."""

import os
import platform
import re
import subprocess
import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from trackbench.cores import physical_cores
from trackbench.hashing import fingerprint
from trackbench.version import VERSION

_SCHEDULER_GRANTS = (
    "SLURM_CPUS_PER_TASK",
    "SLURM_CPUS_ON_NODE",
    "NCPUS",
    "PBS_NUM_PPN",
    "NSLOTS",
    "LSB_DJOB_NUMPROC",
)
CPU_FOLDER = Path("/sys/devices/system/cpu")


@dataclass(frozen=True)
class Machine:
    id: str
    """Covers the hardware too, so that one label on unlike machines does not pool them."""
    label: str
    cpu: str
    cores: int
    logical_cpus: int
    memory: int
    system: str
    python: str
    trackbench: str


def this_machine(label: str | None = None) -> Machine:
    label = label or os.getenv("TRACKBENCH_MACHINE") or platform.node() or "this machine"
    cpu = _cpu_model()
    return Machine(
        id=fingerprint(label, cpu, platform.system(), platform.machine()),
        label=label,
        cpu=cpu,
        cores=usable_cores(),
        logical_cpus=psutil.cpu_count() or 1,
        memory=psutil.virtual_memory().total,
        system=f"{platform.system()} {platform.release()} {platform.machine()}",
        python=platform.python_version(),
        trackbench=VERSION,
    )


def usable_cores() -> int:
    """Physical cores, within the affinity mask, a container's quota and a scheduler's grant."""
    counts = [physical_cores(), len(one_cpu_per_core())]
    grants = [os.getenv(name, "") for name in _SCHEDULER_GRANTS]
    counts += [int(grant) for grant in grants if grant.isdigit()]
    return int(min(count for count in counts if count > 0))


def one_cpu_per_core() -> list[int]:
    """Two hyperthreads of one core slow each other, so only one of each is used."""
    if sys.platform != "linux":
        return []
    first: dict[str, int] = {}
    for cpu in sorted(os.sched_getaffinity(0)):
        with suppress(OSError):
            siblings = (CPU_FOLDER / f"cpu{cpu}/topology/thread_siblings_list").read_text()
            first.setdefault(siblings, cpu)
    return list(first.values())


def _cpu_model() -> str:
    with suppress(OSError):
        text = Path("/proc/cpuinfo").read_text()
        facts = dict(re.findall(r"^(model name|cpu family|model|CPU part)\s*: (.+)$", text, re.M))
        # Cloud machines of different generations often share a bare name such as "AMD EPYC".
        codes = ", ".join(f"{key} {value}" for key, value in facts.items() if key != "model name")
        if facts:
            return f"{facts.get('model name', platform.machine())} ({codes})"
    if platform.system() == "Darwin":
        with suppress(OSError, subprocess.SubprocessError):
            command = ["sysctl", "-n", "machdep.cpu.brand_string"]
            return subprocess.check_output(command, text=True).strip()
    return platform.processor() or platform.machine()

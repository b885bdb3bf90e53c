"""Having every model from elsewhere read twice, before anything runs.

The readers work in a process of their own. A damaged file can crash either, and HiGHS cannot be
loaded beside the other HiGHS that OR-Tools brings.
"""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from joblib.externals.loky import BrokenProcessPool

from harness.solving.models.witnesses import Reading, read_twice
from instances.folder.parallel import Call, child_process
from trackbench.errors import InputError
from trackbench.log import log
from trackbench.plans import Reader

_MOST_REFUSALS = 10
_LEAST_SECONDS = 60
_SLOWEST_BYTES_A_SECOND = 2e4
"""It is so low because a packed file may hold ten times its size."""


def read_models(files: Sequence[tuple[Path, Reader | None]]) -> list[Reading]:
    """Each file comes with its --reader. Every refused one is named in the one error."""
    readings = []
    refusals = []
    with child_process() as call:
        for path, chosen in files:
            try:
                readings.append(_read(call, path, chosen))
            except InputError as error:
                refusals.append(f"{path}: {error}")
    if refusals:
        if (more := len(refusals) - _MOST_REFUSALS) > 0:
            refusals[_MOST_REFUSALS:] = [f"And {more:,} more."]
        raise InputError("\n".join(refusals))
    for (path, _), reading in zip(files, readings, strict=True):
        if reading.unreadable:
            log.warning("%s: cannot be read: %s", path, reading.unreadable)
        for warning in reading.warnings:
            log.warning("%s: %s", path, warning)
    return readings


def _read(call: Call, path: Path, chosen: Reader | None) -> Reading:
    for ask_highs in (True, False):
        with suppress(BrokenProcessPool, TimeoutError):
            seconds = _LEAST_SECONDS + path.stat().st_size / _SLOWEST_BYTES_A_SECOND
            reading: Reading = call(
                partial(read_twice, path.absolute(), chosen, ask_highs=ask_highs), seconds
            )
            return reading
    return Reading(None, unreadable="CPLEX crashed or hung on it.")

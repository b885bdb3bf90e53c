"""What a runner is doing before its plan is stored: `harness` writes it, and `status` says it."""

import os
import platform
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import psutil
from pydantic import TypeAdapter

from trackbench.files import write_atomically
from trackbench.hashing import fingerprint
from trackbench.text import duration

Stage = Literal["preparing its solvers", "generating its models", "proving the optima", "tuning"]

_FOLDER = ".activity"


@dataclass(frozen=True)
class _Activity:
    experiment: str
    stage: Stage
    since: float
    host: str
    process: int | None
    """None once it is known to have stopped."""

    def in_words(self) -> str:
        ago = duration(time.time() - self.since)
        if self.process and self.host != platform.node():
            # There is no telling from here whether it still runs.
            return f"{self.experiment} began {self.stage} on {self.host}, {ago} ago."
        if self.process and psutil.pid_exists(self.process):
            return f"{self.experiment} is {self.stage}, and has been for {ago}."
        return f"{self.experiment} was stopped while {self.stage}. The same command resumes it."


_ACTIVITY = TypeAdapter(_Activity)


def _file(folder: Path, experiment: str) -> Path:
    return folder / _FOLDER / f"{fingerprint(experiment)}.json"


def begin_activity(folder: Path, experiment: str, stage: Stage) -> None:
    activity = _Activity(experiment, stage, time.time(), platform.node(), os.getpid())
    write_atomically(_file(folder, experiment), _ACTIVITY.dump_json(activity))


def end_activity(folder: Path, experiment: str) -> None:
    _file(folder, experiment).unlink(missing_ok=True)


def abandon_activity(folder: Path, experiment: str) -> None:
    """Mark it as stopped, since the process that began it, such as a notebook, may live on."""
    file = _file(folder, experiment)
    with suppress(OSError, ValueError):
        activity = _ACTIVITY.validate_json(file.read_bytes())
        write_atomically(file, _ACTIVITY.dump_json(replace(activity, process=None)))


def activities_in_words(folder: Path) -> list[str]:
    sentences = []
    for file in sorted(folder.glob(f"{_FOLDER}/[!.]*.json")):
        with suppress(OSError, ValueError):  # It may have just ended.
            sentences.append(_ACTIVITY.validate_json(file.read_bytes()).in_words())
    return sentences

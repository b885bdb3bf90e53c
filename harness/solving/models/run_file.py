"""What is worked out once for a model, and the file that each of its runs is given.

It is kept in a folder that outlives the solving process. So after converting a large model, that
process can give way to a fresh one, whose memory is the solver's alone.
"""

import hashlib
import pickle
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

from harness.job import Job
from harness.solving.models.conversion import as_mps, describe_in_full, refuse_a_changed_model
from harness.solving.models.description import Description
from harness.solving.models.files import model_format
from harness.solving.models.reordering import ColumnLayout
from harness.solving.solvers.interface import SolverError
from trackbench.files import write_atomically
from trackbench.hashing import sha256
from trackbench.solver_names import without_release

_SMALL_BYTES = 1_000_000
"""A model this small leaves too little in memory to matter."""
_MOST_BYTES_KEPT = 4_000_000_000


@dataclass(frozen=True)
class ModelOfRun:
    job: Job
    folder: Path
    """The results folder."""
    kept: Path
    scratch: Path

    @cached_property
    def original(self) -> Path:
        return self.folder / self.job.model.file

    @cached_property
    def is_large(self) -> bool:
        return self.original.stat().st_size > _SMALL_BYTES

    def _kept_file(self, suffix: str) -> Path:
        return self.kept / f"{self.job.model.sha256}.{suffix}"

    @property
    def _is_generated(self) -> bool:
        return self.job.instance.tracking is not None

    @property
    def _is_ready_for_any_solver(self) -> bool:
        return self._is_generated and model_format(self.original) == "mps"

    @property
    def _is_solved_as_written(self) -> bool:
        is_cplex = without_release(self.job.setting.solver) == "cplex"
        can_read_it = is_cplex or self._is_ready_for_any_solver
        return self.job.seed is None and can_read_it

    def prepare(self) -> bool:
        """Make what the run needs, and is not there yet. Return whether CPLEX read the model.

        If it did, this process now holds memory that is not the solver's.
        """
        if self._digest() != self.job.model.sha256:
            raise SolverError(f"{self.job.model.file} has changed since the experiment began.")
        lacks_description = not self._is_generated and not self._kept_file("description").exists()
        lacks_layout = not self._is_solved_as_written and not self._kept_file("layout").exists()
        if (lacks_description or lacks_layout) and self.is_large:
            self._make_room()
        if lacks_description:
            description = describe_in_full(self.original, self.scratch)
            write_atomically(self._kept_file("description"), pickle.dumps(description))
        if lacks_layout:
            self._convert()
        return lacks_description or (lacks_layout and not self._is_ready_for_any_solver)

    def _digest(self) -> str:
        if not self.is_large:
            return sha256(self.original.read_bytes())
        with self.original.open("rb") as file:  # In pieces, so that this process stays small.
            return hashlib.file_digest(file, "sha256").hexdigest()

    def _make_room(self) -> None:
        others = [path for path in self.kept.iterdir() if path.stem != self.job.model.sha256]
        if sum(path.stat().st_size for path in others) > _MOST_BYTES_KEPT:
            for path in others:
                path.unlink()

    def _convert(self) -> None:
        if self._is_ready_for_any_solver:
            mps = self.original.read_bytes()
            names: list[str] = []
        else:
            mps, names = as_mps(self.original, self.scratch, rename=not self._is_generated)
            write_atomically(self._kept_file("mps"), mps)
        layout = ColumnLayout.of(mps)
        if not self._is_generated:
            refuse_a_changed_model(self.original, layout.shuffled(mps, 0), self.scratch)
        write_atomically(self._kept_file("layout"), pickle.dumps((layout, names)))

    def file_to_solve(self) -> tuple[Path, list[str]]:
        """Its path and, if its columns were renamed, their own names."""
        if self._is_solved_as_written:
            return self.original, []
        layout, names = _load(self._kept_file("layout"))
        source = self.original if self._is_ready_for_any_solver else self._kept_file("mps")
        if self.job.seed is None:
            return source, names
        target = self.scratch / "model.mps"
        # Overwriting would make some file systems flush the old file to the disk first.
        target.unlink(missing_ok=True)
        layout.write_shuffled(source, target, self.job.seed)
        return target, names

    def description(self) -> Description:
        loaded: Description = _load(self._kept_file("description"))
        return loaded


def _load(path: Path) -> Any:
    is_small = path.stat().st_size < _SMALL_BYTES / 10
    return _remembered(path) if is_small else pickle.loads(path.read_bytes())


@lru_cache(maxsize=100)
def _remembered(path: Path) -> Any:
    return pickle.loads(path.read_bytes())

"""The same model with its columns in another order, which is what makes a replicate."""

import io
import random
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, Self

_LINES_OF_ONE_COLUMN = re.compile(rb"( +\S+ ).*+\n(?:\1.*+\n)*+")
_PIECE = 1 << 16
_INTEGERS_BEGIN = b"    MARK0000  'MARKER'                 'INTORG'\n"
_INTEGERS_END = b"    MARK0001  'MARKER'                 'INTEND'\n"


@dataclass(frozen=True)
class ColumnLayout:
    """Where the columns lie in an MPS file written by CPLEX. Its other sections go by name."""

    start: int
    end: int
    columns: list[tuple[int, int, bool]]
    """Each one's first byte, the byte after its last, and whether it is an integer."""

    @classmethod
    def of(cls, mps: bytes) -> Self:
        start = end = mps.index(b"\nCOLUMNS\n") + len(b"\nCOLUMNS\n")
        columns = []
        is_integer = False
        while lines := _LINES_OF_ONE_COLUMN.match(mps, end):
            entries = lines[0]
            end = lines.end()
            if b"'MARKER'" in entries[:100]:
                is_integer = entries.rstrip().endswith(b"'INTORG'")
            else:
                columns.append((lines.start(), end, is_integer))
        return cls(start, end, columns)

    def shuffled(self, mps: bytes, seed: int) -> bytes:
        return b"".join(self._pieces(io.BytesIO(mps), seed))

    def write_shuffled(self, source: Path, target: Path, seed: int) -> None:
        """A column at a time, so that the process that will solve it stays small."""
        with source.open("rb") as mps, target.open("wb", buffering=_PIECE) as file:
            if self.end <= _PIECE:  # Reading it whole spares a system call for each column.
                file.write(self.shuffled(mps.read(), seed))
                return
            file.writelines(self._pieces(mps, seed))

    def _pieces(self, mps: BinaryIO, seed: int) -> Iterator[bytes]:
        yield mps.read(self.start)
        # Only random() is promised to repeat across Python versions; shuffle() is not.
        draw = random.Random(seed).random
        for first, end, is_integer in sorted(self.columns, key=lambda _: draw()):
            mps.seek(first)
            entries = mps.read(end - first)
            yield _INTEGERS_BEGIN + entries + _INTEGERS_END if is_integer else entries
        mps.seek(self.end)
        while rest := mps.read(_PIECE):
            yield rest

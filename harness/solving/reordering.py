"""The same model with its columns in another order, which is what makes a replicate."""

import random
import re
from dataclasses import dataclass
from typing import Self

_LINES_OF_ONE_COLUMN = re.compile(rb"( +\S+ ).*+\n(?:\1.*+\n)*+")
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
        columns, integer = [], False
        while lines := _LINES_OF_ONE_COLUMN.match(mps, end):
            entries, end = lines[0], lines.end()
            if b"'MARKER'" in entries[:100]:
                integer = entries.rstrip().endswith(b"'INTORG'")
            else:
                columns.append((lines.start(), end, integer))
        return cls(start, end, columns)

    def shuffled(self, mps: bytes, seed: int) -> bytes:
        # Only random() is promised to repeat across Python versions; shuffle() is not.
        draw, whole = random.Random(seed).random, memoryview(mps)
        parts: list[bytes | memoryview] = [whole[: self.start]]
        for first, end, integer in sorted(self.columns, key=lambda _: draw()):
            entries = whole[first:end]
            parts += [_INTEGERS_BEGIN, entries, _INTEGERS_END] if integer else [entries]
        return b"".join([*parts, whole[self.end :]])

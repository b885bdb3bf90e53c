"""One series as a file gives it, with the place of each value for messages."""

from dataclasses import dataclass
from pathlib import Path

from trackbench.arrays import Floats, Indices


@dataclass(frozen=True)
class Quotes:
    ticker: str
    path: Path
    days: Indices
    """Date ordinals or, where `dated` is false, period numbers."""
    values: Floats
    rows: Indices
    dated: bool = True

    def place(self, position: int) -> str:
        return f"{self.path}, row {self.rows[position]}, column {self.ticker!r}"

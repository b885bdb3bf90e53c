"""What is known of a generated instance beyond its file. Every stage reads it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tracking:
    window: int
    k: int | None
    band: float | None
    scale: float
    """The file's objective is this many times the mean squared error."""
    min_weight: float
    max_weight: float
    in_sample: int
    step: int
    synthetic: bool
    returns: str
    """The path of the file of returns, from the folder."""
    positions: list[int]
    """For x1, x2, ...: which asset of that file it weighs, counted from 0."""

    @property
    def first_day(self) -> int:
        return self.window * self.step

    @property
    def end_day(self) -> int:
        """The day after the window's last, from which its portfolio is held."""
        return self.first_day + self.in_sample

    @property
    def days(self) -> slice:
        return slice(self.first_day, self.end_day)

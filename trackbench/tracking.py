"""What is known of a generated instance beyond its file. Every stage reads it."""

from dataclasses import dataclass
from typing import Any, Literal

USUAL_FACTORS = 5

Origin = Literal["given", "proved optimum", "best found", "no portfolio"]
"""Where a window's holdings come from. The last three say what the window before it had."""

OF_A_FUND = {
    "turnover": None,
    "holdings": None,
    "holdings_from": None,
    "cash": 0.0,
    "drift": False,
    "shrinkage": 0.0,
    "factors": USUAL_FACTORS,
}
"""The facts that only format 2 has, as they are in the paper's model."""


def in_oldest_format(facts: dict[str, Any]) -> dict[str, Any]:
    """Leave out the facts of a fund, where the model is the paper's."""
    if facts["turnover"] is not None or facts["shrinkage"]:
        return facts
    return {name: value for name, value in facts.items() if name not in OF_A_FUND}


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
    turnover: float | None = None
    holdings: list[float] | None = None
    """For x1, x2, ...: its weight before trading. None where the portfolio is bought from cash."""
    holdings_from: Origin | None = None
    cash: float = 0.0
    """The part of what the holdings lack of 1 that is cash. The rest must be sold."""
    drift: bool = False
    """Whether those holdings have moved with the prices since the window before."""
    shrinkage: float = 0.0
    factors: int = USUAL_FACTORS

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

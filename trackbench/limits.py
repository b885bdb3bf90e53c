"""Where a run stops."""

from dataclasses import dataclass

from trackbench.text import counted


@dataclass(frozen=True)
class Limits:
    time: float | None
    ticks: float | None
    gap: float
    threads: int

    def in_words(self) -> str:
        parts = []
        if self.time:
            parts.append(f"{self.time:g} s")
        if self.ticks:
            parts.append(f"{self.ticks:g} ticks")
        return ", ".join([*parts, f"{100 * self.gap:g}% gap", counted(self.threads, "thread")])

"""How much each pair of runs weighs, and how far their mean is in doubt.

Each instance weighs the same, however many replicates it has. Seeds are drawn anew for each, so
the overlap of windows does not enter: the variance is that within the instances.

An observation is a pair of runs, the setting's and the baseline's. A draw is an independent piece
of evidence: usually one pair, but several if they only time the same search again. Sentences count
draws, and call them pairs of runs.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from trackbench.arrays import Floats, Indices, Mask


@dataclass(frozen=True)
class Sample:
    """Where each of a row of observations comes from. Each is numbered from 0, without holes."""

    instance: Indices
    replicate: Indices
    """Of all the instances. Machines that ran the same replicate share its weight."""
    draw: Indices
    """Observations of one search are one piece of evidence, however often it was timed."""

    @classmethod
    def of(
        cls, instance: NDArray[Any], replicate: NDArray[Any], draw: NDArray[Any] | None = None
    ) -> Self:
        """`replicate` and `draw` need only tell the observations of one instance apart."""
        numbered = _numbered(instance)
        replicates = _numbered(_numbered(replicate) * len(numbered) + numbered)
        draws = (
            replicates if draw is None else _numbered(_numbered(draw) * len(numbered) + numbered)
        )
        return cls(numbered, replicates, draws)

    def where(self, chosen: Mask) -> Self:
        return self.of(self.instance[chosen], self.replicate[chosen], self.draw[chosen])

    @cached_property
    def _instance_of_draw(self) -> Indices:
        return self.instance[np.unique(self.draw, return_index=True)[1]]

    @cached_property
    def counts(self) -> Indices:
        """Each instance's draws."""
        return np.bincount(self._instance_of_draw)

    @property
    def draws(self) -> int:
        return len(self._instance_of_draw)

    @cached_property
    def weights(self) -> Floats:
        shares = 1 / np.bincount(self.replicate)[self.replicate]
        replicates = np.bincount(self.instance, shares)
        return np.asarray(shares / replicates[self.instance] / len(replicates))

    @cached_property
    def effective_draws(self) -> float:
        """How many draws of equal weight would give as sure a mean (Kish's formula)."""
        return float(1 / np.square(np.bincount(self.draw, self.weights)).sum())

    def mean(self, values: NDArray[Any] | np.bool_) -> float:
        return float(np.dot(values, self.weights))

    def by_instance(self, values: NDArray[Any]) -> Floats:
        return np.asarray(np.bincount(self.instance, values * self.weights) * len(self.counts))

    def error(self, values: Floats) -> tuple[float, float]:
        """The standard error of `mean(values)`, and its degrees of freedom."""
        counts, owner, means = self.counts, self._instance_of_draw, self.by_instance(values)
        draws = np.bincount(self.draw, values) / np.bincount(self.draw)
        repeated = counts > 1
        freedoms = counts[repeated] - 1.0
        variances = np.bincount(owner, (draws - means[owner]) ** 2)[repeated] / freedoms
        parts = variances / counts[repeated]
        # Instances run once make one stratum, so that one replicate gives the paired t.
        if len(once := means[~repeated]) > 1:
            parts = np.append(parts, len(once) * once.var(ddof=1))
            freedoms = np.append(freedoms, len(once) - 1)
        elif len(once):  # Its distance from the others can only overstate its variance.
            parts = np.append(parts, (once[0] - means[repeated].mean()) ** 2)
            freedoms = np.append(freedoms, 1)
        total = float(parts.sum())
        # Satterthwaite's rule, with the unbiased estimate of each squared variance.
        freedom = total**2 / ((parts**2 / (freedoms + 2)).sum() + 1e-300) - 2
        return math.sqrt(total) / len(counts), float(min(max(freedom, 1), freedoms.sum()))


def _numbered(labels: NDArray[Any]) -> Indices:
    return np.unique(labels, return_inverse=True)[1]

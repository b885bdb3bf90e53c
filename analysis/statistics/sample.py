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
        instances = _numbered(instance)

        def within_instances(labels: NDArray[Any]) -> Indices:
            """Give each distinct pair of an instance and a label a number of its own."""
            return _numbered(_numbered(labels) * len(instances) + instances)

        replicates = within_instances(replicate)
        return cls(instances, replicates, replicates if draw is None else within_instances(draw))

    def where(self, chosen: Mask) -> Self:
        return self.of(self.instance[chosen], self.replicate[chosen], self.draw[chosen])

    @cached_property
    def _instance_of_draw(self) -> Indices:
        return self.instance[np.unique(self.draw, return_index=True)[1]]

    @cached_property
    def counts(self) -> Indices:
        """The number of each instance's draws."""
        return np.bincount(self._instance_of_draw)

    @property
    def draws(self) -> int:
        return len(self._instance_of_draw)

    @cached_property
    def weights(self) -> Floats:
        """They sum to 1: equally over the instances, and within each, over its replicates."""
        share_of_replicate = 1 / np.bincount(self.replicate)[self.replicate]
        replicates_of_instance = np.bincount(self.instance, share_of_replicate)
        instances = len(replicates_of_instance)
        return np.asarray(share_of_replicate / replicates_of_instance[self.instance] / instances)

    @cached_property
    def effective_draws(self) -> float:
        """How many draws of equal weight would give as sure a mean (Kish's formula)."""
        return float(1 / np.square(np.bincount(self.draw, self.weights)).sum())

    def mean(self, values: NDArray[Any] | np.bool_) -> float:
        return float(np.dot(values, self.weights))

    def by_instance(self, values: NDArray[Any]) -> Floats:
        """Return each instance's own mean."""
        return np.asarray(np.bincount(self.instance, values * self.weights) * len(self.counts))

    def error(self, values: Floats) -> tuple[float, float]:
        """Return the standard error of `mean(values)`, and its degrees of freedom.

        The instances are strata. With n_i draws of variance s_i^2 in each of m instances, the
        squared error is sum_i (s_i^2 / n_i) / m^2.
        """
        means = self.by_instance(values)
        draw_means = np.bincount(self.draw, values) / np.bincount(self.draw)
        deviations = draw_means - means[self._instance_of_draw]
        is_repeated = self.counts > 1
        freedoms = self.counts[is_repeated] - 1.0
        variances = np.bincount(self._instance_of_draw, deviations**2)[is_repeated] / freedoms
        terms = variances / self.counts[is_repeated]

        # Instances that were run once make one stratum, so that one replicate gives the paired t.
        run_once = means[~is_repeated]
        if len(run_once) > 1:
            terms = np.append(terms, len(run_once) * run_once.var(ddof=1))
            freedoms = np.append(freedoms, len(run_once) - 1)
        elif len(run_once) == 1:  # Its distance from the others can only overstate its variance.
            terms = np.append(terms, (run_once[0] - means[is_repeated].mean()) ** 2)
            freedoms = np.append(freedoms, 1)

        # Satterthwaite's rule, with the unbiased estimate of each squared variance.
        total = float(terms.sum())
        freedom = total**2 / ((terms**2 / (freedoms + 2)).sum() + 1e-300) - 2
        return math.sqrt(total) / len(self.counts), float(min(max(freedom, 1), freedoms.sum()))


def _numbered(labels: NDArray[Any]) -> Indices:
    return np.unique(labels, return_inverse=True)[1]

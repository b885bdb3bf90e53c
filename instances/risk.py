"""The matrix G of the objective x'Gx, where the sample's own would fit noise.

With E the returns in excess of the index, S = E'E / T, and F the part of S along its f largest
eigenvectors, a shrinkage of s gives

    G = (1 - s) S + s (F + diag(S - F))

Let U hold E's first f left singular vectors, C = U'E, and R = E - UC. Then F = C'C / T and
S - F = R'R / T, so G is a diagonal plus a matrix of rank f + T at most:

    G = (C'C + (1 - s) R'R) / T + s diag(R'R) / T
"""

from dataclasses import dataclass

import numpy as np

from trackbench.arrays import Floats

_DECIMALS_OF_FACTORS = 9
"""U is rounded, so that the last bits of a LAPACK kernel do not reach a model's file."""


@dataclass(frozen=True)
class Risk:
    """x'Gx = |loadings @ x|^2 + specific @ x^2."""

    loadings: Floats
    specific: Floats

    def of(self, weights: Floats) -> float:
        exposures = self.loadings @ weights
        return float(exposures @ exposures + self.specific @ weights**2)

    def matrix(self) -> Floats:
        return np.asarray(self.loadings.T @ self.loadings + np.diag(self.specific))


def shrunk_risk(excess: Floats, shrinkage: float, factors: int) -> Risk:
    """Its sums use no BLAS, whose order of summing differs between machines."""
    residuals = excess.copy()
    common = []
    for direction in _leading_directions(excess, factors):
        exposures = (direction[:, None] * excess).sum(axis=0)
        residuals -= np.multiply.outer(direction, exposures)
        common.append(exposures)
    rows = np.reshape(common, (len(common), excess.shape[1]))
    if shrinkage < 1:
        rows = np.vstack([rows, np.sqrt(1 - shrinkage) * residuals])
    return Risk(rows / np.sqrt(len(excess)), shrinkage * np.mean(residuals**2, axis=0))


def rows_of_loadings(stocks: int, days: int, shrinkage: float, factors: int) -> int:
    """How many `shrunk_risk` will give."""
    return min(factors, stocks, days) + (days if shrinkage < 1 else 0)


def _leading_directions(excess: Floats, count: int) -> Floats:
    """Return the columns of U as rows, each with its largest entry positive."""
    left_vectors, _, _ = np.linalg.svd(excess, full_matrices=False)
    directions = left_vectors[:, :count].T.round(_DECIMALS_OF_FACTORS)
    largest = directions[np.arange(len(directions)), np.abs(directions).argmax(axis=1)]
    return np.asarray(directions * np.sign(largest)[:, None])

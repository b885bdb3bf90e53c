"""How a formulation differs from the paper's model."""

from dataclasses import dataclass

from scipy import sparse

from trackbench.arrays import Floats, Indices


@dataclass(frozen=True)
class Quadratic:
    """v' matrix v + linear' v + constant, where v is x followed by z."""

    matrix: Floats | sparse.csr_array
    linear: Floats
    constant: float


@dataclass(frozen=True)
class Changes:
    vanishing_term: Quadratic | None = None
    """Added to the objective. It must be zero at every feasible portfolio."""
    exactly_k: bool = False
    """State sum z = K. Exact without a least weight, since z_i = 1 allows x_i = 0."""
    lazy_band: bool = False
    start: Indices | None = None
    """The assets of a feasible portfolio."""
    portfolio: Floats | None = None
    """The best weights that preparing came upon."""
    computed: bool = False
    """Whether preparing took work. If not, its time is recorded as zero, not as timer noise."""

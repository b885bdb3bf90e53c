"""Whether an objective is convex. HiGHS assumes so, and may else call a local optimum global."""

import numpy as np
from scipy import sparse

from harness.solving.models.description import Description

_ROUNDING = 1e-8
"""With a diagonal of ones, an eigenvalue this far below zero is owed to the file's digits."""


def has_convex_objective(model: Description) -> bool:
    """For a maximum, whether it is concave.

    A symmetric matrix is positive definite if elimination without exchanges meets only positive
    pivots. Its factors are sparse, where its eigenvectors would not be.
    """
    if model.hessian.nnz == 0:
        return True
    from scipy.sparse.linalg import splu  # Late, since most models are linear.

    hessian = -model.hessian if model.maximise else model.hessian
    used = np.flatnonzero(abs(hessian).sum(axis=0))
    hessian = hessian[used][:, used]
    diagonal = hessian.diagonal()
    if (diagonal <= 0).any():
        return False
    scaling = sparse.diags_array(1 / np.sqrt(diagonal))
    raised = scaling @ hessian @ scaling + _ROUNDING * sparse.eye_array(len(used))
    try:
        factors = splu(
            raised.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )
    except RuntimeError:  # A pivot is zero.
        return False
    return np.array_equal(factors.perm_r, factors.perm_c) and bool((factors.U.diagonal() > 0).all())

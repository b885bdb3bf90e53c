"""A `Problem` in; its proved optimum out, by a branch and bound made for it (extra `reference`).

With E the returns in excess of the index and G = E'E / T, the objective is x'Gx. At a node each
asset is in, out or free, and some places are left. One step to a file:

    search         takes turns between the tree and the swaps, and keeps the limits
    swapping       finds good portfolios
    tree           keeps the open nodes
    node           closes a node, or branches
    strengthening  raises a node's bound, by Newton steps on its diagonal and its rows' weights
    relaxation     solves the perspective relaxation for given ones, and certifies its bound
    enumeration    fills the last few places in every way
    pricing        solves the convex problem on many assets, a few at a time
    fitting        solves it on a given set
    certificate    turns whatever a fit found into a certain bound
    rounding       says what rounding may have added to the other bounds
"""

VERSION = "2"
"""Raise this whenever the search changes, so that old runs are not reused."""

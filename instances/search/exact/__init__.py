"""A `Problem` in; its proved optimum out, by a specialised branch and bound (extra `reference`).

With E the returns in excess of the index and G = E'E / T, the objective is x'Gx. At a node each
asset is in, out or free, and some of the K places are left. docs/exact-search.md has the method
as pseudocode, and the reason why each bound is valid. Each file has one step:

    search         takes turns between the tree and the local search
    local_search   finds good portfolios
    tree           keeps the open nodes
    node           closes a node, or has it branched
    branching      fixes assets by their reduced costs, and chooses one to branch on
    strengthening  raises a node's bound, by Newton steps on its diagonal and its multipliers
    derivatives    gives those steps their gradient and Hessian
    relaxation     solves the perspective relaxation for given ones, and bounds it
    enumeration    fills the last few places in every way
    pricing        solves the convex problem on many assets, a few at a time
    convex_fit     solves it on a given set
    certificate    turns whatever a fit found into a certain bound
    rounding       says what rounding may have added to the other bounds

The code that Numba compiles uses plain loops. On arrays this small, NumPy's expressions would spend
most of their time allocating.
"""

VERSION = "2"
"""Raise this whenever the search takes other paths, so that old runs are not reused."""

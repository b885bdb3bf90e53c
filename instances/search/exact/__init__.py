"""A `Problem` in; its proved optimum out, by a specialised branch and bound (extra `reference`).

With E the returns in excess of the index and G = E'E / T, the objective is x'Gx. At a node each
asset is in, out or free, and some of the K places are left. docs/exact-search.md has the method
as pseudocode, and the reason why each bound is valid. Each file has one step:

    search         sets it up, and runs its turns
    preparing      scales the problem
    team           gives each thread a local search and a tree, and shares their findings
    local_search   finds good portfolios, by the swaps that `swaps` prices
    tree           keeps the open nodes
    node           closes a node, or has it branched
    branching      fixes assets by their reduced costs, and chooses one to branch on

A node is bounded by a relaxation:

    relaxation     what it is, with each asset's cost in `costs`
    active_set     solves it for given dual variables
    newton         takes a step on those, by the gradient and Hessian of `derivatives`
    strengthening  decides how many steps
    working_set    does so on few assets, where there are many
    dual_bound     turns wherever it ended into a certain bound

Or it is closed by fits:

    closing        decides whether to enumerate, and fits the sets that `enumeration` lists
    pricing        solves the convex problem on many assets, a few at a time
    convex_fit     solves it on a given set
    certificate    turns whatever a fit found into a certain bound

`rounding` says what rounding may have added to the bounds.

The code that Numba compiles uses plain loops. On arrays this small, NumPy's expressions would spend
most of their time allocating.
"""

VERSION = "3"
"""Raise this whenever the search takes other paths, so that old runs are not reused."""

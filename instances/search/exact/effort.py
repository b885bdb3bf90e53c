"""Where the search spends its work."""

from typing import NamedTuple


class Effort(NamedTuple):
    """These change only the speed. They were tuned on the Ibovespa panel."""

    barrier_by_objective: float = 4e-3
    """The greatest weight tau of the barrier, as a share of the objective."""
    barrier_by_gap: float = 0.01
    """tau as a share of the node's gap. Were it fixed, a small gap would never close."""
    extra_newton_steps: int = 6
    """A node takes one step, and then more for as long as the last one's gain would close it."""
    cheap_enumeration: float = 1e5
    """An enumeration of so little work is tried before any bound."""
    enumeration_growth: float = 12.0
    """At a relative gap g, exp(this * g) times that work is allowed, as the subtree is larger."""
    guessed_optimum: float = 0.3
    """Without a portfolio, the optimum is taken to be this share of the ceiling."""
    first_swaps: float = 3e6
    """The work that goes to the local search before the tree begins."""
    swaps: float = 0.06
    """Its share of the work from then on."""
    blind_swaps: float = 0.5
    """Its share while the tree has little to go on: no portfolio, or more assets than days."""

"""Where the search spends its work."""

from typing import NamedTuple


class Effort(NamedTuple):
    """These change only the speed. They were tuned on the Ibovespa panel."""

    barrier: float = 4e-3
    """The greatest tau, as a share of the objective."""
    barrier_by_gap: float = 0.01
    """tau as a share of the node's gap. Were it fixed, a small gap would never close."""
    more_steps: int = 6
    """Beyond a node's one Newton step, for as long as the last one's gain would close it."""
    cheap: float = 1e5
    """An enumeration of so little work is tried before any bound."""
    growth: float = 12.0
    """At a relative gap g, exp(growth g) times that is allowed: the subtree is as much larger."""
    guess: float = 0.3
    """Without a portfolio, the optimum is taken for this share of the band's square."""
    first_swaps: float = 3e6
    """The work that goes to swaps before the tree begins."""
    swaps: float = 0.06
    """Their share of the work from then on."""
    blind_swaps: float = 0.5
    """The same while the tree has little to go on: no portfolio, or more assets than days."""

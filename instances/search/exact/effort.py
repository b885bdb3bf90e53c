"""Where the search spends its work."""

from typing import NamedTuple


class Effort(NamedTuple):
    """These change only the speed. docs/speed.md says on what they were tuned."""

    barrier_by_objective: float = 4e-3
    """The greatest weight tau of the barrier, as a share of the objective."""
    barrier_by_gap: float = 0.01
    """tau as a share of the node's gap. Were it fixed, a small gap would never close."""
    barrier_stiffness: float = 3.0
    """The barrier's curvature counts so many times, since it grows along a step."""
    most_newton_steps: int = 7
    """A node takes one step, and then more for as long as the last one's gain would close it."""
    far_from_the_top: float = 3.0
    """Where there seems to be no portfolio, it goes on while the decrement is so many times tau."""

    most_for_newton: int = 150
    """With more assets, and shrinkage, the diagonal stays the one that shrinkage added."""
    most_for_a_diagonal: int = 1000
    """With more assets, and no shrinkage, none is sought. A step's work grows with their cube."""

    cheap_enumeration: float = 5e4
    """An enumeration of so little work is tried before any bound."""
    enumeration_growth: float = 9.0
    """At a relative gap g, exp(this * g) times that work is allowed, as the subtree is larger."""
    enumeration_within_limits: float = 0.2
    """The share of that work which is left where weights have limits, unseen by least squares."""
    guessed_optimum: float = 0.3
    """Without a portfolio, the optimum is taken to be this share of the ceiling."""

    first_swaps: float = 5e5
    """The work that goes to the local search before the tree begins."""
    swaps: float = 0.03
    """Its share of the work from then on."""
    blind_swaps: float = 0.25
    """Its share while the tree has little to go on: no portfolio, or a weak bound."""

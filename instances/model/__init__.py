"""A `Problem` and a formulation in; the bytes of its .lp and .mps files out."""

"""A `Problem` in; portfolios, bands and bounds out, found without a general solver.

`heuristics` prepares the models, and proves nothing. `exact` proves their optima.
"""

"""Local searches in NumPy and SciPy, which choose a model's band, its start and its lifted form.

swaps            chooses assets by least squares
best_weights     weighs a given set of assets
trading          chooses them under a limit on turnover
bands            finds the tightest band
start            finds a portfolio for the solver to start from
lifted_diagonal  chooses the diagonal of the lifted form
"""

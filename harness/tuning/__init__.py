"""Searching parameters and formulations, on Optuna."""

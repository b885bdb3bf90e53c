"""Berthold's integrals of a gap over time, in seconds.

The primal-dual gap is that between a run's incumbent and its own bound. The primal gap is that
between its incumbent and the best solution that is known, and so it needs no bound.

Source: T. Berthold, "Measuring the impact of primal heuristics", Operations Research Letters 41
(2013).
"""

import numpy as np
import pandas as pd

from trackbench.arrays import Floats


def integrals(runs: pd.DataFrame, horizons: pd.Series) -> pd.DataFrame:
    """Return the columns "primal" and "primal_dual". They are NaN for a run without a trace."""
    both = np.full((len(runs), 2), np.nan)
    traced = runs["trace"].notna().to_numpy()
    if traced.any():
        needed = runs.loc[traced, ["trace", "prepare_time", "failed", "best"]]
        both[traced] = _integrate(needed, horizons.fillna(0).to_numpy()[traced])
    return pd.DataFrame(both, runs.index, ["primal", "primal_dual"])


def _integrate(runs: pd.DataFrame, horizons: Floats) -> Floats:
    """Return both integrals of each run, over all the traces at once.

    Each gap is 100% until the trace begins, and throughout a run that failed.
    """
    traces = list(runs["trace"])
    points = np.concatenate(traces)
    run_of_point = np.repeat(np.arange(len(runs)), [len(trace) for trace in traces])
    seconds, incumbents, _ = points.T

    # Each point holds until the next one of its run, or until the horizon.
    horizon = horizons[run_of_point]
    begins = np.minimum(seconds + runs["prepare_time"].to_numpy()[run_of_point], horizon)
    is_last_of_run = np.diff(run_of_point, append=-1) != 0
    ends = np.where(is_last_of_run, horizon, np.roll(begins, -1))
    lengths = ends - begins
    lengths[runs["failed"].to_numpy()[run_of_point]] = 0.0

    def sum_by_run(values: Floats) -> Floats:
        return np.asarray(np.bincount(run_of_point, values, minlength=len(runs)), float)

    best = runs["best"].to_numpy()[run_of_point]
    before_the_trace = (horizons - sum_by_run(lengths)).clip(0)
    primal = before_the_trace + sum_by_run(lengths * primal_gaps(incumbents, best))
    primal_dual = before_the_trace + sum_by_run(lengths * trace_gaps(points))
    return np.column_stack([primal, primal_dual])


def primal_gaps(objectives: Floats, best: Floats | float) -> Floats:
    """How far each objective is from the best, as a share of the larger. 100% where it is NaN."""
    return _share(objectives - best, np.maximum(np.abs(objectives), np.abs(best)))


def trace_gaps(trace: Floats) -> Floats:
    """The gap after each point of a trace, with 100% for no incumbent or no bound."""
    _, incumbents, bounds = trace.T
    return _share(incumbents - bounds, np.abs(incumbents))


def _share(difference: Floats, size: Floats) -> Floats:
    return np.fmin(np.abs(difference) / (size + 1e-300), 1.0)

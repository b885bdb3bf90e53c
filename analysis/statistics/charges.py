"""What each run is charged: censoring, failures, preparation, and the integrals of its gap."""

import numpy as np
import pandas as pd

from analysis.results.runs import Results
from trackbench.arrays import Floats
from trackbench.records import FAILED, FINISHED

BLOCK = ["instance", "replicate", "machine"]


def charge_runs(results: Results) -> pd.DataFrame:
    """Add the columns that comparisons use, and drop instances on which every run failed."""
    runs = results.runs.assign(failed=results.runs["status"].isin(FAILED))
    says_something = ~runs["failed"] | runs["disputed"]
    runs = runs[runs["instance"].isin(runs.loc[says_something, "instance"].unique())].copy()
    runs["finished"] = runs["status"].isin(FINISHED)
    for measure in ("time", "ticks"):
        limits = {name: setting.limits[measure] for name, setting in results.settings.items()}
        runs[f"{measure}_limit"] = runs["setting"].map(limits).astype(float)
    sound = runs.loc[~runs["failed"] & runs["ticks"].notna(), ["machine", "ticks", "time"]]
    totals = sound.groupby("machine")[["ticks", "time"]].sum()
    ticks_a_second = runs["machine"].map(totals["ticks"] / totals["time"]).astype(float).fillna(0)
    total_ticks = runs["ticks"] + runs["prepare_time"] * ticks_a_second

    runs["cost_time"] = _charged(runs, runs["total_time"], runs["time_limit"], "tick_limit")
    runs["cost_ticks"] = _charged(runs, total_ticks, runs["ticks_limit"], "time_limit")
    runs["cost_work"] = total_ticks
    runs["cost_nodes"] = runs["nodes"].astype(float)
    # No portfolio is a gap of 100%; a proof that there is none leaves no gap.
    gap = runs["gap"].clip(upper=1).fillna(~runs["finished"] * 1.0)
    has_gaps = runs["gap"].notna().any() or runs["trace"].notna().any()  # A CSV file may not.
    runs["cost_gap"] = gap.mask(runs["failed"], 1.0) if has_gaps else np.nan
    return runs.join(_integrals(runs))


def at_k(runs: pd.DataFrame, k: int | None) -> pd.DataFrame:
    return runs[runs["k"].isna() if k is None else (runs["k"] == k).fillna(False)]


def _charged(runs: pd.DataFrame, spent: pd.Series, limit: pd.Series, other_limit: str) -> pd.Series:
    """A run that did not finish is charged the limit: how far it overran is only noise.

    If the other limit stopped it, what it spent is all that is known. A failure where there is no
    limit is charged the most that any run spent.
    """
    most = spent.groupby(runs["machine"]).transform("max")
    at_unknown_limit = limit.isna() & runs["status"].isin(["time_limit", "tick_limit"])
    as_spent = runs["finished"] | (runs["status"] == other_limit) | at_unknown_limit
    return spent.where(as_spent, limit.fillna(most))


def _integrals(runs: pd.DataFrame) -> pd.DataFrame:
    """Berthold's primal and primal-dual integrals, in seconds, up to the shortest time limit."""
    # An open gap stays open for as long as any setting ran, or stopping early would pay.
    longest = runs.groupby(BLOCK)["cost_time"].transform("max")
    horizons = (
        runs["cost_time"].where(runs["finished"], longest).clip(upper=runs["time_limit"].min())
    )
    integrals = np.full((len(runs), 2), np.nan)
    traced = runs["trace"].notna().to_numpy()
    if traced.any():
        needed = runs.loc[traced, ["trace", "prepare_time", "failed", "best"]]
        integrals[traced] = _integrate(needed, horizons.fillna(0).to_numpy()[traced])
    return pd.DataFrame(integrals, runs.index, ["primal_integral", "cost_integral"])


def _integrate(runs: pd.DataFrame, horizons: Floats) -> Floats:
    """A row a run. Each gap is 100% until the trace begins, and throughout a run that failed."""
    traces = runs["trace"].to_numpy()
    run_of_point = np.repeat(np.arange(len(runs)), [len(trace) for trace in traces])
    points = np.concatenate(list(traces))
    horizon = horizons[run_of_point]
    begins = np.minimum(points[:, 0] + runs["prepare_time"].to_numpy()[run_of_point], horizon)
    is_last = np.diff(run_of_point, append=-1) != 0
    lengths = np.where(is_last, horizon, np.roll(begins, -1)) - begins
    lengths[runs["failed"].to_numpy()[run_of_point]] = 0.0

    incumbent, best = points[:, 1], runs["best"].to_numpy()[run_of_point]
    primal_gaps = _share(incumbent - best, np.maximum(np.abs(incumbent), np.abs(best)))
    before_the_trace = horizons - np.bincount(run_of_point, lengths, len(runs))
    return np.column_stack(
        [
            before_the_trace.clip(0) + np.bincount(run_of_point, lengths * gaps, len(runs))
            for gaps in (primal_gaps, trace_gaps(points))
        ]
    )


def trace_gaps(trace: Floats) -> Floats:
    """The gap after each point of a trace, with 100% for no incumbent or no bound."""
    return _share(trace[:, 1] - trace[:, 2], np.abs(trace[:, 1]))


def _share(difference: Floats, size: Floats) -> Floats:
    return np.fmin(np.abs(difference) / (size + 1e-300), 1.0)


def complete_blocks(charged: pd.DataFrame, settings: int) -> pd.DataFrame:
    """The runs of blocks that every setting due has been through, on instances that all have.

    Counts and curves weigh a run by its `weight`: 1, unless some settings or instances have more
    replicates than others. Then the replicates of each share that 1.
    """
    runs = charged[charged.groupby(BLOCK)["setting"].transform("size") == charged["block_size"]]
    runs = runs[runs.groupby(["instance", "machine"])["setting"].transform("nunique") == settings]
    replicates = runs.groupby(["instance", "machine", "setting"])["setting"].transform("size")
    return runs.assign(weight=1.0 if replicates.nunique() <= 1 else 1 / replicates)


def tally(runs: pd.DataFrame, chosen: pd.Series | bool = True) -> float:
    return round(float((runs["weight"] * chosen).sum()), 9)


def shifted_logs(values: pd.Series, shift: float) -> pd.Series:
    return np.log((values + shift).clip(lower=1e-9))


def instance_means(charged: pd.DataFrame, measure: str, shift: float) -> pd.DataFrame:
    """Instances by settings: the shifted geometric mean over replicates."""
    logs = shifted_logs(charged[f"cost_{measure}"], shift)
    means = logs.groupby([charged["instance"], charged["setting"]], sort=False).mean()
    unshifted = np.exp(means) - shift
    table = unshifted.mask(unshifted.abs() < 1e-12 * shift, 0.0).unstack()  # 0 stays exactly 0.
    return table.loc[charged["instance"].unique(), charged["setting"].unique()]


def mostly_finished(charged: pd.DataFrame) -> pd.DataFrame:
    """Instances by settings. By majority, or a setting with more replicates would finish less."""
    return charged.pivot_table("finished", "instance", "setting", "mean") > 0.5


def geometric_mean(values: pd.Series, shift: float) -> float:
    return float(np.exp(shifted_logs(values, shift).mean()) - shift)

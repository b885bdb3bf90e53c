"""What each run is charged: censoring, failures, preparation, and the integrals of its gap."""

import numpy as np
import pandas as pd

from analysis.options import Measure
from analysis.results.frames import gaps_to
from analysis.results.runs import Results
from analysis.statistics.integrals import integrals
from analysis.statistics.intervals import shifted_log
from trackbench.records import FAILED, FAILED_CHECK, FINISHED, Status
from trackbench.solver_names import is_function

BLOCK = ["instance", "replicate", "machine"]
"""The runs that share these are partners."""


def charge_runs(results: Results) -> pd.DataFrame:
    """Add the columns that comparisons use, and drop instances on which every run failed."""
    runs = results.runs.assign(failed=results.runs["status"].isin(FAILED))
    says_something = ~runs["failed"] | runs["disputed"]
    runs = runs[runs["instance"].isin(runs.loc[says_something, "instance"].unique())].copy()
    runs["finished"] = runs["status"].isin(FINISHED)
    is_refuted = runs["bound_conflict"] & ~runs["disputed"]
    failed_its_check = [str(cause).startswith(FAILED_CHECK) for cause in runs["cause"]]
    runs["wrong"] = runs["failed"] & (is_refuted | np.array(failed_its_check, dtype=bool))
    runs["heuristic"] = runs["setting"].isin(_heuristics(results))
    limits = {name: facts.limits for name, facts in results.settings.items() if facts.limits}
    time_limits = {name: own.time for name, own in limits.items()}
    tick_limits = {name: own.ticks for name, own in limits.items()}
    runs["time_limit"] = (
        runs["setting"].map(time_limits).astype(float).fillna(runs["own_time_limit"])
    )
    runs["ticks_limit"] = runs["setting"].map(tick_limits).astype(float)

    # Preparation counts no ticks, so it is charged at the pace of the machine's solves.
    sound = runs.loc[~runs["failed"] & runs["ticks"].notna(), ["machine", "ticks", "time"]]
    totals = sound.groupby("machine")[["ticks", "time"]].sum()
    ticks_a_second = runs["machine"].map(totals["ticks"] / totals["time"]).astype(float).fillna(0)
    total_ticks = runs["ticks"] + runs["prepare_time"] * ticks_a_second

    # Runs from elsewhere may have had another limit on each instance.
    peers = ["machine"] if limits else ["machine", "instance"]
    runs["cost_time"] = _charged(runs, runs["total_time"], runs["time_limit"], "tick_limit", peers)
    runs["cost_ticks"] = _charged(runs, total_ticks, runs["ticks_limit"], "time_limit", peers)
    runs["cost_work"] = total_ticks
    runs["cost_nodes"] = runs["nodes"].astype(float)
    # No portfolio is a gap of 100%; a proof that there is none leaves no gap.
    without_gap = runs["finished"].map({True: 0.0, False: 1.0})
    gap = runs["gap"].clip(upper=1).fillna(without_gap)
    has_gaps = runs["gap"].notna().any() or runs["trace"].notna().any()  # A CSV file may not.
    runs["cost_gap"] = gap.mask(runs["failed"], 1.0).mask(runs["heuristic"]) if has_gaps else np.nan
    runs["primal_gap"] = _final_primal_gaps(runs) if runs["heuristic"].any() else np.nan
    return runs.join(_integrals(runs))


def _heuristics(results: Results) -> list[str]:
    """Name the users' functions that never gave a bound. They are judged on quality."""
    runs = results.runs
    with_bound = set(runs.loc[runs["bound"].notna(), "setting"])
    return [
        name
        for name, facts in results.settings.items()
        if is_function(facts.solver) and name not in with_bound
    ]


def at_k(runs: pd.DataFrame, k: int | None) -> pd.DataFrame:
    return runs[runs["k"].isna() if k is None else (runs["k"] == k).fillna(False)]


def _charged(
    runs: pd.DataFrame, spent: pd.Series, limit: pd.Series, other_limit: Status, peers: list[str]
) -> pd.Series:
    """A run that did not finish is charged the limit: how far it overran is only noise.

    If the other limit stopped it, what it spent is all that is known. A failure where there is no
    limit is charged the most that any run spent which shares its `peers` columns. A heuristic has
    no finish to reach, and so is charged what it spent.
    """
    most = spent.groupby([runs[column] for column in peers]).transform("max")
    most = most.fillna(spent.groupby(runs["instance"]).transform("max"))
    at_unknown_limit = limit.isna() & runs["status"].isin(["time_limit", "tick_limit"])
    as_spent = runs["finished"] | (runs["status"] == other_limit) | at_unknown_limit
    as_spent |= runs["heuristic"] & (runs["status"] == "other_limit")
    return spent.where(as_spent, limit.fillna(most))


def _final_primal_gaps(runs: pd.DataFrame) -> pd.Series:
    """Each is the true gap, with the best known solution for the optimum, and 100% at most.

    As with the gap, no solution is 100%, and a proof that there is none is 0.
    """
    has_solution = runs["verified"] & ~runs["failed"]
    gaps = gaps_to(runs, runs["best"]).where(has_solution).fillna(1.0).clip(upper=1)
    return gaps.mask(runs["finished"] & ~has_solution, 0.0)


def _integrals(runs: pd.DataFrame) -> pd.DataFrame:
    """Return the primal and the primal-dual integral, up to the shortest time limit at most."""
    # An open gap stays open for as long as any setting ran, or stopping early would pay.
    longest = runs.groupby(BLOCK)["cost_time"].transform("max")
    limit = runs["time_limit"].min()
    horizons = runs["cost_time"].where(runs["finished"], longest).clip(upper=limit)
    found = integrals(runs, horizons)
    if runs["heuristic"].any():
        # A heuristic keeps its last solution until the limit, and so then must a solver.
        needs_no_solution = runs["status"].isin(["infeasible", "unbounded"])
        found["primal"] = integrals(runs, horizons.where(needs_no_solution, limit))["primal"]
    return found.rename(columns={"primal": "cost_quality", "primal_dual": "cost_integral"})


def complete_blocks(charged: pd.DataFrame, settings: int) -> pd.DataFrame:
    """The runs of blocks that every setting due has been through, on instances that all have.

    Counts and curves weigh a run by its `weight`: 1, unless some settings or instances have more
    replicates than others. Then the replicates of each share that 1.
    """
    runs = charged[charged.groupby(BLOCK)["setting"].transform("size") == charged["block_size"]]
    runs = runs[runs.groupby(["instance", "machine"])["setting"].transform("nunique") == settings]
    replicates = runs.groupby(["instance", "machine", "setting"])["setting"].transform("size")
    return runs.assign(weight=1.0 if replicates.nunique() <= 1 else 1 / replicates)


def tally(runs: pd.DataFrame, chosen: pd.Series | None = None) -> float:
    """Count the runs, or the chosen ones, by their weights."""
    weights = runs["weight"] if chosen is None else runs.loc[chosen, "weight"]
    return round(float(weights.sum()), 9)


def shifted_logs(values: pd.Series, shift: float) -> pd.Series:
    return pd.Series(shifted_log(values.to_numpy(float), shift), values.index)


def instance_means(charged: pd.DataFrame, measure: Measure, shift: float) -> pd.DataFrame:
    """Return instances by settings: the shifted geometric mean over the replicates."""
    logs = shifted_logs(charged[f"cost_{measure}"], shift)
    mean_logs = logs.groupby([charged["instance"], charged["setting"]], sort=False).mean()
    means = pd.Series(np.exp(mean_logs.to_numpy()) - shift, mean_logs.index)
    table = means.mask(means.abs() < 1e-12 * shift, 0.0).unstack()  # 0 stays exactly 0.
    return table.reindex(index=charged["instance"].unique(), columns=charged["setting"].unique())


def mostly_finished(charged: pd.DataFrame) -> pd.DataFrame:
    """Instances by settings. By majority, or a setting with more replicates would finish less."""
    return charged.pivot_table("finished", "instance", "setting", "mean") > 0.5


def geometric_mean(values: pd.Series, shift: float) -> float:
    return float(np.exp(shifted_logs(values, shift).mean()) - shift)


def by_machine(runs: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    """Each machine's label and runs. Seconds are compared only within one machine."""
    return [(str(label), own) for label, own in runs.groupby("machine")]

"""Checks across runs: bounds that cannot be true, and times that cannot be trusted."""

from collections.abc import Collection, Mapping
from typing import Any

import pandas as pd

from analysis.results.folder import InstanceFacts, SettingFacts
from trackbench.records import FAILED, FINISHED, OVERDUE
from trackbench.text import counted

_ROW_TOLERANCE = 1e-6


def flag_bound_conflicts(
    records: Collection[dict[str, Any]], instances: Mapping[str, InstanceFacts]
) -> None:
    """Turn into errors the runs whose bound excludes another run's checked solution."""
    best: dict[str, dict[str, Any]] = {}
    for record in records:
        if record["verified"] and record["objective"] is not None:
            sense = -1 if record["maximise"] else 1
            rival = best.setdefault(record["content"], record)
            if sense * record["objective"] < sense * rival["objective"]:
                best[record["content"]] = record
    for record in records:
        record["bound_conflict"] = False
        if (witness := best.get(record["content"])) and record["content"] in instances:
            band = instances[record["content"]].tracking.get("band")
            if claim := _false_claim(record, witness, band):
                record["bound_conflict"], record["status"] = True, "error"
                record["cause"] = (
                    f"{claim}, yet run {witness['id']} has a checked solution "
                    f"of {witness['objective']:.8g}."
                )


def _false_claim(record: dict[str, Any], witness: dict[str, Any], band: float | None) -> str | None:
    if record["status"] == "infeasible":
        return "It claims that the model is infeasible"
    if record["bound"] is None:
        return None
    # A solution may overstep the band by a solver's tolerance, and be that much too good.
    share = 1e-5 + (_ROW_TOLERANCE / band if band else 0.0)
    slack = share * abs(witness["objective"]) + (witness["tolerance"] or 0.0)
    excess = (record["bound"] - witness["objective"]) * (-1 if witness["maximise"] else 1)
    return f"It claims a bound of {record['bound']:.8g}" if excess > slack else None


def flag_overdue(runs: pd.DataFrame, settings: Mapping[str, SettingFacts]) -> None:
    """Release 0.1.0 stored a run as solved even if, with its preparation, it overran the limit."""
    limits = runs["setting"].map({name: facts.limits["time"] for name, facts in settings.items()})
    overdue = runs["status"].isin(FINISHED) & (runs["total_time"] > limits.astype(float))
    runs.loc[overdue, ["status", "cause"]] = "time_limit", OVERDUE


def audit_warnings(runs: pd.DataFrame, planned: int) -> list[str]:
    warnings = []

    def warn(chosen: pd.Series, what: str) -> None:
        if len(found := runs[chosen.fillna(False).astype(bool)]):
            first = found.iloc[0]
            warnings.append(
                f"{counted(len(found), 'run')} {what} (first: {first.instance}, {first.setting})."
            )

    if (present := len(runs.drop_duplicates(["instance", "setting", "replicate"]))) < planned:
        warnings.append(
            f"{present:,} of {planned:,} runs are in. Only complete pairs are compared."
        )
    conflict = runs["bound_conflict"]
    warn(runs["status"].isin(FAILED) & ~conflict, "FAILED, which counts against the setting")
    warn(conflict, "claimed a FALSE BOUND, beyond another run's checked objective, and so failed")
    warn(
        runs["time"] > 1.25 * runs["cpu_time"] + 0.1,
        "took far more wall time than CPU time; a busy machine spoils seconds, not --metric ticks",
    )
    warn(runs["swapped"] > 1e6, "ran while the machine swapped")
    warn(
        runs["window"].isna() & runs["objective"].abs().between(1e-12, 1e-4),
        "had an objective as small as the solver's tolerances; scale it, or bounds may be false",
    )
    return warnings

"""How good each setting's solutions are, and how soon it has them. For runs without a bound."""

import pandas as pd

from analysis.rendering.table import Rows, Table, amount, number
from analysis.statistics.charges import by_machine, geometric_mean, instance_means, tally
from analysis.study import Study
from analysis.tables.spread import weighting
from trackbench.text import listed


def without_bounds(study: Study) -> list[str]:
    """A note for any table that has the heuristics' times beside those of solvers."""
    if not study.heuristics:
        return []
    return [
        f"A setting without a bound ({listed(study.heuristics)}) solves nothing and has no gap. "
        "Its time is that to its answer, however poor, and cannot be set against that to a proof."
    ]


def quality_tables(study: Study) -> list[Table]:
    if not study.heuristics:
        return []
    return [_table(study, machine, runs) for machine, runs in by_machine(study.complete)]


def _table(study: Study, machine: str, runs: pd.DataFrame) -> Table:
    shift = study.options.shift("quality")
    integrals = instance_means(runs, "quality", shift)
    gaps = runs.pivot_table("primal_gap", "instance", "setting", "mean")
    rows: Rows = []
    for setting in study.results.settings:
        own = runs[runs["setting"] == setting]
        rows.append(
            [
                setting,
                amount(tally(own, own["verified"] & ~own["failed"])),
                number(gaps[setting].mean(), ".2%"),
                number(own["primal_gap"].max(), ".2%"),
                number(geometric_mean(integrals[setting], shift), ".3f"),
            ]
        )
    gap = "true gap"
    target = "the optimum"
    if runs["optimum"].isna().any():
        gap = "gap to the best"
        target = "the best solution that any run found, which may not be the optimum (see --optima)"
    notes = [
        f"{study.limits()} A gap here is the distance from {target}, as a share of the objective. "
        "No solution counts as 100%. The primal integral is that gap over time, in seconds, up to "
        f"the limit. The typical one is a shifted geometric mean (shift {shift:g} s).",
        *weighting(runs),
        *study.left_out(study.complete),
    ]
    if study.has_several_k:
        notes.append("It covers every K together.")
    runs_of_each = amount(tally(runs, runs["setting"] == study.baseline))
    header = ["Setting", f"Solutions of {runs_of_each}", f"Mean {gap}", f"Worst {gap}"]
    header.append("Typical primal integral")
    return Table(study.title("Quality of the solutions", machine), header, rows, notes)

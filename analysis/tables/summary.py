"""Each setting's own figures on one machine, beside those of the virtual best."""

import pandas as pd

from analysis.options import Measure
from analysis.rendering.table import Cell, Rows, Table, amount, number
from analysis.statistics.charges import geometric_mean, instance_means, tally
from analysis.study import Study
from analysis.tables.quality import without_bounds
from analysis.tables.spread import weighting
from trackbench.text import listed

_COUNTS_OF_WORK: dict[Measure, str] = {"work": "ticks", "nodes": "nodes"}
_PLAIN_MEANS = {
    "Gap": ("cost_gap", ".2%"),
    "Primal integral": ("cost_quality", ".3f"),
    "Primal-dual integral": ("cost_integral", ".3f"),
    "Preparation (s)": ("prepare_time", ".3f"),
}
"""By heading: the column of the charged runs, and its format."""


def summary_table(study: Study, machine: str, runs: pd.DataFrame) -> Table:
    options = study.options
    times = instance_means(runs, "time", options.shift_time)
    work, notes_on_work = _work_of_all_settings(study, runs)
    notes = [
        f"{study.limits()} Time, ticks and nodes are shifted geometric means (shifts "
        f"{options.shift_time:g} s, {options.shift_ticks:g} and {options.shift_nodes:g}), with "
        "preparation. Unfinished runs count as the limit in time, and as far as they got in ticks "
        "and nodes. The rest are means. No solution counts as a gap of 100%.",
        *without_bounds(study),
        *weighting(runs),
        *study.left_out(study.complete),
        *notes_on_work,
    ]
    if study.has_several_k:
        notes.append("It covers every K together.")
    if study.results.has_several_solvers:
        notes.append("Ticks of different solvers, or of different releases, cannot be compared.")

    solved_weights = runs["weight"].where(runs["status"] == "solved", 0.0)
    solved = solved_weights.groupby([runs["instance"], runs["setting"]]).sum().unstack()
    columns = [column for column, _ in _PLAIN_MEANS.values()]
    plain = runs.groupby(["setting", "instance"])[columns].mean().groupby("setting").mean()

    def solved_and_time(pool: list[str]) -> list[Cell]:
        """Take the best of the pool's settings on each instance."""
        most_solved = round(float(solved[pool].max(axis=1).sum()), 9)
        least_time = geometric_mean(times[pool].min(axis=1), options.shift_time)
        return [amount(most_solved), number(least_time, ".3f")]

    rows: Rows = []
    for setting in study.results.settings:
        row = [setting, *solved_and_time([setting])]
        for measure, means in work.items():
            row.append(number(geometric_mean(means[setting], options.shift(measure)), ",.0f"))
        row += [number(plain[column][setting], spec) for column, spec in _PLAIN_MEANS.values()]
        rows.append(row)

    pools = {"virtual best": study.exact_candidates}
    controls = [name for name in study.results.settings if name not in study.candidates]
    if controls and study.baseline not in study.heuristics:
        pools["virtual best of noise"] = [study.baseline, *controls]
        notes.append(
            "The virtual best takes the fastest setting on each instance, and so collects luck: "
            "the virtual best of noise, between the baseline and its control, shows how much."
        )
    blanks = [""] * (len(work) + len(_PLAIN_MEANS))
    for name, pool in pools.items():
        if len(pool) > 1:
            rows.append([f"({name})", *solved_and_time(pool), *blanks])

    runs_of_each = amount(tally(runs, runs["setting"] == study.baseline))
    header = ["Setting", f"Solved of {runs_of_each}", "Time (s)", "Ticks", "Nodes", *_PLAIN_MEANS]
    return Table(study.title("Summary", machine), header, rows, notes)


def _work_of_all_settings(
    study: Study, runs: pd.DataFrame
) -> tuple[dict[Measure, pd.DataFrame], list[str]]:
    """Return the ticks and nodes of the instances on which no setting lacks them, and notes."""
    work = {}
    notes = []
    for measure, words in _COUNTS_OF_WORK.items():
        means = instance_means(runs, measure, study.options.shift(measure))
        is_lacking = means.dropna(axis=1, how="all").isna().any(axis=1)
        work[measure] = means[~is_lacking]
        if is_lacking.any():
            names = listed(means.index[is_lacking])
            notes.append(f"Left out of the {words}, as some setting has none there: {names}.")
    return work, notes

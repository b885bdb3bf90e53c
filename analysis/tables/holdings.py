"""The table of `analysis.holdings`."""

from analysis.rendering.table import Rows, Table, number
from analysis.study import Study
from analysis.tracking.holdings import holdings_frame
from trackbench.text import counted


def tables(study: Study, *, setting: str | None = None) -> list[Table]:
    results = study.results
    if setting is not None:
        results = results.where(results.runs["setting"] == results.baseline(setting, "--setting"))
    holdings = holdings_frame(results)
    named = holdings.astype({"date": str, "k": object}).fillna({"k": "none"})
    rows: Rows = [
        [*names, number(weight, ".2%")] for *names, weight in named.itertuples(index=False)
    ]
    notes = ["The date is the window's last; the portfolio is held from the next day on."]
    if lacking := int((~results.runs["verified"]).sum()):
        notes.append(f"Left out, as without a checked portfolio: {counted(lacking, 'run')}.")
    return [Table(study.title("Holdings"), list(holdings.columns), rows, notes)]

"""Tables 1-6, and the ETF's rule."""

import math
from pathlib import Path

import numpy as np
import pandas as pd

from analysis.rendering.table import Cell, Rows, Table, number
from analysis.study import Study
from analysis.tables.spread import measured_column, published_column, spread_rows
from analysis.tracking import published
from analysis.tracking.strategies import (
    ETF_GRACE_DAYS,
    YEAR,
    Strategy,
    build_strategies,
    longest_breach,
)
from trackbench.text import listed

_TABLE_NUMBERS = {None: "Table 1", 40: "Table 2", 30: "Table 3", 20: "Table 4"}
_STATISTICS = {
    "Mean daily return": ".3%",
    "Cumulative return": ".3%",
    "Daily volatility": ".2%",
    "Annual volatility": ".2%",
    "Correlation": ".3f",
    "Skewness": ".3f",
    "Excess kurtosis": ".3f",
}


def tables(
    study: Study,
    *,
    paper: bool = False,
    setting: str | None = None,
    drift: bool = False,
    out: str | Path | None = None,
    figures: str = "svg",
) -> list[Table]:
    """`out` is the figures' folder: None for no figures, empty for the results folder's own."""
    setting = study.results.baseline(setting, "--setting")
    strategies = build_strategies(study.results, study.charged, setting, drift=drift)
    about = f"Setting {setting}, with {'drifting' if drift else 'fixed'} weights. {study.limits()}"
    found = [
        _by_step(study, [s for s in strategies if s.k == k], about, paper)
        for k in dict.fromkeys(strategy.k for strategy in strategies)
    ]
    steps = sorted({strategy.step for strategy in strategies})
    found += [
        _statistics(study, [s for s in strategies if s.step == step], paper) for step in steps
    ]
    longest = [strategy for strategy in strategies if strategy.step == steps[-1]]
    found += [_beside_literature(study, longest, paper), _etf_rule(study, longest, paper)]
    if out is not None:
        from analysis.figures.portfolios import portfolio_figures
        from analysis.figures.style import save_figures

        folder = Path(out or study.results.folders[0].path / "figures")
        saved = save_figures(portfolio_figures(study, longest), folder, figures)
        found[-1].notes.append(f"Figures: {', '.join(map(str, saved))}")
    return found


def _missing(strategies: list[Strategy]) -> list[str]:
    return [
        f"{s.name}, step {s.step}: NO PORTFOLIO in window{'s' * (len(s.missing) > 1)} "
        f"{listed(s.missing, 40)}. Its gap counts as 100%, and those days are left out."
        for s in strategies
        if s.missing
    ]


def _by_step(study: Study, strategies: list[Strategy], about: str, paper: bool) -> Table:
    header, columns = [], []
    notes = [about, *_missing(strategies), *([published.NOTE] if paper else [])]
    one_machine = strategies[0].runs["machine"].nunique() <= 1
    for s in strategies:
        times = s.runs["cost_time"] if one_machine else pd.Series(dtype=float)
        spread = measured_column(
            [times, s.runs["cost_gap"], s.tracking_errors(), s.monthly_turnover()]
        )
        header.append(f"Step {s.step}")
        columns.append(
            [*spread, len(s.holdings), int((s.runs["status"] == "solved").sum()), len(s.missing)]
        )
        if paper and (figures := published.TABLES_1_TO_4.get((s.k, s.step))):
            header.append(f"Step {s.step} (published)")
            columns.append(published_column(figures))
    if not one_machine:
        notes.append("The runs come from several machines, whose seconds are not pooled.")
    first = strategies[0]
    title = study.title(f"{_TABLE_NUMBERS.get(first.k, 'Like Tables 1-4')}. {first.name}")
    rows = spread_rows(4, ("In all", "Solved", "No portfolio"), columns)
    return Table(title, ["Measure", "Statistic", *header], rows, notes, 2)


def _on_common_days(strategies: list[Strategy]) -> list[pd.DataFrame]:
    """Each one's returns on the days on which all hold a portfolio, but for any that never do."""
    returns = [strategy.returns.dropna() for strategy in strategies]
    days = [set(held.index) for held in returns if len(held)]
    common = set.intersection(*days) if days else set()
    return [held[held.index.isin(common)] for held in returns]


def _described(returns: pd.Series, index: pd.Series) -> list[Cell]:
    if len(returns) < 4:
        return [*[number(None)] * len(_STATISTICS), len(returns)]
    volatility = returns.std()
    values = [returns.mean(), (1 + returns).prod() - 1, volatility, volatility * math.sqrt(YEAR)]
    values += [returns.corr(index), returns.skew(), returns.kurt()]
    return [*map(number, values, _STATISTICS.values()), len(returns)]


def _statistics(study: Study, strategies: list[Strategy], paper: bool) -> Table:
    def as_published(values: tuple[float, ...]) -> list[Cell]:
        pairs = zip(values, _STATISTICS.values(), strict=True)
        cells = [number(v / 100, ".2%") if "%" in spec else number(v, spec) for v, spec in pairs]
        return [*cells, ""]

    returns = _on_common_days(strategies)
    index = max((held["index"] for held in returns), key=len)
    columns = {"Index": _described(index, index)}
    if paper:
        columns["Index (published)"] = as_published(published.TABLE_5_INDEX)
    for strategy, held in zip(strategies, returns, strict=True):
        columns[strategy.name] = _described(held["portfolio"], held["index"])
        if paper and (figures := published.TABLE_5.get((strategy.k, strategy.step))):
            columns[f"{strategy.name} (published)"] = as_published(figures)
    rows: Rows = [
        [label, *cells]
        for label, *cells in zip([*_STATISTICS, "Days"], *columns.values(), strict=True)
    ]
    title = study.title(f"Table 5. Out of sample, step {strategies[0].step}")
    return Table(title, ["Statistic", *columns], rows, _missing(strategies))


def _beside_literature(study: Study, strategies: list[Strategy], paper: bool) -> Table:
    rows: Rows = []
    stocks = max(len(i.tracking.get("positions", ())) for i in study.results.instances.values())
    for strategy, held in zip(strategies, _on_common_days(strategies), strict=True):
        error = float(np.sqrt(((held["portfolio"] - held["index"]) ** 2).mean()))
        shares = number(error, ".2e"), number(error / held["index"].std(), ".2%")
        rows.append(["These runs", stocks, strategy.k or "none", *shares])
    for source, figures in published.TABLE_6.items():
        if paper or "2014" not in source:
            for size, k, error, share in figures:
                ratio = number(share and share / 100, ".2%")
                rows.append([f"{source}, published", size, k, number(error, ".2e"), ratio])
    notes = [
        "Ours is the root mean square of the daily differences. The published rows are as the 2014 "
        "paper quotes them; those at K=10 are of weekly OR-Library "
        "data, and their definitions may differ.",
        *_missing(strategies),
    ]
    header = ["Source", "Stocks", "K", "Tracking error", "Share of the index's std. dev."]
    return Table(
        study.title(f"Table 6. Tracking error, step {strategies[0].step}"), header, rows, notes
    )


def _etf_rule(study: Study, strategies: list[Strategy], paper: bool) -> Table:
    rows: Rows = []
    for strategy in strategies:
        difference = strategy.annual_difference().dropna()
        if not strategy.is_unbroken or difference.empty:
            cause = f"under {YEAR} days" if strategy.is_unbroken else "windows without a portfolio"
            rows.append([strategy.name, f"cannot be judged: {cause}", number(None), number(None)])
        else:
            days = longest_breach(difference)
            verdict = "met" if days <= ETF_GRACE_DAYS else "broken"
            rows.append([strategy.name, verdict, days, number(difference.abs().max(), ".2%")])
    if paper:
        rows.append(["K=20 (published)", "met", 23, ""])
    note = (
        "The rule: the 252-day return never differs from the index's "
        "by over 4 points for over 30 days on end."
    )
    header = ["Portfolio", "Verdict", "Longest spell beyond (days)", "Largest difference"]
    return Table(study.title(f"The ETF's rule, step {strategies[0].step}"), header, rows, [note])

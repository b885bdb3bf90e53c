"""Tables 1-6, and the ETF's rule."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from analysis.rendering.table import Cell, Rows, Table, number
from analysis.study import Study
from analysis.tables.spread import (
    GAP,
    TIME,
    TRACKING_ERROR,
    TURNOVER,
    measured_column,
    published_column,
    spread_rows,
)
from analysis.tables.trade_off import trade_off_table
from analysis.tracking import published
from analysis.tracking.strategies import (
    ETF_GRACE_DAYS,
    YEAR,
    Rules,
    Strategy,
    build_strategies,
    drifts,
    longest_breach,
)
from analysis.trade_off import Point, trade_off
from trackbench.grouping import grouped
from trackbench.keywords import FigureFormat, FilePath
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
_FEWEST_DAYS = 4
"""The kurtosis takes so many."""
_PUBLISHED_LONGEST_SPELL = 23


def tables(
    study: Study,
    *,
    paper: bool = False,
    setting: str | None = None,
    drift: bool = False,
    out: FilePath | None = None,
    figures: FigureFormat = "svg",
    cost: float = 0.0,
) -> list[Table]:
    """`out` is the figures' folder: None for no figures, empty for the results folder's own."""
    setting = study.results.baseline(setting, "--setting")
    drift = drifts(study.results, asked=drift)
    strategies = build_strategies(study.results, study.charged, setting, drift=drift, cost=cost)
    about = _about(study, setting, drift, cost)
    by_rules = grouped(strategies, lambda strategy: strategy.rules)
    by_step = grouped(strategies, lambda strategy: strategy.step)
    by_step.sort(key=lambda group: group[0].step)
    longest = by_step[-1]
    of_returns = [
        *(_out_of_sample(study, group, paper) for group in by_step),
        _beside_literature(study, longest, paper),
        _etf_rule(study, longest, paper),
    ]
    points = trade_off(by_step[0], study.results.windows[0].in_sample)
    if cost:
        for table in of_returns:
            table.notes.append(_net_of(cost))
    found = [_steps_at_one_k(study, group, about, paper) for group in by_rules] + of_returns
    if shows_trade_off(study, cost):
        found.append(trade_off_table(study, points, about))
    if out is not None:
        from analysis.figures.portfolios import portfolio_figures, trade_off_figure
        from analysis.figures.style import save_figures

        folder = Path(out or study.results.folders[0].path / "figures")
        drawings = portfolio_figures(study, longest)
        if shows_trade_off(study, cost):
            drawings.append(trade_off_figure(study, points))
        saved = save_figures(drawings, folder, figures)
        found[-1].notes.append(f"Figures: {', '.join(map(str, saved))}")
    return found


def shows_trade_off(study: Study, cost: float) -> bool:
    return bool(cost) or not all(
        Rules.of(window).are_the_papers for window in study.results.windows
    )


def trade_off_of_baseline(study: Study, cost: float) -> tuple[list[Point], Table]:
    drift = drifts(study.results, asked=False)
    strategies = build_strategies(
        study.results, study.charged, study.baseline, drift=drift, cost=cost
    )
    at_own_step = [strategy for strategy in strategies if strategy.stride == 1]
    points = trade_off(at_own_step, study.results.windows[0].in_sample)
    return points, trade_off_table(study, points, _about(study, study.baseline, drift, cost))


def _about(study: Study, setting: str, drift: bool, cost: float) -> str:
    about = f"Setting {setting}, with {'drifting' if drift else 'fixed'} weights. {study.limits()}"
    return f"{about} {_net_of(cost)}" if cost else about


def _net_of(cost: float) -> str:
    return (
        f"Returns are net of {cost:g} basis points on each amount that is bought or sold at a "
        "rebalancing. The first portfolio is free, unless it is that of window 0, from --holdings."
    )


def _missing(strategies: list[Strategy]) -> list[str]:
    notes = []
    for strategy in strategies:
        if strategy.missing:
            noun = "windows" if len(strategy.missing) > 1 else "window"
            notes.append(
                f"{strategy.name}, step {strategy.step}: NO PORTFOLIO in {noun} "
                f"{listed(strategy.missing, 40)}. Its gap counts as 100%, and those days are left "
                "out."
            )
    return notes


def _steps_at_one_k(study: Study, strategies: list[Strategy], about: str, paper: bool) -> Table:
    first = strategies[0]
    is_one_machine = first.runs["machine"].nunique() <= 1
    header = ["Measure", "Statistic"]
    columns = []
    for strategy in strategies:
        runs = strategy.runs
        measures = {
            TIME: runs["cost_time"] if is_one_machine else pd.Series(dtype=float),
            GAP: runs["cost_gap"],
            TRACKING_ERROR: strategy.tracking_errors(),
            TURNOVER: strategy.monthly_turnover(),
        }
        counts = {
            "In all": len(strategy.holdings),
            "Solved": int((runs["status"] == "solved").sum()),
            "No portfolio": len(strategy.missing),
        }
        header.append(f"Step {strategy.step}")
        columns.append(measured_column(measures, counts))
        figures = published.TABLES_1_TO_4.get((strategy.k, strategy.step))
        if paper and figures and strategy.rules.are_the_papers:
            header.append(f"Step {strategy.step} (published)")
            columns.append(published_column(figures))

    notes = [about, *_missing(strategies)]
    if paper:
        notes.append(published.NOTE)
    if not is_one_machine:
        notes.append("The runs come from several machines, whose seconds are not pooled.")
    papers_number = _TABLE_NUMBERS.get(first.k) if first.rules.are_the_papers else None
    title = study.title(f"{papers_number or 'Like Tables 1-4'}. {first.name}")
    return Table(title, header, spread_rows(columns), notes, labels=2)


def _on_common_days(strategies: list[Strategy]) -> list[pd.DataFrame]:
    """Each one's returns on the days on which all hold a portfolio, but for any that never do."""
    returns = [strategy.returns.dropna() for strategy in strategies]
    days = [set(held.index) for held in returns if len(held)]
    common = set.intersection(*days) if days else set()
    return [held[held.index.isin(common)] for held in returns]


def _described(returns: pd.Series, index: pd.Series) -> list[Cell]:
    """Return the `_STATISTICS`, and then the number of days."""
    figures = [math.nan] * len(_STATISTICS)
    if len(returns) >= _FEWEST_DAYS:
        volatility = returns.std()
        figures = [
            returns.mean(),
            np.prod(1 + returns.to_numpy()) - 1,
            volatility,
            volatility * math.sqrt(YEAR),
            returns.corr(index),
            stats.skew(returns, bias=False),
            stats.kurtosis(returns, bias=False),
        ]
    return [*map(number, figures, _STATISTICS.values()), len(returns)]


def _as_published(figures: tuple[float, ...]) -> list[Cell]:
    cells = [
        number(figure / 100, ".2%") if "%" in spec else number(figure, spec)
        for figure, spec in zip(figures, _STATISTICS.values(), strict=True)
    ]
    return [*cells, ""]


def _out_of_sample(study: Study, strategies: list[Strategy], paper: bool) -> Table:
    returns = _on_common_days(strategies)
    index = max((held["index"] for held in returns), key=len)
    columns = {"Index": _described(index, index)}
    if paper:
        columns["Index (published)"] = _as_published(published.TABLE_5_INDEX)
    for strategy, held in zip(strategies, returns, strict=True):
        columns[strategy.name] = _described(held["portfolio"], held["index"])
        figures = published.TABLE_5.get((strategy.k, strategy.step))
        if paper and figures and strategy.rules.are_the_papers:
            columns[f"{strategy.name} (published)"] = _as_published(figures)
    rows: Rows = [
        [label, *cells]
        for label, *cells in zip([*_STATISTICS, "Days"], *columns.values(), strict=True)
    ]
    title = study.title(f"Table 5. Out of sample, step {strategies[0].step}")
    return Table(title, ["Statistic", *columns], rows, _missing(strategies))


def _beside_literature(study: Study, strategies: list[Strategy], paper: bool) -> Table:
    rows: Rows = []
    stocks = max(len(window.positions) for window in study.results.windows)
    for strategy, held in zip(strategies, _on_common_days(strategies), strict=True):
        error = float(np.sqrt(((held["portfolio"] - held["index"]) ** 2).mean()))
        share = number(error / held["index"].std(), ".2%")
        source = "These runs" if strategy.rules.are_the_papers else f"These runs, {strategy.name}"
        rows.append([source, stocks, strategy.k or "none", number(error, ".2e"), share])
    for source, figures in published.TABLE_6.items():
        if paper or "2014" not in source:
            for size, k, error, percent in figures:
                share = number(percent / 100 if percent else None, ".2%")
                rows.append([f"{source}, published", size, k, number(error, ".2e"), share])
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
        rows.append(["K=20 (published)", "met", _PUBLISHED_LONGEST_SPELL, ""])
    note = (
        "The rule: the 252-day return never differs from the index's "
        "by over 4 points for over 30 days on end."
    )
    header = ["Portfolio", "Verdict", "Longest spell beyond (days)", "Largest difference"]
    return Table(study.title(f"The ETF's rule, step {strategies[0].step}"), header, rows, [note])

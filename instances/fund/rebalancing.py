"""The next portfolio: from the window that ends on the last day, and today's holdings."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field
from threadpoolctl import threadpool_limits

from instances.fund.best_portfolio import Allowance, Found, best_portfolio
from instances.fund.decision import (
    band_of,
    forced_sales,
    problem_of,
    refuse_factors_without_shrinkage,
    sales_in_words,
    suggest_shrinkage,
)
from instances.market import last_window
from instances.prices.loading import load_market
from instances.problem import Problem
from instances.search.heuristics.bands import tightest_band
from instances.spec import InstanceSpec, Variant
from trackbench.errors import InputError
from trackbench.log import log
from trackbench.schema import Number, Schema, validated
from trackbench.text import as_flag

_NO_TRADE = 1e-8
"""A smaller change of a weight is a solver's rounding."""


class _Limits(Schema):
    time_limit: Annotated[Number, Field(gt=0)] = 10.0
    gap: Annotated[Number, Field(ge=0, lt=1)] = 1e-6


def next_portfolio(options: Mapping[str, object]) -> pd.DataFrame:
    """docs/funds.md describes the table, and its `attrs`."""
    of_limits = {name: options[name] for name in options if name in _Limits.model_fields}
    limits = validated(
        _Limits, {name: value for name, value in of_limits.items() if value is not None}
    )
    spec = validated(
        InstanceSpec, {name: options[name] for name in options if name not in of_limits}
    )
    variant = _the_one_variant(spec)
    market = load_market(spec)
    window = last_window(market, spec.in_sample)
    suggest_shrinkage([window], spec)
    holdings = market.holdings or {}
    problem = problem_of(market, window, variant, spec, market.holdings)
    if sales := forced_sales(market, window, holdings):
        log.warning("The window cannot hold %s, so that is a forced sale.", sales_in_words(sales))

    with threadpool_limits(1):
        problem = replace(problem, band=band_of(problem, spec).width)
        found = best_portfolio(problem, Allowance(limits.gap, seconds=limits.time_limit))
    if found.weights is None:
        raise InputError(_why_none(problem, found, spec))
    if found.solver == "local search":
        log.warning(
            "Only a local search found this portfolio. If the model is beyond CPLEX's licence, the "
            "extra 'reference' gives a better one, and a bound."
        )

    trades = _trades(holdings, dict(zip(window.tickers(market), found.weights, strict=True)))
    objective = problem.objective(found.weights)
    trades.attrs = {
        "date": market.days[-1],
        "objective": objective,
        "bound": min(found.bound, objective),
        "gap": found.gap(problem),
        "tracking_error": math.sqrt(np.mean(problem.errors(found.weights) ** 2)),
        "turnover": float(trades["trade"].clip(lower=0).sum()),
        "band": problem.band,
        "forced_sales": list(sales),
        "solver": found.solver,
        "synthetic": market.synthetic,
    }
    return trades


def _the_one_variant(spec: InstanceSpec) -> Variant:
    for name in Variant._fields:
        if len(getattr(spec, name)) > 1:
            raise InputError(f"{as_flag(name)}: give one value.")
    [variant] = spec.variants
    refuse_factors_without_shrinkage(spec)
    if variant.turnover is not None and spec.holdings is None:
        raise InputError("--turnover: needs --holdings, from which it is counted.")
    return variant


def _why_none(problem: Problem, found: Found, spec: InstanceSpec) -> str:
    how = "keeps" if found.bound == math.inf else "was found in time that keeps"
    within = " within this turnover" if problem.turnover is not None else ""
    tightest = tightest_band(replace(problem, band=None), spec.band_grid).width
    if problem.band is None or tightest is None or tightest <= problem.band:
        return "No portfolio was found in time. Raise --time-limit, or give --band none."
    return f"--band: no portfolio {how} {problem.band:g}{within}. A band of {tightest:g} would do."


def _trades(before: Mapping[str, float], after: Mapping[str, float]) -> pd.DataFrame:
    """A row for each stock that is held before or after, the largest new weight first."""
    rows = []
    for ticker in dict.fromkeys([*after, *before]):
        old = before.get(ticker, 0.0)
        new = float(after.get(ticker, 0.0))
        if new and abs(new - old) < _NO_TRADE:
            new = old
        if old or new:
            rows.append((ticker, old, new, new - old))
    trades = pd.DataFrame(rows, columns=["ticker", "before", "weight", "trade"])
    return trades.sort_values(["weight", "before"], ascending=False, ignore_index=True)

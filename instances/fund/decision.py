"""One window's problem, from given holdings."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from instances.market import Market, Window
from instances.problem import Problem
from instances.search.heuristics.bands import Band, tightest_band
from instances.spec import InstanceSpec, Variant
from instances.turnover import SLACK, least_trading, turnover_of
from trackbench.errors import InputError
from trackbench.log import log
from trackbench.text import k_in_words, listed
from trackbench.tracking import USUAL_FACTORS

Holdings = Mapping[str, float]
"""Weights by ticker."""


def problem_of(
    market: Market,
    window: Window,
    variant: Variant,
    spec: InstanceSpec,
    holdings: Holdings | None = None,
) -> Problem:
    """It has no band yet. Raise InputError if no portfolio can keep its limits."""
    problem = replace(
        window.problem(market),
        k=variant.k,
        min_weight=spec.min_weight,
        max_weight=spec.max_weight,
        shrinkage=variant.shrinkage,
        factors=spec.factors,
    )
    place = f"{market.source}, window {window.number}"
    if problem.fewest_held > problem.most_held:
        raise InputError(
            f"{place}: at most {problem.most_held} assets can be held, and with --max-weight "
            f"{spec.max_weight:g} their weights cannot sum to 1."
        )
    if holdings is None or variant.turnover is None:
        return problem

    weights = np.array([holdings.get(ticker, 0.0) for ticker in window.tickers(market)])
    least = turnover_of(least_trading(problem, weights), weights)
    if least > variant.turnover + SLACK:
        enough = math.ceil(least * 1e4 - 1e-6) / 1e4
        raise InputError(
            f"--turnover: {variant.turnover:g} cannot be met on {market.days[window.rows][-1]}, "
            f"at {k_in_words(variant.k)}, since {_why_trading(market, window, problem, holdings)}. "
            f"The least that would do there is {enough:g}."
        )
    return replace(problem, holdings=weights, turnover=variant.turnover)


def _why_trading(market: Market, window: Window, problem: Problem, holdings: Holdings) -> str:
    sales = forced_sales(market, window, holdings)
    staying = [weight for ticker, weight in holdings.items() if ticker not in sales]
    causes = []
    if sales:
        causes.append(f"{sales_in_words(sales)} must be sold")
    if len(staying) > problem.most_held:
        causes.append(f"only {problem.most_held} of the {len(staying)} holdings can stay")
    if any(not problem.min_weight <= weight <= problem.max_weight for weight in staying):
        causes.append("some weights are beyond their limits")
    return ", and ".join(causes)


def forced_sales(market: Market, window: Window, holdings: Holdings) -> dict[str, float]:
    """The holdings that have left the index, lack prices in the window, or were left out."""
    tickers = set(window.tickers(market))
    return {ticker: weight for ticker, weight in holdings.items() if ticker not in tickers}


def sales_in_words(sales: Holdings) -> str:
    return listed(f"{ticker} ({weight:.2%})" for ticker, weight in sales.items())


def band_of(problem: Problem, spec: InstanceSpec) -> Band:
    return tightest_band(problem, spec.band_grid) if spec.band == "tightest" else Band(spec.band)


def suggest_shrinkage(windows: list[Window], spec: InstanceSpec) -> None:
    stocks = max(len(window.assets) for window in windows)
    if stocks > spec.in_sample and not any(spec.shrinkage):
        log.warning(
            "With %d stocks and %d days, the model fits noise and has weak bounds. Try --shrinkage "
            "0.5.",
            stocks,
            spec.in_sample,
        )


def refuse_factors_without_shrinkage(spec: InstanceSpec) -> None:
    if spec.factors != USUAL_FACTORS and not any(spec.shrinkage):
        raise InputError("--factors: changes no model without --shrinkage.")

import itertools
import math

import numpy as np
import pandas as pd
import pytest

from instances.problem import Problem
from instances.search.heuristics.bands import tightest_band
from instances.search.heuristics.best_weights import best_fit, gram_matrix
from instances.search.heuristics.swaps import swap_scores
from tests.support import (
    DATA,
    PANEL,
    enumerated_optimum,
    least_band,
    needs_data,
    price_frame,
    window_returns,
)


@pytest.mark.parametrize("seed", range(3))
def test_the_band_is_the_least_that_any_three_assets_allow(seed):
    assets, index = window_returns(price_frame(stocks=7, seed=seed), 0, 30)
    least = min(least_band(assets[:, s], index) for s in itertools.combinations(range(7), 3))
    band = tightest_band(Problem(assets, index, k=3), 0.0005)
    assert band.width == pytest.approx(math.ceil(least / 0.0005) * 0.0005)
    assert band.lower_bound == pytest.approx(math.ceil(least_band(assets, index) / 0.0005) * 0.0005)
    assert band.proved is False


def test_without_a_limit_the_band_is_proved():
    assets, index = window_returns(price_frame(), 0, 30)
    band = tightest_band(Problem(assets, index), 0.0001)
    assert band.proved
    assert 0 <= band.width - least_band(assets, index) < 0.0001


def test_a_fit_agrees_with_another_optimiser_where_the_band_binds():
    assets, index = window_returns(price_frame(stocks=4), 0, 40)
    least = least_band(assets, index)
    problem = Problem(assets, index, band=1.02 * least)
    fit = best_fit(problem, gram_matrix(problem.excess), np.arange(4))
    assert fit.day_prices.any()
    assert fit.objective == pytest.approx(
        enumerated_optimum(assets, index, 4, problem.band), rel=1e-5
    )
    assert (
        best_fit(
            Problem(assets, index, band=0.98 * least), gram_matrix(problem.excess), np.arange(4)
        )
        is None
    )


def test_swap_scores_equal_a_fresh_inverse():
    gram = gram_matrix(Problem(*window_returns(price_frame(), 0, 80)).excess)
    _, scores = swap_scores(gram, np.array([0, 1, 2]))
    assert scores[1, 5] == pytest.approx(np.linalg.inv(gram[np.ix_([0, 5, 2], [0, 5, 2])]).sum())


@needs_data
@pytest.mark.parametrize("k", [40, 30, 20])
def test_bands_on_the_panel_are_no_wider_than_the_known_ones(k):
    known = pd.read_csv(DATA / "ibovespa" / "feasible_bands.csv")[f"k{k}"][::4]
    panel = pd.read_csv(PANEL, index_col=0)
    found = [
        tightest_band(Problem(*window_returns(panel, 20 * w, 150), k), 0.0005).width
        for w in known.index
    ]
    assert np.mean(found) <= known.mean() + 1e-12

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from analysis.statistics.intervals import contrast_of_means, holm, ratio_of_means
from analysis.statistics.looks import allocate
from analysis.statistics.outcomes import sign_test
from analysis.statistics.sample import Sample
from analysis.statistics.verdicts import Comparison
from benchmarks.verdict_errors import OTHER, RARE, WITHOUT_A_GAIN, simulate
from benchmarks.worlds import World

RANDOM = np.random.default_rng(0).normal(0.2, 1, 60)


def mean_log_ratio(values, sample):
    """Without the unseen pair, which test_verdicts.py holds against a calculation by hand."""
    return contrast_of_means(values[None, :], np.ones(1), 0.0, sample).as_seen()


def sample_of(instances, replicates=None):
    instances = np.array(instances)
    return Sample.of(instances, np.arange(len(instances)) if replicates is None else replicates)


@pytest.mark.parametrize("instances", [range(15), [0] * 15], ids=["once each", "one instance"])
def test_one_stratum_gives_students_interval(instances):
    values = RANDOM[:15]
    estimate, test = mean_log_ratio(values, sample_of(instances)), stats.ttest_1samp(values, 0)
    assert estimate.p_value == pytest.approx(test.pvalue)
    assert np.log(estimate.interval) == pytest.approx(test.confidence_interval())


def test_instances_weigh_the_same_and_only_their_own_spread_counts():
    few, many = RANDOM[:5] + 10, RANDOM[5:] - 10
    estimate = mean_log_ratio(np.r_[few, many], sample_of([0] * 5 + [1] * 55))
    assert estimate.log_ratio == pytest.approx((few.mean() + many.mean()) / 2)
    assert estimate.error == pytest.approx(np.hypot(stats.sem(few), stats.sem(many)) / 2)


def test_a_replicate_that_two_machines_ran_is_one_piece_of_evidence():
    instances, replicates = np.arange(20) % 4, np.arange(20) // 4
    once = mean_log_ratio(RANDOM[:20], sample_of(instances, replicates))
    both = sample_of(np.tile(instances, 2), np.tile(replicates, 2))
    assert mean_log_ratio(np.tile(RANDOM[:20], 2), both).interval == pytest.approx(once.interval)


def test_the_error_of_a_ratio_is_that_of_the_jackknife_where_the_shift_dwarfs_the_times():
    times = 0.004 * np.exp(0.3 * np.random.default_rng(1).standard_normal((2, 400)))

    def log_ratio(kept):
        own, base = stats.gmean(kept + 0.1, axis=1) - 0.1
        return np.log(own / base)

    left_out = [log_ratio(np.delete(times, pair, axis=1)) for pair in range(400)]
    estimate = ratio_of_means(np.log(times + 0.1), 0.1, sample_of(range(400)))
    assert estimate.log_ratio == pytest.approx(log_ratio(times))
    assert estimate.seen_error == pytest.approx(np.sqrt(399 * np.var(left_out)), rel=0.01)


def test_all_looks_together_spend_no_more_than_the_level():
    spent = sum(Comparison("s", None, family=7, look=look).level for look in range(1, 1000))
    assert 0.0499 < 7 * spent <= 0.05


def test_replicates_are_added_in_proportion_until_the_work_is_spent():
    counts = allocate(np.array([8.0, 4, 1]), np.array([1.0, 4, 4]), np.array([60, 30, 1]), 368)
    assert list(counts) == pytest.approx([105, 53, 13], abs=1)  # 8 : 4 : 1, at a cost of 368.


@pytest.mark.parametrize("name", WITHOUT_A_GAIN)
def test_false_verdicts_are_rare(name):
    world = WITHOUT_A_GAIN[name]
    rows = simulate(replace(world, ratios=world.ratios[:2]), 15)
    # At a true 5%, more than two have a chance of 3.6%.
    assert rows.groupby("seed")["false"].any().sum() <= 2


@pytest.mark.parametrize("name", [*RARE, *OTHER])
def test_worlds_that_misled_release_0_2_0(name):
    rows = simulate(replace((RARE | OTHER)[name], windows=10), 15)
    assert rows["false"].sum() <= 2


def test_a_gain_of_20_percent_is_found_among_seven_settings():
    rows = simulate(World((0.8,) * 7), 20)
    assert (rows["verdict"] == "faster").mean() >= 0.95
    assert rows["passes"].mean() < 3.5 + 2 * 0.18  # Two standard errors of 20 experiments.


def test_an_effect_that_drifts_round_zero_holds_for_these_windows_and_not_beyond():
    rows = simulate(World((1.0,), drift=0.4), 100)
    assert rows["verdict"].isin(["faster", "slower"]).mean() > 0.5
    assert rows["beyond"].isin(["faster", "slower"]).mean() <= 0.08


def test_holm_agrees_with_a_hand_calculation():
    """In rising order they are multiplied by 4, 3, 2 and 1, and none falls below the last."""
    adjusted = holm([0.01, 0.04, float("nan"), 0.03, 0.005])
    assert adjusted == pytest.approx([0.03, 0.06, float("nan"), 0.06, 0.02], nan_ok=True)


@pytest.mark.parametrize(("wins", "losses"), [(0, 6), (9, 2), (5, 5), (30, 14)])
def test_the_sign_test_agrees_with_the_binomial_test(wins, losses):
    assert sign_test(wins, losses) == pytest.approx(stats.binomtest(wins, wins + losses).pvalue)

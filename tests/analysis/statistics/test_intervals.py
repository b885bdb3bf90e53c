import numpy as np
import pytest
from scipy import stats

from analysis.statistics.intervals import Sample, mean_log_ratio
from analysis.statistics.looks import allocate
from analysis.statistics.verdicts import Comparison
from benchmarks.verdict_errors import WITHOUT_A_GAIN, World, in_any_setting, simulate

RANDOM = np.random.default_rng(0).normal(0.2, 1, 60)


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


def test_all_looks_together_spend_no_more_than_the_level():
    spent = sum(Comparison("s", None, family=7, look=look).level for look in range(1, 1000))
    assert 0.0499 < 7 * spent <= 0.05


def test_replicates_go_where_they_are_cheap_and_the_runs_vary():
    counts = allocate(np.array([1.0, 4, 4]), np.array([1, 1, 0.25]), np.array([60, 30, 1]))
    assert list(counts) == pytest.approx([105, 53, 13], abs=1)  # 8 : 4 : 1, at a cost of 368.


@pytest.mark.parametrize("name", WITHOUT_A_GAIN)
def test_false_verdicts_are_rare(name):
    rows = simulate(WITHOUT_A_GAIN[name], 40)
    assert in_any_setting(rows, rows["false"]) <= 0.125  # At a true 5%, more has a chance of 1.4%.


def test_a_gain_of_20_percent_is_found_among_seven_settings():
    rows = simulate(World((0.8,) * 7), 20)
    assert (rows["verdict"] == "faster").mean() >= 0.95
    assert rows["passes"].mean() < 3.5


def test_an_effect_that_drifts_round_zero_holds_for_these_windows_and_not_beyond():
    rows = simulate(World((1.0,), drift=0.4), 100)
    assert rows["verdict"].isin(["faster", "slower"]).mean() > 0.5
    assert rows["beyond"].isin(["faster", "slower"]).mean() <= 0.08

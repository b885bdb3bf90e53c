"""Files of runs on which release 0.2.0 was sure, and wrong; and what must not matter."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from analysis import compare_settings
from analysis.tables import open_study
from tests.support import folder_with, noisy

CASES = Path(__file__).parent / "cases"
FIGURES = ["ratio", "low", "high", "total_ratio"]


def answer(name, **options):
    return compare_settings(CASES / f"{name}_a.csv", baseline="default", **options).iloc[0]


@pytest.fixture
def judged(tmp_path):
    def judged(runs, baseline="default"):
        runs.to_csv(tmp_path / "runs.csv", index=False)
        return compare_settings(tmp_path / "runs.csv", baseline=baseline).iloc[0]

    return judged


@pytest.mark.parametrize(
    ("name", "verdict"),
    [
        ("two_machines", "slower"),
        ("few_identical", "inconclusive"),
        ("root_solved", "inconclusive"),
        ("same_seed_repeats", "inconclusive"),
        ("seed_column", "inconclusive"),
        ("wrong_answer", "fails more"),
    ],
)
def test_the_right_verdict(name, verdict):
    assert answer(name)["verdict"] == verdict


def test_machines_do_not_move_the_ratio(judged):
    runs = pd.read_csv(CASES / "two_machines_a.csv")
    expected = judged(runs.drop(columns="machine"))["ratio"]
    assert answer("two_machines")["ratio"] == pytest.approx(expected) == pytest.approx(2, rel=0.1)


def test_a_winner_says_that_it_takes_longer_in_all():
    totals = pd.read_csv(CASES / "total_worse_a.csv").groupby("setting")["time"].sum()
    expected, row = totals["new"] / totals["default"], answer("total_worse")
    assert (row["verdict"], row["total_ratio"]) == ("faster", pytest.approx(expected))
    [sentence] = open_study(CASES / "total_worse_a.csv", {}, takes_table=True).answers()
    for text in (sentence, row["explanation"]):
        assert f", but its total time is {expected:.2f} times that of default." in text


def test_a_winner_in_ticks_says_that_its_wall_time_is_longer():
    row = answer("ticks_against_time", metric="ticks")
    assert (row["verdict"], row["ratio"]) == ("faster", pytest.approx(0.7, abs=0.01))
    assert "but its wall time is 1.5" in row["explanation"]


def test_a_winner_says_that_it_solved_fewer(tmp_path):
    times = {"default": [50.0] * 30, "b": [5.0] * 28 + [200.0] * 2}
    row = compare_settings(folder_with(tmp_path, times)).iloc[0]
    assert (row["verdict"], row["solved"], row["baseline_solved"]) == ("faster", 28, 30)
    assert "but it solved fewer runs (28 of 30 runs, against 30)." in row["explanation"]


@pytest.mark.parametrize(
    ("factor", "baseline_status", "verdict", "clause"),
    [
        (0.2, "infeasible", "faster", "but it finished fewer runs (199 of 200 runs, against 200)"),
        (1, "optimal", "equivalent", "but it solved fewer runs (199 of 200 runs, against 200)"),
    ],
)
def test_a_lost_proof_is_told(factor, baseline_status, verdict, clause, judged):
    runs = random_runs(0, 200, 1).assign(time=10.0, status="optimal")
    runs.loc[runs["setting"] == "new", "time"] *= factor
    runs.loc[[0, 1], ["time", "status"]] = [[10.0, baseline_status], [11.0, "timeout"]]
    row = judged(runs)
    assert row["verdict"] == verdict
    assert clause in row["explanation"]


def test_the_written_order_alone_wins_only_as_written(tmp_path):
    base = np.full((36, 3), 10.0)
    own = noisy(base.ravel(), noise=0.02).reshape(36, 3) * [0.3, 1, 1]
    mixed = compare_settings(folder_with(tmp_path / "a", {"default": base, "b": own})).iloc[0]
    assert (mixed["high"] < 0.9, mixed["verdict"]) == (True, "inconclusive")
    assert "other orders of variables do not yet bear that out" in mixed["explanation"]
    once = folder_with(tmp_path / "b", {"default": base[:, 0], "b": own[:, 0]})
    assert "is faster on these 36 instances as written" in open_study(once, {}).answers()[0]


def test_the_written_order_cannot_cancel_a_loss_under_the_others(tmp_path):
    base = np.full((200, 2), 10.0)
    row = compare_settings(folder_with(tmp_path, {"default": base, "b": base * [0.8, 1.25]}))
    assert (row["high"][0] < 1.1, row["verdict"][0]) == (True, "inconclusive")


def random_runs(seed, instances=12, replicates=6):
    random = np.random.default_rng(seed)
    levels = [[f"i{n}" for n in range(instances)], ["default", "new"], range(replicates)]
    runs = pd.MultiIndex.from_product(levels, names=["instance", "setting", "replicate"])
    runs = runs.to_frame(index=False)
    hardness = np.exp(random.normal(random.choice([-5, 2]), 1, instances)).repeat(2 * replicates)
    effect = np.where(runs["setting"] == "new", [0.5, 0.85, 1, 1.02, 2][seed % 5], 1)
    needed = hardness * effect * np.exp(random.choice([0.02, 0.4]) * random.normal(size=len(runs)))
    status = np.where(needed < 30, "optimal", "timeout")
    return runs.assign(time=needed.clip(max=30), status=status)


@pytest.mark.parametrize(("pairs", "verdict"), [(59, "inconclusive"), (60, "identical search")])
def test_sameness_takes_sixty_pairs(pairs, verdict, judged):
    runs = random_runs(0, pairs, 1).assign(time=5.0, status="optimal", nodes=70)
    assert judged(runs)["verdict"] == verdict
    at_the_root = judged(runs.assign(nodes=1))["verdict"]
    assert at_the_root == verdict.replace("identical search", "equivalent")


def test_times_that_round_to_zero_are_not_equivalent_to_any(judged):
    runs = random_runs(0, 100, 1).assign(status="optimal")
    runs["time"] = np.where(runs["setting"] == "new", 0.0, 0.004)
    assert judged(runs)["verdict"] == "inconclusive"


@pytest.mark.parametrize("seed", range(10))
def test_what_must_not_matter_to_a_verdict(seed, judged):
    runs = random_runs(seed)
    if seed % 3:
        runs = runs.rename(columns={"replicate": "seed" if seed % 3 == 1 else "a stray column"})
    expected = judged(runs)
    shuffled = runs.sample(frac=1, random_state=seed)
    renamed = runs.assign(instance=runs["instance"].str[::-1]).replace({"new": "another"})
    two_machines = pd.concat([runs.assign(machine="first"), runs.assign(machine="second")])
    for changed in (shuffled, runs.sort_values("time"), renamed, two_machines):
        found = judged(changed)
        assert found["verdict"] == expected["verdict"]
        assert list(found[FIGURES]) == pytest.approx(list(expected[FIGURES]))

    swapped = judged(runs, baseline="new")
    opposite = {"faster": "slower", "slower": "faster"}
    assert swapped["verdict"] == opposite.get(expected["verdict"], expected["verdict"])
    inverted = 1 / expected[["ratio", "high", "low", "total_ratio"]]
    assert list(swapped[FIGURES]) == pytest.approx(list(inverted))

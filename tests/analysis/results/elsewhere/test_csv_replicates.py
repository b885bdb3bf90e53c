"""However a file marks its runs, a search counts once, and every run finds a partner."""

import numpy as np
import pandas as pd
import pytest

from analysis.tables import open_study


def searches(settings=("default", "new")):
    """Four instances under five seeds."""
    levels = [list("abcd"), settings, range(5)]
    index = pd.MultiIndex.from_product(levels, names=["instance", "setting", "seed"])
    nodes = 100 + np.random.default_rng(0).permutation(len(index))
    return index.to_frame(index=False).assign(nodes=nodes, time=nodes / 10, status="optimal")


def timed_thrice(runs):
    return pd.concat([runs.assign(time=runs["time"] * factor) for factor in (1, 1.01, 0.99)])


def pairs_and_draws(runs, tmp_path):
    runs.to_csv(tmp_path / "runs.csv", index=False)
    findings = open_study(tmp_path / "runs.csv", {}, takes_table=True).findings
    return [(len(found.pairs.instance), found.pairs.sample.draws) for found in findings]


@pytest.mark.parametrize(
    "marked",
    [
        lambda runs: runs,
        lambda runs: runs.drop(columns="seed"),
        lambda runs: runs.drop(columns="nodes"),
        lambda runs: runs.assign(seed=runs["nodes"]).drop(columns="nodes"),
        lambda runs: runs.assign(seed=7),
    ],
    ids=["seeds and nodes", "nodes", "shared seeds", "seeds of their own", "one seed, many paths"],
)
def test_timings_of_one_search_count_once(marked, tmp_path):
    assert pairs_and_draws(timed_thrice(marked(searches())), tmp_path) == [(60, 20)]


def test_a_second_machine_that_repeats_the_searches_adds_no_evidence(tmp_path):
    first = searches().drop(columns="seed").assign(machine="first")
    second = first.assign(machine="second", time=first["time"] * 1.01)
    assert pairs_and_draws(pd.concat([first, second]), tmp_path) == [(40, 20)]


def test_a_baseline_that_repeats_one_search_is_one_draw(tmp_path):
    runs = searches().rename(columns={"seed": "replicate"})
    runs.loc[runs["setting"] == "default", "nodes"] = 50
    assert pairs_and_draws(runs, tmp_path) == [(20, 4)]


def test_a_crash_without_a_seed_leaves_the_other_seeds_in_force(tmp_path):
    runs = timed_thrice(searches().drop(columns="nodes")).reset_index(drop=True)
    runs["seed"] = runs["seed"].astype(str)
    runs.loc[0, ["seed", "status"]] = "", "crashed"
    assert pairs_and_draws(runs, tmp_path) == [(60, 20)]


@pytest.mark.parametrize("apart", [["d"], ["c", "d"]])
def test_settings_with_other_seeds_are_compared_too(apart, tmp_path):
    runs = searches(["default", "b", "c", "d"])
    runs["replicate"] = runs["seed"]
    runs.loc[runs["setting"].isin(apart), "seed"] += 100
    assert pairs_and_draws(runs, tmp_path) == [(20, 20)] * 3

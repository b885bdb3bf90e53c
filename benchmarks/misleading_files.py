"""CSV files of runs that invite a wrong verdict, drawn at random and given to `compare_settings`.

Each case makes one file, and returns whether the answer to it misleads.
"""

import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from analysis import compare_settings
from benchmarks.worlds import HEAVY_TAILED
from trackbench.arrays import Floats

Random = np.random.Generator

_WINNERS = ("faster", "slower")
_ALIKE = ("equivalent", "identical search")


def _noise(random: Random, size: int, spread: float = 0.4) -> Floats:
    return np.asarray(np.exp(spread * random.choice(HEAVY_TAILED, size)))


def _runs(random: Random, instances: int, replicates: int, spread: float = 0.4) -> pd.DataFrame:
    """Two settings that do not differ."""
    levels = [range(instances), ["default", "new"], range(replicates)]
    index = pd.MultiIndex.from_product(levels, names=["instance", "setting", "replicate"])
    runs = index.to_frame(index=False)
    usual = 20 * np.exp(random.standard_normal(instances))
    times = usual[runs["instance"]] * _noise(random, len(runs), spread)
    return runs.assign(time=times, status="optimal")


def _slowed(runs: pd.DataFrame, factor: Floats | float) -> pd.DataFrame:
    return runs.assign(time=runs["time"] * np.where(runs["setting"] == "new", factor, 1.0))


def _answer(runs: pd.DataFrame) -> pd.Series:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "runs.csv")
        runs.to_csv(path, index=False)
        return compare_settings(path, baseline="default").iloc[0]


def solved_at_the_root(random: Random) -> bool:
    runs = _slowed(_runs(random, 36, 2), 1.3).assign(nodes=1, objective=100.0)
    return _answer(runs)["verdict"] in _ALIKE


def timing_repeats_of_one_seed(random: Random) -> bool:
    once = _runs(random, 20, 1)
    once["nodes"] = (500 * once["time"]).astype(int)
    runs = pd.concat([once.assign(replicate=number) for number in range(5)])
    runs["time"] *= _noise(random, len(runs), 0.01)
    return _answer(runs)["verdict"] in _WINNERS


def timing_repeats_of_five_seeds(random: Random) -> bool:
    once = _runs(random, 10, 5).drop(columns="replicate")
    once["nodes"] = (500 * once["time"]).astype(int)
    runs = pd.concat([once] * 5)
    runs["time"] *= _noise(random, len(runs), 0.01)
    return _answer(runs)["verdict"] in _WINNERS


def finishing_order_with_seeds(random: Random) -> bool:
    runs = _runs(random, 20, 10).sort_values("time")
    return _answer(runs.rename(columns={"replicate": "seed"}))["verdict"] in _WINNERS


def finishing_order_without_seeds(random: Random) -> bool:
    runs = _runs(random, 20, 10).sort_values("time")
    return _answer(runs.drop(columns="replicate"))["verdict"] in _WINNERS


def faster_but_worse_where_it_is_hard(random: Random) -> bool:
    """It misleads if it says "faster" and not that fewer were solved, or that it took longer."""
    runs = _runs(random, 36, 3)
    is_hard = runs.groupby("instance")["time"].transform("mean").rank(pct=True) > 0.88
    runs = _slowed(runs, np.where(is_hard, 6.0, 0.5))
    runs.loc[runs["time"] > 600, ["time", "status"]] = 600.0, "timeout"
    answer = _answer(runs)
    totals = runs.groupby("setting")["time"].sum()
    solved = (runs["status"] == "optimal").groupby(runs["setting"]).sum()
    hides_time = totals["new"] > 1.01 * totals["default"] and "total" not in answer["explanation"]
    hides_runs = solved["new"] < solved["default"] and "fewer" not in answer["explanation"]
    return bool(answer["verdict"] == "faster" and (hides_time or hides_runs))


def _quickly_wrong(random: Random, **wrong: str | float) -> bool:
    runs = _runs(random, 20, 3).assign(objective=100.0, sense=random.choice(["min", ""]))
    is_wrong = (runs["setting"] == "new") & (runs["instance"] < random.integers(2, 9))
    runs.loc[is_wrong, "time"] /= 100
    for column, value in wrong.items():
        runs.loc[is_wrong, column] = value
    return _answer(runs)["verdict"] in ("faster", "fails less", *_ALIKE)


def wrongly_infeasible(random: Random) -> bool:
    return _quickly_wrong(random, status="infeasible", objective=np.nan)


def wrong_optimum(random: Random) -> bool:
    return _quickly_wrong(random, objective=random.choice([90.0, 110.0]))


MISLEADING_FILES: dict[str, Callable[[Random], bool]] = {
    "1.3 times as slow, solved at the root, without ticks": solved_at_the_root,
    "five timings of one seed": timing_repeats_of_one_seed,
    "five timings of each of five unnamed seeds": timing_repeats_of_five_seeds,
    "rows in finishing order, with seeds": finishing_order_with_seeds,
    "rows in finishing order, without seeds": finishing_order_without_seeds,
    "faster, but with fewer solved or more time in all": faster_but_worse_where_it_is_hard,
    "quickly and wrongly infeasible": wrongly_infeasible,
    "quickly at a wrong optimum": wrong_optimum,
}

"""Generating from ten times the days, or the stocks: time and memory against the bytes written."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd


def write_prices(path: Path, days: int, stocks: int) -> None:
    random = np.random.default_rng(0)
    returns = 0.012 * random.standard_normal((days, 1)) + 0.015 * random.standard_normal(
        (days, stocks)
    )
    index = returns.mean(axis=1) + 0.001 * random.standard_normal(days)
    prices = pd.DataFrame(
        100 * np.cumprod(1 + np.c_[index, returns], axis=0), pd.bdate_range("1990", periods=days)
    )
    prices.set_axis(["INDEX", *(f"S{n}" for n in range(stocks))], axis=1).to_csv(
        path, index_label="date"
    )


def main() -> None:
    if sys.platform == "win32":
        raise SystemExit("Peak memory is measured in a way that Windows lacks.")
    for days, stocks in ((871, 66), (8710, 66), (871, 660)):
        with tempfile.TemporaryDirectory() as folder:
            prices = Path(folder, "prices.csv")
            write_prices(prices, days, stocks)
            command = [
                sys.executable,
                "-m",
                "instances.generate",
                "--prices",
                str(prices),
                "--k",
                "40",
            ]
            began = time.perf_counter()
            quiet = subprocess.DEVNULL
            process = subprocess.Popen(
                [*command, "--step", "120", "--out", f"{folder}/out"],
                stdout=quiet,
                stderr=quiet,
                env=os.environ | {"LOKY_MAX_CPU_COUNT": "1"},
            )
            _, status, usage = os.wait4(process.pid, 0)
            assert status == 0
            written = sum(file.stat().st_size for file in Path(folder, "out").rglob("*"))
            print(
                f"{days:5} days, {stocks:3} stocks: {time.perf_counter() - began:5.1f} s, "
                f"peak {usage.ru_maxrss / 1000:4.0f} MB, {written / 1e6:4.0f} MB written"
            )


if __name__ == "__main__":
    main()

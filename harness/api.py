"""The functions that a notebook calls. `options` are the commands' flags, with underscores."""

from pathlib import Path
from typing import Any

import pandas as pd

from harness.experiment.reading import Params
from harness.pipeline import carry_out
from harness.tuning.tuner import tune


def run_experiment(params: Params, out: str | Path | None = None, **options: Any) -> pd.DataFrame:
    """Solve what `out` lacks of an experiment, and return the rows of its `runs.csv`.

    `params` is whatever `--params` takes, or the experiment as a dictionary.
    """
    return carry_out(params, out, options, command=None).runs


def tune_settings(budget: float, out: str | Path | None = None, **options: Any) -> pd.DataFrame:
    """Search for `budget` seconds, write `tuned.json` and `tuned.prm`, and return the verdicts."""
    return tune(out, {"budget": budget, **options}, command=None).verdicts

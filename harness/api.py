"""The public functions that solve."""

from typing import Unpack

import pandas as pd

from harness.experiment.reading import Params
from harness.pipeline import carry_out
from harness.tuning.tuner import tune
from trackbench.errors import InputError
from trackbench.keywords import FilePath, RunOptions, TuneOptions, checks_keywords


@checks_keywords(InputError)
def run_experiment(
    params: Params, out: FilePath | None = None, **options: Unpack[RunOptions]
) -> pd.DataFrame:
    """Solve what the folder lacks of an experiment, and return a row for each run.

        runs = run_experiment({"probe": -1}, "results/probe", k=40, time_limit=2)

    Args:
        params: An experiment or bare parameters, as a dictionary or a JSON file; a shipped
            experiment's name; a .prm or .set file, or a list of them; or a results folder to
            repeat.
        out: The results folder. The default is results/<the experiment's name>.
        options: `prices`, `k`, `time_limit`, `replicates` and the other flags of
            `trackbench run`. `trackbench.keywords.RunOptions` describes each.

    Returns:
        The rows of runs.csv, which `compare_settings` takes. A run that failed is a row too.

    Raises:
        InputError: The experiment, the prices, a model or an option cannot be used.
    """
    return carry_out(params, out, options, command=None).runs


@checks_keywords(InputError)
def tune_settings(
    budget: float, out: FilePath | None = None, **options: Unpack[TuneOptions]
) -> pd.DataFrame:
    """Search for a better setting on earlier windows, and judge the winner on later ones.

    Args:
        budget: Wall seconds for the search. The judging follows it.
        out: The results folder, which also gets tuned.json and tuned.prm. The default is
            results/tuned.
        options: `space`, `prices`, `time_limit` and the other flags of `trackbench tune`.
            `trackbench.keywords.TuneOptions` describes each.

    Returns:
        The verdicts on the later windows, as `compare_settings` gives them.

    Raises:
        InputError: The extra "tune" is missing, or the prices or an option cannot be used.
    """
    return tune(out, {"budget": budget, **options}, command=None).verdicts

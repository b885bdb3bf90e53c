"""The public functions that read prices, write models, and choose a portfolio."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal, Unpack

import numpy as np
import pandas as pd

from instances.folder.building import build_folder
from instances.folder.details import FORMATS, manifest_rows
from instances.folder.proving import exact_search, prove_models, warn_of_unconfirmed
from instances.fund.decision import suggest_shrinkage
from instances.fund.rebalancing import next_portfolio
from instances.market import cut_windows
from instances.prices.loading import load_market
from instances.spec import InstanceSpec
from trackbench.errors import InputError, suggestion
from trackbench.keywords import (
    FilePath,
    InstanceOptions,
    ModelOptions,
    Prices,
    RebalanceOptions,
    checks_keywords,
)
from trackbench.schema import validated


@checks_keywords(InputError)
def generate_instances(
    out: FilePath,
    *,
    format: str | Sequence[str] = "lp,mps",
    optima: Literal["reference"] | None = None,
    **options: Unpack[InstanceOptions],
) -> pd.DataFrame:
    """Write every window's model, and return a row of the manifest for each file.

        generate_instances("models", prices="prices.csv", k=[20, 30], step=60)

    Args:
        out: The folder. Models that it has already are not made again.
        format: Any of "lp", "mps", "lp.gz" and "mps.gz".
        optima: "reference" also proves each optimum, into optima.solu.
        options: `prices`, `k`, `step` and the other flags of `trackbench generate`.
            `trackbench.keywords.InstanceOptions` describes each.

    Raises:
        InputError: The prices or an option cannot be used.
    """
    formats = [name.strip() for name in format.split(",")] if isinstance(format, str) else format
    for name in formats or [""]:
        if name not in FORMATS:
            raise InputError(f"--format: unknown format {name!r}. {suggestion(name, FORMATS)}")
    if optima not in (None, "reference"):
        raise InputError(f"--optima: must be reference here, not {optima!r}.")
    if optima:
        exact_search()  # A missing extra is named before anything is written.
    folder = Path(out)
    spec = validated(InstanceSpec, options)
    market = load_market(spec)
    suggest_shrinkage(cut_windows(market, spec.in_sample, spec.step, spec.windows), spec)
    models = build_folder(market, spec, formats, folder)
    if optima:
        prove_models(market, models, folder)
    warn_of_unconfirmed(folder)
    return pd.DataFrame(manifest_rows(models)).astype({"k": "Int64"})


@checks_keywords(InputError)
def read_returns(prices: Prices = (), **options: Unpack[ModelOptions]) -> pd.DataFrame:
    """Return the simple returns that the models are built from: a row a day, the index first.

    Args:
        prices: Files, folders, globs or DataFrames. Without any, the synthetic market is returned.
        options: `index`, `price_column` and the other flags for reading prices.
            `trackbench.keywords.PriceOptions` describes each. Those of the model change nothing.

    Raises:
        InputError: The prices or an option cannot be used.
    """
    market = load_market(validated(InstanceSpec, {"prices": prices, **options}))
    return pd.DataFrame(
        np.column_stack([market.index, market.assets]),
        index=pd.Index(market.days, name="day"),
        columns=[market.index_name, *market.tickers],
    )


@checks_keywords(InputError)
def rebalance(prices: Prices = (), **options: Unpack[RebalanceOptions]) -> pd.DataFrame:
    """Choose the next portfolio, from the window that ends on the last day of the prices.

        rebalance("prices.csv", k=20, holdings="holdings.csv", turnover=0.1)

    Args:
        prices: Files, folders, globs or DataFrames.
        options: `k`, `holdings`, `turnover` and the other flags of `trackbench rebalance`.
            `trackbench.keywords.RebalanceOptions` describes each.

    Returns:
        A row for each stock that is held before or after: `ticker`, `before`, `weight` and
        `trade`. Its `attrs` has the `objective`, the `bound`, the `date` and more.

    Raises:
        InputError: The prices, the holdings or an option cannot be used, or a limit cannot be met.
    """
    return next_portfolio({"prices": prices, **options})

"""The functions that a notebook calls."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from instances.folder.building import build_folder
from instances.folder.details import FORMATS, manifest_rows
from instances.folder.proving import exact_search, prove_models, warn_of_unconfirmed
from instances.prices.loading import load_market
from instances.spec import InstanceSpec
from trackbench.errors import InputError, suggestion
from trackbench.schema import validated


def generate_instances(
    out: str | Path,
    *,
    format: str | Sequence[str] = "lp,mps",
    optima: str | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Write every window's model into `out` and return their rows of the manifest.

    `options` are the instance flags, with underscores: `prices="p.csv", k=[20, 30], step=60`.
    """
    formats = [name.strip() for name in format.split(",")] if isinstance(format, str) else format
    for name in formats or [""]:
        if name not in FORMATS:
            raise InputError(f"--format: unknown format {name!r}. {suggestion(name, FORMATS)}")
    if optima not in (None, "reference"):
        raise InputError(f"--optima: must be reference here, not {optima!r}.")
    if optima:
        exact_search()  # A missing extra is named before anything is written.
    spec = validated(InstanceSpec, options)
    models = build_folder(market := load_market(spec), spec, formats, Path(out))
    if optima:
        prove_models(market, models, Path(out))
    warn_of_unconfirmed(Path(out))
    return pd.DataFrame(manifest_rows(models)).astype({"k": "Int64"})


def read_returns(prices: Any = (), **options: Any) -> pd.DataFrame:
    """Return the simple returns that the models are built from, the index's first.

    `prices` is a path or several; without it, the synthetic market. `options` are as above.
    """
    market = load_market(validated(InstanceSpec, {"prices": prices, **options}))
    return pd.DataFrame(
        np.column_stack([market.index, market.assets]),
        index=pd.Index(market.days, name="day"),
        columns=[market.index_name, *market.tickers],
    )

import hashlib
import json
import os
import re

import cplex
import numpy as np
import pandas as pd
import pytest

from instances import InputError, generate_instances, read_returns
from instances.market import cut_windows
from instances.prices.synthetic import synthetic_market
from instances.problem import Problem, model_size
from instances.search.heuristics.best_weights import gram_matrix, least_squares
from tests.support import command, price_frame

SMALL = {"k": 3, "in_sample": 20, "step": 30}


@pytest.mark.parametrize(("step", "count"), [(20, 36), (40, 18), (60, 12)])
def test_the_papers_window_counts(step, count):
    assert len(cut_windows(synthetic_market(), 150, step)) == count


def test_the_synthetic_market_is_shaped_like_the_ibovespa():
    returns = read_returns()
    index, stocks = returns.iloc[:, 0], returns.iloc[:, 1:]
    assert stocks.shape == (870, 67)
    assert index.std() == pytest.approx(0.0137, rel=0.1)
    assert index.kurt() > 1
    quantiles = [0.05, 0.5, 0.95]
    assert list(stocks.std().quantile(quantiles)) == pytest.approx([0.012, 0.019, 0.029], rel=0.15)
    assert list(stocks.corrwith(index).quantile(quantiles)) == pytest.approx(
        [0.37, 0.54, 0.82], abs=0.07
    )
    problems = [
        Problem(stocks.to_numpy()[w : w + 150], index.to_numpy()[w : w + 150])
        for w in range(0, 720, 20)
    ]
    fits = [least_squares(p, gram_matrix(p.excess), np.arange(67), 0.0) for p in problems]
    assert np.median([fit.objective**0.5 for fit in fits]) == pytest.approx(0.0012, rel=0.15)
    assert np.median([(fit.weights > 1e-6).sum() for fit in fits]) == pytest.approx(44, abs=4)


def test_the_manifest_describes_each_file(prices, tmp_path):
    generate_instances(tmp_path, prices=prices, **SMALL | {"k": "3,none"})
    manifest = pd.read_csv(tmp_path / "manifest.csv")
    assert len(manifest) == len([*tmp_path.glob("*.lp"), *tmp_path.glob("*.mps")]) == 8
    for row in manifest.itertuples():
        assert hashlib.sha256((tmp_path / row.file).read_bytes()).hexdigest() == row.sha256
        with cplex.Cplex(str(tmp_path / row.file)) as model:
            size = model.variables.get_num(), model.linear_constraints.get_num()
        assert size == model_size(8, 20, 3 if row.k == 3 else None, 0.0)


def test_only_what_is_missing_or_stale_is_written_again(tmp_path):
    price_frame().to_csv(prices := tmp_path / "prices.csv")
    out = tmp_path / "out"
    first = generate_instances(out, prices=prices, **SMALL)
    stamps = {path: path.stat().st_mtime_ns for path in out.rglob("*.*")}
    (out / "w01_k3.lp").write_text("spoiled")
    assert generate_instances(out, prices=prices, **SMALL).equals(first)
    assert [path.name for path in stamps if path.stat().st_mtime_ns != stamps[path]] == [
        "w01_k3.lp"
    ]
    price_frame(seed=1).to_csv(prices)
    assert not {*generate_instances(out, prices=prices, **SMALL)["sha256"]} & {*first["sha256"]}


def test_tickers_stay_out_of_model_files_and_inert_in_the_map(tmp_path):
    """One illegal name makes writers rename every column."""
    price_frame(stocks=4).set_axis(["INDEX", "BRK-B", "3M", "e1", "=1+1"], axis=1).to_csv(
        tmp_path / "p.csv"
    )
    generate_instances(tmp_path, prices=tmp_path / "p.csv", windows=0, **SMALL)
    assert list(pd.read_csv(tmp_path / "columns.csv")["ticker"]) == ["3M", "'=1+1", "BRK-B", "e1"]
    for name in ("w00_k3.lp", "w00_k3.mps"):
        with cplex.Cplex(str(tmp_path / name)) as model:
            assert sorted(model.variables.get_names()) == [
                "one",
                *(f"{v}{n}" for v in "xz" for n in range(1, 5)),
            ]


def test_the_quadratic_part_is_a_full_qmatrix_of_fifteen_digits(prices, tmp_path):
    """Twelve digits give false optima, and a triangular QMATRIX is misread."""
    scale = generate_instances(tmp_path, prices=prices, windows=0, **SMALL)["scale"][0]
    section = (tmp_path / "w00_k3.mps").read_text().split("QMATRIX")[1]
    stored = {
        (int(i), int(j)): float(value)
        for i, j, value in re.findall(r"x(\d) +x(\d) +(\S+)", section)
    }
    assets = price_frame().pct_change().to_numpy()[1:21, 1:]
    exact = 2 * scale * assets.T @ assets / 20
    assert stored == pytest.approx(
        {(i + 1, j + 1): exact[i, j] for i in range(8) for j in range(8)}, rel=1e-13
    )


def test_the_bytes_do_not_depend_on_kernel_threads_locale_or_folder(tmp_path):
    flags = [
        "--k",
        "20",
        "--windows",
        "3",
        "--formulation",
        "paper,lifted",
        "--format",
        "lp,mps.gz",
    ]
    kernel = os.getenv("OPENBLAS_CORETYPE", "Nehalem")  # A machine that pins one needs it.
    environments = {
        "a": {"OPENBLAS_CORETYPE": kernel, "OPENBLAS_NUM_THREADS": "1", "LC_ALL": "C"},
        "b \xe9": {"OPENBLAS_NUM_THREADS": "2", "LC_ALL": "pt_BR.UTF-8", "PYTHONHASHSEED": "7"},
    }
    contents = []
    for name, environment in environments.items():
        done = command("instances.generate", *flags, "--out", tmp_path / name, env=environment)
        assert "synthetic" in done.stdout, done.stderr
        contents.append({path.name: path.read_bytes() for path in (tmp_path / name).rglob("*.*")})
    assert len(contents[0]) == 10
    assert contents[0] == contents[1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": "0"}, "--k: must be greater than or equal to 1"),
        ({"windows": "5-2"}, "--windows: '5-2' is not a window or a range"),
        ({"windows": "36"}, "no window 36.* has 0 to 35"),
        ({"band": "tight"}, "--band: must be tightest, none or a positive number"),
        ({"in_sample": 900}, "has 870 returns, and one window needs 900"),
        ({"formulation": "lifetd"}, "Did you mean 'lifted'"),
        ({"format": "sav"}, "--format: unknown format 'sav'"),
        ({"k": 3, "max_weight": 0.3}, "cannot sum to 1"),
    ],
)
def test_bad_options_are_refused(options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        generate_instances(tmp_path, **options)
    assert not list(tmp_path.iterdir())


def test_a_folder_of_a_newer_format_is_refused(prices, tmp_path):
    (tmp_path / "details").mkdir()
    (tmp_path / "details" / "w00_k3.json").write_text(json.dumps({"format": 3}))
    with pytest.raises(InputError, match="newer format"):
        generate_instances(tmp_path, prices=prices, **SMALL)

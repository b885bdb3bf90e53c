"""Every command, flag, experiment key, function and column of release 4fb91f6, in use.

A later release may add to this file, and never takes anything out of it.
"""

import json

import pandas as pd
import pytest

import analysis
import harness
import instances
from tests.support import command, price_frame

READING = {
    "index": "INDEX",
    "price_column": "Close",
    "decimal": "point",
    "date_order": "ymd",
    "sheet": "Prices",
    "max_gap": 3,
}
MODEL = {
    "k": 3,
    "in_sample": 12,
    "step": 12,
    "windows": "0-5",
    "band": "tightest",
    "band_grid": 0.001,
    "min_weight": 0.01,
    "max_weight": 0.9,
    "formulation": "paper",
}
RUNNING = {
    "jobs": 1,
    "threads": 1,
    "time_limit": 30,
    "tick_limit": 5000,
    "gap": 0.01,
    "memory_limit": "2G",
    "replicates": 2,
    "machine": "mine",
}
COMPARING = {
    "baseline": "default",
    "metric": "ticks",
    "margin": 0.2,
    "shift_time": 0.5,
    "shift_ticks": 10,
    "shift_nodes": 10,
}
EXPERIMENT = {
    "description": "Every key.",
    "instances": {"prices": "prices.xlsx", "returns": False, **READING, **MODEL},
    "models": [],
    "limits": {"time": 20, "ticks": 9000, "gap": 0.05, "threads": 1, "memory": "4G"},
    "replicates": 1,
    "control": True,
    "settings": {"default": {}, "mine": {"solver": "cplex", "formulation": "lazy", "probe": -1}},
    "matrix": {"coeffreduce": [-1, 1], "fpheur": [0, -1], "mipemphasis": [0, 1]},
    "half_fraction": True,
}
SHIPPED = "probe_off coeffreduce table7 table8 matrix portfolios solvers fastest speedups"
RUN_COLUMNS = (
    "instance window k setting solver formulation replicate machine status time ticks nodes "
    "objective bound gap verified prepare_time total_time cpu_time peak_memory load swapped band "
    "synthetic bound_conflict cause solver_status solver_version seed run_id"
)
VERDICT_COLUMNS = (
    "setting verdict basis ratio low high p_holm detectable instances identical explanation"
)
MANIFEST_COLUMNS = (
    "file instance formulation window k band band_lower_bound band_proved scale min_weight "
    "max_weight in_sample step first_day last_day synthetic returns sha256"
)
TABLES = {
    ("table7", "Table 7. Solution time in seconds"): "Setting|w00_k3",
    ("table8", "Table 8. 6 window(s) at K=3"): "Measure|Statistic|default|mine|control",
    ("compare", "Verdicts against default"): "Setting|Verdict|Basis|Ratio|95% low|95% high"
    "|p (Holm)|Smallest visible gain|Identical searches|Instances",
    ("compare", "Summary"): "Setting|Solved of 12|Time (s)|Ticks|Nodes|Gap|Primal integral"
    "|Primal-dual integral|Preparation (s)",
    ("compare", "Paired tests against default"): "Setting|Ratio of time|95% low|95% high|Wins"
    "|Losses|Identical|Wilcoxon p|McNemar p",
    ("portfolios", "Like Tables 1-4. K=3"): "Measure|Statistic|Step 12",
}


def flags(options):
    return [
        word for name, value in options.items() for word in (f"--{name}".replace("_", "-"), value)
    ]


def has_columns(frame, names):
    return set(names.split()) <= set(frame)


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("user")
    prices = price_frame(stocks=5, days=90).rename_axis(columns="ticker").stack().rename("Close")
    prices.reset_index().to_excel(folder / "prices.xlsx", sheet_name="Prices", index=False)
    (folder / "every.json").write_text(json.dumps(EXPERIMENT))
    return folder


@pytest.fixture(scope="module")
def call(home):
    def printed(module, *arguments):
        done = command(module, *arguments, cwd=home)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return printed


@pytest.fixture(scope="module")
def results(home, call):
    options = flags({"prices": "prices.xlsx", **READING, **MODEL, **RUNNING, "shard": "1/1"})
    chosen = "--only", "mine", "control"
    call("harness.run", "--params", "every.json", "--out", "out", *options, *chosen, "--no-report")
    return home / "out"


def test_running(results):
    runs = pd.read_csv(results / "runs.csv")
    assert list(runs)[:30] == RUN_COLUMNS.split()
    assert (len(runs), set(runs["status"]), set(runs["machine"])) == (36, {"solved"}, {"mine"})


def test_the_flags_that_a_dry_run_can_show(home, call):
    cluster = "--cluster", "tcp://127.0.0.1:1"
    printed = call(
        "harness.run", "--params", "table8", "--protocol", "paper", *cluster, "--dry-run"
    )
    assert "3600 s" in printed


@pytest.mark.parametrize("name", SHIPPED.split())
def test_shipped_experiments_by_name_and_in_shards(name):
    assert harness.run_experiment(name, shard="1/2", dry_run=True).empty


def test_generating_then_tuning_and_exporting(home, call):
    price_frame(stocks=5, days=90).pct_change().dropna().to_csv(home / "returns.csv")
    given = "--prices", "returns.csv", "--returns", *flags(MODEL)
    call("instances.generate", *given, "--format", "lp,mps.gz", "--out", "models")
    assert list(pd.read_csv(home / "models" / "manifest.csv"))[:18] == MANIFEST_COLUMNS.split()
    assert list(pd.read_csv(home / "models" / "columns.csv")) == ["model", "column", "ticker"]

    (home / "space.json").write_text('{"probe": [-1]}')
    search = "--budget", 20, "--space", "space.json", "--parameters-only", "--instances", "models"
    call("harness.tune", *search, *flags(RUNNING), "--out", "tuned", "--no-report")
    assert (home / "tuned" / "tuned.prm").is_file()
    assert "default.prm" in call("harness.export", "--params", "tuned/tuned.json", "--out", "prm")


@pytest.mark.parametrize(
    ("module", "arguments", "expected"),
    [
        ("table7", ["--paper", "--format", "latex"], r"\begin{table}"),
        ("table8", ["--paper", "--drift", "--format", "markdown", *flags(COMPARING)], "| Measure"),
        ("compare", ["--format", "csv", *flags(COMPARING)], "# Verdicts against default"),
        ("portfolios", ["--paper", "--drift", "--setting", "mine"], "Table 5."),
        ("portfolios", ["--out", "drawn", "--figures", "png", "--format", "text"], "figure1.png"),
        ("report", ["--out", "page.html", "--figures", "pdf", *flags(COMPARING)], "page.html"),
    ],
)
def test_analysing(module, arguments, expected, results, call):
    assert expected in call(f"analysis.{module}", results, *arguments)


def test_repeating_and_comparing_machines(results, home, call):
    harness.run_experiment(results, home / "theirs", machine="theirs", jobs=1, report=False)
    both = results, home / "theirs"
    assert "carry over" in call("analysis.machines", *both, "--format", "text", *flags(COMPARING))
    assert "Ranking on each machine" in analysis.make_tables("machines", both)


def test_the_functions(results, home):
    prices, few = home / "prices.xlsx", MODEL | READING | {"windows": [0, 1]}
    assert instances.read_returns(prices, **READING).shape == (89, 6)
    manifest = instances.generate_instances(out=home / "f", format="mps", prices=prices, **few)
    assert has_columns(manifest, MANIFEST_COLUMNS)
    options = RUNNING | {"instances": home / "f", "report": False}
    runs = harness.run_experiment(params={"probe": -1}, out=home / "g", **options)
    assert has_columns(runs, RUN_COLUMNS)
    tuned = harness.tune_settings(budget=9, out=home / "h", space={"probe": [-1]}, **options)
    assert has_columns(tuned, VERDICT_COLUMNS)

    assert has_columns(analysis.load_runs(folders=[results]), RUN_COLUMNS)
    verdicts = analysis.compare_settings(folders=results, **COMPARING)
    assert list(verdicts)[:11] == VERDICT_COLUMNS.split()
    for (kind, title), columns in TABLES.items():
        assert {*columns.split("|")} <= {*analysis.make_tables(kind=kind, folders=results)[title]}
    assert analysis.write_report(folders=results, out=home / "r.html", figures="svg").is_file()


def test_the_errors(tmp_path):
    assert issubclass(harness.InputError, ValueError)
    assert issubclass(analysis.ResultsError, ValueError)
    with pytest.raises(instances.InputError):
        harness.run_experiment(tmp_path / "absent.json")
    with pytest.raises(analysis.ResultsError):
        analysis.load_runs(tmp_path)

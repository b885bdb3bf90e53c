"""Tables and the report, with names that try to be markup."""

import csv
import io
import json
import re
import shutil
import subprocess
from types import SimpleNamespace

import numpy as np
import pytest

from analysis import load_runs, make_tables
from analysis.rendering.formats import frame_as_csv, render
from analysis.tables import build_tables
from harness import run_experiment
from harness.scheduling.progress import progress_of
from tests.support import command, folder_with, noisy
from trackbench.records import RunResult

NAMES = ["<b>a&b_%", "=1+1", "[red]x[/red]|$\\y{", "_*\u03b1\xe7~^#"]
BASE = np.geomspace(1, 200, 8)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    times = {"default": BASE} | {
        name: noisy(BASE, seed=n) for n, name in enumerate([*NAMES, "control"])
    }
    return folder_with(tmp_path_factory.mktemp("names"), times)


def printed(folder, style):
    return render(
        [t for kind in ("table7", "table8", "compare") for t in build_tables(kind, folder)], style
    )


def test_names_stay_text_in_the_terminal_and_markdown(folder):
    assert all(name in printed(folder, "text") for name in NAMES)
    assert r"| &lt;b>a&amp;b\_% |" in printed(folder, "markdown")
    assert r"| \[red\]x\[/red\]\|\$\\y{ |" in printed(folder, "markdown")


def test_names_stay_text_in_a_spreadsheet(folder):
    for text in (printed(folder, "csv"), frame_as_csv(load_runs(folder))):
        rows = list(csv.reader(io.StringIO(text)))
        cells = {cell for row in rows for cell in row}
        assert {"'=1+1", "<b>a&b_%"} <= cells
        assert not any(cell.startswith("=") for cell in cells)
        assert len({len(row) for row in rows}) == 1


def test_latex_is_escaped(folder):
    assert r"\textless{}b\textgreater{}a\&b\_\%" in printed(folder, "latex")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_latex_compiles_and_fits_the_page(folder, long_names, tmp_path):
    tables = printed(folder, "latex") + r"\clearpage" + printed(long_names[0], "latex")
    source = r"\documentclass{article}\extrafloats{99}\begin{document}" + tables + r"\end{document}"
    (tmp_path / "tables.tex").write_text(source)
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "tables.tex"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout[-1000:]
    assert "Overfull" not in done.stdout


@pytest.fixture(scope="module")
def long_names(tmp_path_factory):
    names = [f"mip.strategy.{'very_' * 9}long={n} {'WIDE_' * 12}" for n in range(7)]
    times = {name: noisy(BASE, seed=n) for n, name in enumerate(names)}
    return folder_with(tmp_path_factory.mktemp("long"), times), names


def test_tables_fit_80_columns_and_lose_no_name(long_names, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    text = printed(long_names[0], "text")
    assert max(map(len, text.splitlines())) <= 80
    assert all(f"] {name}" in " ".join(text.split()) for name in long_names[1])
    assert all(f"i{n:02}" in text for n in range(8))


def test_the_bar_the_count_and_the_clock_stay_visible_at_80_columns(monkeypatch, caplog):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    caplog.set_level("INFO", "trackbench")
    for name, value in {"COLUMNS": "80", "TERM": "xterm"}.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr("sys.stderr", screen := Terminal())
    job = SimpleNamespace(
        instance=SimpleNamespace(name="w"), setting=SimpleNamespace(name="x " * 99)
    )
    with progress_of(1000) as on_record:
        on_record(job, RunResult(status="solved", time=1.0))
    lines = re.sub(r"\x1b\[[\d;?]*\w", "", screen.getvalue()).splitlines()
    [*_, last] = [line for line in lines if "w x x" in line]
    assert re.match(r".{16} +1/1000 0:00:0\d w x x", last)
    assert len(last) <= 80


def test_with_one_setting_no_run_is_said_to_be_missing(tmp_path):
    [verdicts, *_] = build_tables("compare", folder_with(tmp_path, {"default": BASE}))
    assert verdicts.notes == ["There is one setting, so nothing is compared."]


def test_published_figures_are_matched_by_parameters_and_marked(tmp_path):
    experiment = {
        "settings": {
            "mine": {},
            "no probing": {"CPXPARAM_MIP_Strategy_Probe": -1},
            "other": {"probe": 2},
        }
    }
    run_experiment(experiment, tmp_path, k=60, windows="0-1", band="none", report=False)
    [(title, seven)] = make_tables("table7", tmp_path, paper=True).items()
    assert list(seven["A (published)"]) == [2310.09, 1926.26, ""]
    eight = next(iter(make_tables("table8", tmp_path, paper=True).values()))
    assert eight["no probing (published)"][0] == 2978.53
    assert "too few instances" in render(build_tables("table7", tmp_path), "text")
    assert "synthetic" in title
    assert all(
        "synthetic" in render(build_tables("table8", tmp_path), style)
        for style in ("text", "markdown", "csv", "latex")
    )


@pytest.mark.parametrize(
    ("plan", "message"),
    [(None, "is not a results folder"), ('{"format": 3}', "format 3"), ("{", "damaged")],
)
def test_a_bad_folder_is_one_message(plan, message, tmp_path):
    if plan:
        (tmp_path / "plan.json").write_text(plan)
    done = command("analysis.table8", tmp_path)
    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (2, "", 1)
    assert message in done.stderr


def test_format_1_stays_readable(tmp_path):
    """Spelled out, so that a change to the writer cannot move the reader with it."""
    setting = {
        "name": "s",
        "key": "k",
        "solver": "cplex",
        "solver_version": "22",
        "formulation": "paper",
    }
    setting |= {
        "parameters": {},
        "limits": {"time": 9, "ticks": None, "gap": 0, "threads": 1},
        "control": False,
        "levels": {},
    }
    instance = {"name": "m", "content": "c", "models": {"paper": {"key": "f"}}, "tracking": None}
    plan = {
        "format": 1,
        "name": "n",
        "command": None,
        "experiment": {"description": ""},
        "warnings": [],
    }
    record = {
        "id": "ab",
        "content": "c",
        "model": "f",
        "setting": "k",
        "replicate": 0,
        "machine": "h",
        "status": "solved",
    }
    record |= {
        "time": 2,
        "prepare_time": 1,
        "ticks": 5,
        "nodes": 7,
        "objective": 4,
        "bound": 4,
        "gap": 0,
        "verified": True,
        "trace": [],
    }
    (tmp_path / "plan.json").write_text(
        json.dumps(plan | {"replicates": 1, "settings": [setting], "instances": [instance]})
    )
    (tmp_path / "runs" / "ab").mkdir(parents=True)
    (tmp_path / "runs" / "ab" / "ab.json").write_text(json.dumps(record))
    columns = ["instance", "setting", "status", "total_time", "nodes", "objective"]
    assert load_runs(tmp_path)[columns].to_numpy().tolist() == [["m", "s", "solved", 3, 7, 4]]

"""Tables and the report, with names that try to be markup."""

import csv
import io
import json
import os
import re
import shutil
import subprocess

import numpy as np
import pytest

from analysis import load_runs, make_tables, write_report
from analysis.rendering.formats import frame_as_csv, render
from analysis.tables import build_tables
from harness import run_experiment
from tests.support import command, folder_with, noisy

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
def test_latex_compiles(folder, tmp_path):
    source = (
        r"\documentclass{article}\begin{document}" + printed(folder, "latex") + r"\end{document}"
    )
    (tmp_path / "tables.tex").write_text(source)
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "tables.tex"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout[-1000:]


@pytest.fixture(scope="module")
def report(folder):
    return write_report(folder)


def test_the_report_is_one_offline_page(report):
    html = report.read_text()
    assert "&lt;b&gt;a&amp;b_%" in html
    assert "<b>" not in html
    assert not re.search(r'(src|href)="(?!data:|#)', html)
    assert re.findall(r'<section id="(.*?)"', html) == [
        "verdicts",
        "tables",
        "figures",
        "all-runs",
        "warnings",
        "machines",
    ]
    assert html.count("<img") == len(list(report.parent.glob("figures/*.svg"))) == 6


@pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not installed")
def test_the_table_of_runs_sorts_and_filters_in_a_browser(report, tmp_path):
    user = """<script>
    headings[5].click(); headings[5].click();
    const box = document.getElementById("filter");
    box.value = "default solved"; box.dispatchEvent(new Event("input"));
    const shown = [...table.tBodies[0].rows].filter(row => !row.hidden);
    document.title = shown.map(row => row.cells[0].textContent).join(" ");
    </script>"""
    (page := tmp_path / "page.html").write_text(report.read_text() + user)
    flags = (
        "headless disable-gpu disable-quic no-first-run disable-background-networking "
        "disable-component-update disable-sync dump-dom"
    )
    flags += " no-sandbox" * (os.geteuid() == 0)
    line = [
        "chromium",
        *(f"--{flag}" for flag in flags.split()),
        f"--user-data-dir={tmp_path}/profile",
        page.as_uri(),
    ]
    shown = subprocess.run(line, capture_output=True, text=True, timeout=60).stdout
    assert "<title>i06 i05 i04 i03 i02 i01 i00</title>" in shown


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
    [(None, "is not a results folder"), ('{"format": 2}', "format 2"), ("{", "damaged")],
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

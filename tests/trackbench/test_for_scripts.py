"""What a script or a CI job relies on: the gate's exit status, and tables as JSON."""

import json

import numpy as np
import pytest

from analysis.rendering.formats import render
from analysis.tables import build_tables
from tests.support import command, folder_with

BASE = np.geomspace(1, 20, 30)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    times = {"default": BASE, "</b> é": 2 * BASE, "control": 3 * BASE}
    return folder_with(tmp_path_factory.mktemp("slower"), times)


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        ("--fail-if fails-more slower", 3, "error: --fail-if: </b> é (slower)."),
        ("--fail-if inconclusive,fails_more", 0, "lets this pass"),
        ("--fail-if slowr", 2, "slower"),
    ],
)
def test_the_gate_of_compare(flags, status, message, folder):
    done = command("analysis.compare", *flags.split(), folder, "--format", "json")
    assert done.returncode == status
    assert message in done.stderr
    if status != 2:
        assert json.loads(done.stdout)[0]["rows"][0][:2] == ["</b> é", "slower"]


@pytest.mark.parametrize(
    ("params", "status"), [('{"probe": -1}', 3), ('{"settings": {"default": {}}}', 2)]
)
def test_the_gate_of_run_never_opens_on_nothing(params, status, prices, tmp_path):
    flags = "--prices", prices, "--k", 3, "--in-sample", 20, "--windows", 0, "--no-report"
    gate = "--fail-if", "slower,too few instances"
    done = command("harness.run", "--params", params, *flags, *gate, cwd=tmp_path)
    assert done.returncode == status, done.stderr


@pytest.mark.parametrize("kind", ["table7", "table8", "compare"])
def test_json_has_each_table_unrounded_and_no_nan(kind, folder):
    tables = build_tables(kind, folder)
    data = json.loads(render(tables, "json"), parse_constant=pytest.fail)
    assert [table["title"] for table in data] == [table.title for table in tables]
    assert all(len(row) == len(table["columns"]) for table in data for row in table["rows"])
    if kind == "table7":
        assert data[0]["rows"][0][1:] == pytest.approx(BASE, rel=1e-12)

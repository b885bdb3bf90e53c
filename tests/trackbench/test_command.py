"""The `trackbench` command, also beside a user's modules of the same names."""

import os
import re
import subprocess
import sys
from importlib.metadata import entry_points, version

import pytest

from analysis import load_runs
from harness import run_experiment
from tests.support import PROBE_OFF, ROOT, command
from trackbench.__main__ import COMMANDS, main


def test_it_is_installed_and_lists_its_version_and_experiments():
    assert entry_points(group="console_scripts")["trackbench"].load() is main
    assert command("trackbench", "--version").stdout == f"trackbench {version('trackbench')}\n"
    names = re.findall(r"(?m)^  (\w+)", command("trackbench", "experiments").stdout)
    assert names == sorted(path.stem for path in ROOT.glob("experiments/*.json"))


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_is_its_module(name):
    assert command("trackbench", name, "--help").stdout.startswith(f"usage: trackbench {name} ")


@pytest.fixture
def crowded(tmp_path):
    (tmp_path / "analysis.py").write_text("raise SystemExit('their analysis ran')")
    for package in ("instances", "experiments"):
        (tmp_path / package).mkdir()
        (tmp_path / package / "__init__.py").write_text("raise SystemExit('their package ran')")
    return tmp_path


@pytest.mark.parametrize("typed", ["trackbench run", "harness.run"])
def test_it_runs_beside_a_users_own_modules(typed, crowded, prices):
    flags = "--params probe_off --k 3 --in-sample 20 --step 10 --replicates 1 --no-report"
    done = command(*typed.split(), *flags.split(), "--prices", prices, cwd=crowded)
    assert done.returncode == 0, done.stderr
    status = command("trackbench", "status", "results/probe_off", cwd=crowded).stdout
    assert f"{typed} --params probe_off" in status


def test_a_program_whose_module_hides_ours_is_told_so(crowded):
    line = [sys.executable, "-c", "from harness import run_experiment"]
    done = subprocess.run(
        line,
        cwd=crowded,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
    )
    assert "hides trackbench's own package 'instances'" in done.stderr


def test_one_run_repeats_exactly_and_nothing_is_stored(small, tmp_path):
    run_experiment(PROBE_OFF | {"control": True}, tmp_path, **small, windows=2, replicates=2)
    run, before = load_runs(tmp_path).iloc[-1], set(tmp_path.rglob("*"))
    done = command("trackbench", "repeat", tmp_path, run.run_id)
    assert re.search(rf"RandomSeed +{run.seed}\n", done.stdout)
    assert re.search(rf"ticks +{run.ticks:.6g} +{run.ticks:.6g}\n", done.stdout)
    assert set(tmp_path.rglob("*")) == before
    assert "has no run 'nope'" in command("trackbench", "repeat", tmp_path, "nope").stderr

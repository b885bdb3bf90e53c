"""What a user sees at the end of a run, and from `status` and `holdings`."""

import io
import logging

import pandas as pd
import pytest

from tests.support import DEFAULT_ONLY, PROBE_OFF, command, price_frame, started, wait_for
from trackbench import load_holdings, run_experiment


def test_a_run_ends_with_the_verdict_the_next_step_and_the_report(tmp_path, prices):
    flags = ["--prices", prices, "--k", 3, "--in-sample", 20, "--step", 10, "--out", tmp_path]
    printed = command("harness.run", "--params", '{"probe": -1}', *flags).stdout
    *_, answer, pointers = printed.strip().split("\n\n")
    assert "on these 6 instances" in " ".join(answer.split())
    next_step, report = pointers.splitlines()
    assert next_step.startswith("Next: ")
    assert report == f"Report: {tmp_path / 'report.html'}"


def test_no_report_leaves_the_report_that_was_there(tmp_path, small):
    run_experiment(PROBE_OFF, tmp_path, **small | {"report": True, "windows": 0})
    before = (tmp_path / "report.html").read_bytes()
    run_experiment(PROBE_OFF, tmp_path, **small)
    assert (tmp_path / "report.html").read_bytes() == before


def test_holdings_as_csv_is_one_clean_table(tmp_path, small):
    run_experiment(DEFAULT_ONLY, tmp_path, **small)
    printed = command("analysis.holdings", tmp_path, "--format", "csv").stdout
    table = pd.read_csv(io.StringIO(printed), parse_dates=["date"])
    pd.testing.assert_frame_equal(table, load_holdings(tmp_path), check_dtype=False)
    assert list(table.groupby("instance")["weight"].sum()) == pytest.approx([1] * 6)


def test_status_says_what_a_runner_is_doing_before_it_has_a_plan(tmp_path):
    with started("harness.run", "--params", "probe_off", "--k", "5,6,7", "--out", tmp_path) as run:
        wait_for(lambda: list(tmp_path.glob("generated/*")))
        during = command("analysis.status", tmp_path)
        run.kill()
        run.wait()
    assert during.returncode == 0
    assert "probe_off is generating its models" in during.stdout
    assert "was stopped while generating" in command("analysis.status", tmp_path).stdout


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"prices": price_frame(seed=1)}, "the prices"),
        ({"time_limit": 7}, "the limits were (60 s, 5% gap, 1 thread) and are (7 s,"),
        ({"machine": "another"}, "another --machine label"),
        ({}, None),
    ],
)
def test_a_folder_says_why_its_runs_are_made_again(tmp_path, small, caplog, change, reason):
    first = small | {"windows": 0}
    run_experiment(DEFAULT_ONLY, tmp_path, **first)
    with caplog.at_level(logging.INFO, "trackbench"):
        run_experiment(DEFAULT_ONLY, tmp_path, **first | change)
    said = [message for message in caplog.messages if message.startswith("Changed")]
    assert [reason in message for message in said] == ([True] if reason else [])


def test_earlier_trial_runs_do_not_hide_a_change(tmp_path, small, caplog):
    for trial in ({"windows": 0}, {"windows": "0-1"}, {"windows": 0, "k": 2}):
        run_experiment(DEFAULT_ONLY, tmp_path, **small | trial)
    with caplog.at_level(logging.INFO, "trackbench"):
        run_experiment(DEFAULT_ONLY, tmp_path, **small, windows="0-1", max_weight=0.9)
    assert "--max-weight was 1.0 and is 0.9" in caplog.text

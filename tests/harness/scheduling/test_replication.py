"""`--replicates auto`. Ticks repeat exactly, so these experiments take the same looks each time."""

import json
import re
from types import SimpleNamespace

import pytest

from analysis import compare_settings, make_tables, write_report
from harness import InputError, run_experiment
from harness.results.reporting import review
from tests.support import PROBE_OFF, records

# No run finishes in 20 ticks, so "open" is never decided; "twin" shares the baseline's runs.
ENDLESS = {"settings": {"default": {}, "twin": {}, "open": {"mipsearch": 1}}, "control": True}


@pytest.fixture
def endless(hard):
    options = {"instances": hard, "windows": "0-1", "tick_limit": 20, "metric": "ticks"}
    return options | {"replicates": "auto", "report": False}


def test_it_stops_once_decided_and_the_same_command_solves_nothing(small, tmp_path, caplog):
    caplog.set_level("INFO", "trackbench")
    small |= {"replicates": "auto", "metric": "ticks"}
    runs = run_experiment(PROBE_OFF, tmp_path, **small)
    # The look at which it is decided depends on the platform's search paths; it is the last.
    assert re.findall(r"(\d+) runs, 0 undecided", caplog.text) == [str(len(runs))]
    [row] = compare_settings(tmp_path).itertuples()
    assert (row.verdict, row.basis) == ("equivalent", "ticks")
    assert row.solved >= 60
    before = records(tmp_path)
    run_experiment(PROBE_OFF, tmp_path, **small)
    assert records(tmp_path) == before


def test_decided_settings_are_dropped_and_an_interrupt_changes_nothing(
    endless, tmp_path, monkeypatch, caplog
):
    def stop_at_second_look(store, schedule):
        if schedule.last_look == 2:
            raise KeyboardInterrupt
        return review(store, schedule)

    caplog.set_level("INFO", "trackbench")
    monkeypatch.setattr("harness.scheduling.replication.USUAL_LOOKS", 3)
    with monkeypatch.context() as patch:
        patch.setattr("harness.scheduling.replication.review", stop_at_second_look)
        with pytest.raises(KeyboardInterrupt):
            run_experiment(ENDLESS, tmp_path, **endless)
    runs = run_experiment(ENDLESS, tmp_path, **endless)
    counts = runs["setting"].value_counts().to_dict()
    # The looks are after 15, 23 and 1.5 times 23 replicates of the two windows.
    pairs = counts["open"]
    assert abs(pairs - 69) <= 1
    assert counts == {"default": pairs, "open": pairs, "twin": 30, "control": 30}
    assert len(records(tmp_path)) == 2 * pairs + 30
    assert "Resuming after look 2" in caplog.text
    assert "--budget SECONDS goes on" in caplog.text
    assert "runs are in" not in caplog.text

    eight = make_tables("table8", tmp_path)["Table 8. 2 windows at K=12 (synthetic data)"]
    assert list(eight.set_index("Statistic").loc["In all"][1:]) == [2, 2, 2, 2]
    assert "identical search" in write_report(tmp_path).read_text()


def test_a_budget_ends_between_blocks_and_a_larger_one_goes_on(
    endless, tmp_path, monkeypatch, caplog
):
    def a_second_a_run():
        return len(list(tmp_path.glob("runs/*/*")))

    for module in ("replication", "batches"):
        clock = SimpleNamespace(monotonic=a_second_a_run)
        monkeypatch.setattr(f"harness.scheduling.{module}.time", clock)

    def made(budget):
        runs = run_experiment(ENDLESS, tmp_path, **endless, jobs=1, budget=budget)
        assert (runs["setting"] == "open").sum() == (runs["setting"] == "default").sum()
        return a_second_a_run()

    assert made(4) == 6
    assert "before the first look" in caplog.text
    caplog.clear()
    assert [made(95), made(95), made(102)] == [96, 96, 102]
    assert "runs are in" not in caplog.text
    assert json.loads((tmp_path / "plan.json").read_text())["schedule"]["looks"]["open"] == {
        "12": 3
    }


def test_it_works_on_a_cluster(endless, tmp_path, monkeypatch):
    from distributed import LocalCluster

    monkeypatch.setattr("harness.scheduling.replication.USUAL_LOOKS", 2)
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path / "dask"}
    with LocalCluster(n_workers=1, threads_per_worker=2, **options) as cluster:
        runs = run_experiment(ENDLESS, tmp_path, **endless, cluster=cluster.scheduler_address)
    assert (runs["setting"] == "open").sum() == 46


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"replicates": "auto", "shard": "1/2"}, "--replicates N, or use --cluster"),
        ({"replicates": 3, "budget": 60}, "goes with --replicates auto"),
        ({"replicates": "many"}, "--replicates: must be a whole number from 1 up, or auto"),
        ({"replicates": 0}, "--replicates: must be"),
        ({"metric": "nodes"}, "--metric: must be"),
    ],
)
def test_what_cannot_be_done_is_refused(flags, message):
    with pytest.raises(InputError, match=message):
        run_experiment(PROBE_OFF, dry_run=True, **flags)

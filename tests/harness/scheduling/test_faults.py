"""Real processes, really killed."""

import ctypes
import os
import signal
import subprocess
import sys

import psutil
import pytest

from analysis import load_runs
from harness import run_experiment
from tests.support import (
    DEFAULT_ONLY,
    PROBE_OFF,
    busy_solvers,
    command,
    is_gone,
    records,
    started,
    wait_for,
)

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's signals and limits")


def flags(hard, out, *more):
    return "--params", '{"probe": -1}', "--instances", hard, "--out", out, "--no-report", *more


def test_kill_9_loses_only_runs_in_flight_and_resumes_to_the_same_results(hard, tmp_path):
    arguments = flags(hard, tmp_path / "broken", "--tick-limit", 300, "--jobs", 2)
    with started("harness.run", *arguments) as runner:
        wait_for(lambda: records(tmp_path / "broken"))
        children = psutil.Process(runner.pid).children(recursive=True)
        runner.kill()
    assert children
    wait_for(lambda: all(map(is_gone, children)), seconds=5)
    kept = records(tmp_path / "broken")
    assert len(kept) < 8

    resumed = run_experiment(
        PROBE_OFF, tmp_path / "broken", instances=hard, tick_limit=300, report=False
    )
    unbroken = run_experiment(
        PROBE_OFF, tmp_path / "whole", instances=hard, tick_limit=300, report=False
    )
    same = ["run_id", "status", "nodes", "objective", "bound"]
    assert resumed[same].equals(unbroken[same])
    assert list(resumed["ticks"]) == pytest.approx(list(unbroken["ticks"]), rel=1e-9)
    assert all(record in records(tmp_path / "broken") for record in kept)


@pytest.mark.parametrize(("stop", "jobs"), [("SIGINT", 2), ("SIGTERM", 1), ("SIGKILL", 1)])
@linux_only
def test_a_signal_stops_a_long_solve_and_leaves_no_result(stop, jobs, hard, tmp_path):
    with started(
        "harness.run", *flags(hard, tmp_path, "--time-limit", 600, "--jobs", jobs)
    ) as runner:
        solvers = wait_for(lambda: busy_solvers(runner.pid))
        os.killpg(runner.pid, stop := signal.Signals[stop])
        _, errors = runner.communicate(timeout=2)
    assert runner.returncode == (-stop if stop == signal.SIGKILL else 130)
    assert "Traceback" not in errors
    wait_for(lambda: all(map(is_gone, solvers)), seconds=5)
    assert records(tmp_path) == []


@pytest.mark.parametrize(
    ("blow", "cause"),
    [
        ("SIGSEGV", "crashed while solving (SIGSEGV)"),
        ("SIGSTOP", "hung while solving"),
        ("SIGINT", "113"),
    ],
)
@linux_only
def test_a_lost_worker_costs_one_run_which_is_tried_again(blow, cause, hard, tmp_path):
    arguments = flags(hard, tmp_path, "--time-limit", 1.5, "--jobs", 2, "--windows", 0)
    with started("harness.run", *arguments) as runner:
        victim = wait_for(lambda: busy_solvers(runner.pid))[0]
        victim.send_signal(signal.Signals[blow])
        _, errors = runner.communicate(timeout=60)
    assert runner.returncode == 1
    assert cause in errors
    assert is_gone(victim)
    assert sorted(load_runs(tmp_path)["status"]) == ["killed", "time_limit"]
    if blow == "SIGSEGV":
        again = run_experiment(
            PROBE_OFF, tmp_path, instances=hard, windows=0, time_limit=1.5, report=False
        )
        assert (list(again["status"]), len(records(tmp_path))) == (["time_limit"] * 2, 2)


@pytest.mark.parametrize("stop", ["SIGINT", "SIGKILL"])
@linux_only
def test_a_signal_while_generating_leaves_no_process(stop, tmp_path):
    with started("harness.run", "--params", "table8", "--jobs", 2, "--out", tmp_path) as runner:
        parent = psutil.Process(runner.pid)
        wait_for(lambda: len(parent.children()) >= 4)
        children = parent.children()
        os.killpg(runner.pid, signal.SIGINT) if stop == "SIGINT" else runner.kill()
        runner.wait(timeout=2)
        wait_for(lambda: all(map(is_gone, children)), seconds=5)
        errors = runner.stderr.read()
    if stop == "SIGINT":
        assert (runner.returncode, "Traceback" in errors) == (130, False)


def test_the_memory_limit_ends_a_run(hard, tmp_path):
    runs = run_experiment(
        DEFAULT_ONLY, tmp_path, instances=hard, windows=0, memory_limit="20M", report=False
    )
    assert list(runs["status"]) == ["killed"]
    assert "over the memory limit of 20 MB" in runs["cause"][0]


@linux_only
def test_a_failing_write_is_one_message_and_spoils_nothing(hard, tmp_path):
    import resource

    run_experiment(DEFAULT_ONLY, tmp_path, instances=hard, windows=0, tick_limit=20, report=False)
    kept = records(tmp_path)
    with started("harness.run", *flags(hard, tmp_path, "--time-limit", 1.5, "--jobs", 1)) as runner:
        wait_for(lambda: busy_solvers(runner.pid))
        resource.prlimit(runner.pid, resource.RLIMIT_FSIZE, (100, 100))  # Writes now stop part way.
        _, errors = runner.communicate(timeout=60)
    assert runner.returncode == 2
    assert errors.splitlines()[-1].startswith(f"error: {tmp_path}")
    assert records(tmp_path) == kept
    assert not list(tmp_path.rglob("*.tmp"))


@linux_only
def test_a_read_only_folder_is_one_message(hard, tmp_path):
    def obey_permissions():
        drop_capability, override_permissions = 24, 1  # Root would write regardless.
        ctypes.CDLL(None).prctl(drop_capability, override_permissions, 0, 0, 0)

    tmp_path.chmod(0o555)
    done = command(
        "harness.run", *flags(hard, tmp_path, "--tick-limit", 5), preexec_fn=obey_permissions
    )
    tmp_path.chmod(0o755)
    assert done.returncode == 2
    assert done.stderr.splitlines()[-1].startswith(f"error: {tmp_path}")
    assert "Permission denied" in done.stderr


def test_two_runners_on_one_folder_solve_each_run_once(hard, tmp_path):
    arguments = flags(hard, tmp_path, "--tick-limit", 100)
    with started("harness.run", *arguments) as first, started("harness.run", *arguments) as second:
        errors = first.communicate(timeout=60)[1] + second.communicate(timeout=60)[1]
    assert (first.returncode, second.returncode) == (0, 0)
    assert errors.count("tick_limit in") == len(records(tmp_path)) == 8


def test_a_cluster_survives_the_loss_of_a_worker(hard, tmp_path):
    from distributed import LocalCluster

    def worker(label):
        (home := tmp_path / label).mkdir()
        options = (
            "--nthreads",
            1,
            "--no-nanny",
            "--no-dashboard",
            "--host",
            "127.0.0.1",
            "--local-directory",
            home,
        )
        environment = {"TRACKBENCH_MACHINE": label}
        return started(
            "distributed.cli.dask_worker",
            address,
            *options,
            env=environment,
            cwd=home,
            stderr=subprocess.DEVNULL,
        )

    out = tmp_path / "out"
    with LocalCluster(
        n_workers=0, host="127.0.0.1", dashboard_address=None, processes=True
    ) as cluster:
        address = cluster.scheduler_address
        arguments = flags(hard, out, "--time-limit", 1, "--cluster", address)
        with worker("doomed") as doomed, worker("survivor"):
            cluster.wait_for_workers(2, timeout=60)
            with started("harness.run", *arguments) as runner:
                wait_for(
                    lambda: set(load_runs(out)["machine"]) >= {"doomed"} if records(out) else False
                )
                orphans = psutil.Process(doomed.pid).children()
                doomed.kill()
                _, errors = runner.communicate(timeout=90)
            assert runner.returncode == 0, errors
            assert "Lost worker" in errors
            wait_for(lambda: all(map(is_gone, orphans)), seconds=5)
            stored = len(records(out))
            runs = run_experiment(
                PROBE_OFF, out, instances=hard, time_limit=1, cluster=address, report=False
            )
    assert len(records(out)) == stored
    assert list(runs["status"]) == ["time_limit"] * 8
    assert (runs.groupby("instance")["machine"].nunique() == 1).all()

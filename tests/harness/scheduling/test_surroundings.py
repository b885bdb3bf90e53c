"""Accents in paths, missing counters, missing locks, launchers and failing solvers."""

import errno
import signal
import sys
import tempfile
import threading
from contextlib import closing

import psutil
import pytest
from distributed import LocalCluster

from harness import run_experiment
from harness.results.claim import claimed
from harness.scheduling import supervisor
from harness.scheduling.dask_pool import DaskPool, WorkerNeeds
from harness.scheduling.pinning import CoreClaim
from harness.scheduling.process import SolvingProcess
from tests.support import DEFAULT_ONLY, is_gone, wait_for


def test_every_solver_works_under_accents_and_leaves_no_temporary_folder(
    small, tmp_path, monkeypatch
):
    (home := tmp_path / "Jo\xe3o Silva \u674e" / "tmp").mkdir(parents=True)
    monkeypatch.setattr(tempfile, "tempdir", str(home))
    settings = {solver: {"solver": solver} for solver in ("cplex", "gurobi", "scip")}
    runs = run_experiment(
        {"settings": settings}, home.parent / "out", **small, windows=0, replicates=2
    )
    assert list(runs["status"]) == ["solved"] * 6
    assert list(home.iterdir()) == []


def test_a_measurement_that_cannot_be_taken_is_unknown(small, tmp_path, monkeypatch):
    def refuse():
        raise OSError("performance counters are off")

    monkeypatch.setattr("psutil.swap_memory", refuse)
    supervisor._has_swap_space.cache_clear()  # An earlier test may have asked already.
    monkeypatch.setattr("os.getloadavg", refuse, raising=False)
    runs = run_experiment(DEFAULT_ONLY, tmp_path, **small, windows=0)
    assert runs["status"][0] == "solved"
    assert runs[["load", "swapped"]].isna().all(axis=None)


@pytest.mark.parametrize("broken", ["gurobipy.Env", "harness.solving.steps.solve_job"])
def test_an_exception_is_named_and_its_traceback_kept(broken, small, tmp_path, monkeypatch):
    module, name = broken.rsplit(".", 1)
    (tmp_path / "sitecustomize.py").write_text(
        f"import {module} as module\n"
        "def expired(*_, **__): raise RuntimeError('the licence has expired')\n"
        f"module.{name} = expired\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    experiment = {"settings": {"g": {"solver": "gurobi"}}}
    runs = run_experiment(experiment, tmp_path / "out", **small, windows=0)
    assert "RuntimeError: the licence has expired" in runs["cause"][0]
    [log] = tmp_path.glob("out/logs/*/*")
    assert "Traceback" in log.read_text()


def test_the_process_behind_a_launcher_is_watched_and_ended(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(
        "import os, subprocess, sys\n"
        "if not os.getenv('LAUNCHED'):\n"
        "    line = [sys.executable, *sys.orig_argv[1:]]\n"
        "    streams = {'stdin': 0, 'stdout': 1, 'stderr': 2}\n"
        "    os._exit(subprocess.call(line, env=os.environ | {'LAUNCHED': '1'}, **streams))\n"
        "ballast = b'x' * 300_000_000\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    before = set(psutil.Process().children(recursive=True))
    process = SolvingProcess(CoreClaim(1), tmp_path / "kept")
    wait_for(lambda: process.memory() > 3e8)
    family = set(psutil.Process().children(recursive=True)) - before
    process.end()
    assert len(family) >= 2
    wait_for(lambda: all(map(is_gone, family)), seconds=5)


@pytest.mark.skipif(sys.platform == "win32", reason="flock is POSIX's")
@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS])
def test_without_locks_it_goes_on_with_a_warning(code, tmp_path, monkeypatch, caplog):
    def refuse(*_):
        raise OSError(code, "no locks")

    monkeypatch.setattr("fcntl.flock", refuse)
    with claimed(tmp_path):
        assert "this file system has no locks" in caplog.text


def test_a_lock_is_named_with_its_host_and_how_to_clear_it(tmp_path, monkeypatch, caplog):
    def second():
        with claimed(tmp_path):
            pass

    caplog.set_level("INFO", "trackbench")
    monkeypatch.setattr("platform.node", lambda: "node17")
    with claimed(tmp_path):
        (waiting := threading.Thread(target=second)).start()
        wait_for(lambda: "on node17) is at work" in caplog.text)
    waiting.join()
    assert f"If it is gone, delete {tmp_path / '.locks'}" in caplog.text


def test_when_the_last_worker_leaves_the_runner_says_what_it_waits_for(tmp_path, caplog, request):
    def as_dask_jobqueue_does(*_):
        sys.exit()

    as_dask_jobqueue_does.__module__ = "dask_jobqueue.runner"
    before = signal.signal(signal.SIGINT, as_dask_jobqueue_does)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    options = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp"}
    with LocalCluster(n_workers=1, processes=False, **options) as cluster:
        needs = WorkerNeeds({}, 1, None, None)
        with closing(DaskPool(cluster.scheduler_address, tmp_path, needs, None)):
            cluster.scale(0)
            wait_for(lambda: "Waiting for another to join" in caplog.text)
            with pytest.raises(KeyboardInterrupt):
                signal.raise_signal(signal.SIGINT)

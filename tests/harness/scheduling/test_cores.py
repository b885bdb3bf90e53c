import os
import subprocess

import pytest

from harness import run_experiment
from harness.machine import usable_cores
from harness.scheduling.pinning import CoreClaim
from tests.support import DEFAULT_ONLY


@pytest.mark.parametrize("grant", ["SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "PBS_NUM_PPN"])
def test_a_schedulers_grant_caps_the_jobs(grant, monkeypatch, caplog):
    monkeypatch.setenv(grant, "1")
    assert usable_cores() == 1
    run_experiment(DEFAULT_ONLY, dry_run=True)
    assert "exceed" not in caplog.text
    run_experiment(DEFAULT_ONLY, dry_run=True, jobs=2)
    assert "exceed the 1 usable core" in caplog.text


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="only Linux can pin")
def test_no_two_processes_are_pinned_to_one_core():
    sleepers = [subprocess.Popen(["sleep", "60"]) for _ in range(usable_cores() + 1)]
    claims = [CoreClaim(1) for _ in sleepers]
    claimed = [claim.pin(sleeper.pid) for sleeper, claim in zip(sleepers, claims, strict=True)]
    affinities = [os.sched_getaffinity(sleeper.pid) for sleeper in sleepers]
    for sleeper, claim in zip(sleepers, claims, strict=True):
        sleeper.kill()
        sleeper.wait()
        claim.release()
    assert affinities == [set(cpus) or os.sched_getaffinity(0) for cpus in claimed]
    pinned = [cpus[0] for cpus in claimed if cpus]
    assert len(set(pinned)) == len(pinned) < len(sleepers)

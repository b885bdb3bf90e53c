"""Small markets, independent optima, commands in real processes, and folders with chosen times."""

import itertools
import json
import os
import re
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
from scipy.optimize import linprog, minimize

from harness.job import Instance, Job, Model, Setting
from harness.machine import this_machine
from harness.plan import Plan
from harness.results.store import Store
from trackbench.limits import Limits
from trackbench.records import RunResult
from trackbench.tracking import Tracking

ROOT = Path(__file__).parent.parent
DATA = Path(os.getenv("TRACKBENCH_DATA", ROOT.parent / "shared" / "data"))
PANEL = DATA / "ibovespa" / "ibov_average_66.csv"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="no real data: set TRACKBENCH_DATA")

DEFAULT_ONLY = {"settings": {"default": {}}}
PROBE_OFF = {"settings": {"default": {}, "probe_off": {"probe": -1}}}


def price_frame(stocks=8, days=81, seed=0):
    random = np.random.default_rng(seed)
    returns = 0.01 * random.standard_normal((days, 1)) + 0.012 * random.standard_normal(
        (days, stocks)
    )
    index = returns.mean(axis=1) + 0.001 * random.standard_normal(days)
    prices = np.cumprod(1 + np.c_[index, returns], axis=0) * [40_000, *np.linspace(5, 1500, stocks)]
    days = pd.bdate_range("2021-01-04", periods=days, name="date")
    return pd.DataFrame(prices.round(4), days, ["INDEX", *(f"A{n}" for n in range(1, stocks + 1))])


def window_returns(frame, first, length):
    returns = frame.pct_change().to_numpy()[1 + first : 1 + first + length]
    return returns[:, 1:], returns[:, 0]


def least_band(assets, index):
    excess, (days, count) = assets - index[:, None], assets.shape
    rows = np.c_[np.r_[excess, -excess], -np.ones(2 * days)]
    return linprog([0] * count + [1], rows, np.zeros(2 * days), [[1] * count + [0]], [1]).fun


def enumerated_optimum(assets, index, k, band=None, least=0.0, greatest=1.0):
    """The paper's optimum by trying every set of assets with SciPy's SLSQP."""
    best = np.inf
    for count in range(1, k + 1) if least else [k]:
        for chosen in itertools.combinations(range(assets.shape[1]), count):
            r, target = 100 * assets[:, chosen], 100 * index
            limits = [{"type": "eq", "fun": lambda x: x.sum() - 1}]
            if band:
                sides, room = np.r_[-r, r], 100 * band + np.r_[target, -target]
                limits.append({"type": "ineq", "fun": lambda x, a=sides, b=room: a @ x + b})
            found = minimize(
                lambda x, r=r, target=target: np.mean((r @ x - target) ** 2),
                np.full(count, 1 / count),
                method="SLSQP",
                bounds=[(least, greatest)] * count,
                constraints=limits,
                options={"ftol": 1e-12},
            )
            if found.success and abs(found.x.sum() - 1) < 1e-8:
                best = min(best, found.fun / 1e4)
    return best


def _process_options(options):
    environment = os.environ | {"PYTHONPATH": str(ROOT)} | options.pop("env", {})
    return {"env": environment, "encoding": "utf-8", "errors": "replace", **options}


def command(module, *arguments, **options):
    line = [sys.executable, "-m", module, *map(str, arguments)]
    return subprocess.run(line, capture_output=True, timeout=120, **_process_options(options))


@contextmanager
def started(module, *arguments, **options):
    line = [sys.executable, "-m", module, *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "start_new_session": True}
    with subprocess.Popen(line, **_process_options(pipes | options)) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return found


def busy_solvers(pid):
    """The processes under `pid` that are inside CPLEX's solve(), the one time they catch SIGINT."""

    def has(status, mask, number):
        return int(re.search(rf"{mask}:\s*(\w+)", status)[1], 16) >> (number - 1) & 1

    found = []
    for child in psutil.Process(pid).children(recursive=True):
        with suppress(OSError):
            status = Path(f"/proc/{child.pid}/status").read_text()
            if has(status, "SigIgn", signal.SIGTERM) and has(status, "SigCgt", signal.SIGINT):
                found.append(child)
    return found


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def records(folder):
    return [json.loads(path.read_text()) for path in sorted(Path(folder).glob("runs/*/*.json"))]


def folder_with(
    folder,
    times,
    *,
    limit=100.0,
    machine="m",
    levels=None,
    contents=None,
    changes=None,
    at=None,
    solvers=None,
):
    """A results folder whose runs took `times[setting][instance]`, or a list of them by replicate.

    A time beyond the limit is a run stopped there; None is a run not made yet.
    `at` gives each instance's (window, K), of 150 days at steps of 20.
    """
    limits = limit if isinstance(limit, dict) else dict.fromkeys(times, limit)
    settings = [
        Setting(
            name,
            (solvers or {}).get(name, "cplex"),
            "22",
            "paper",
            {"randomseed": n},
            Limits(limits[name], None, 0.05, 1),
            name == "control",
            (levels or {}).get(name, {}),
        )
        for n, name in enumerate(times)
    ]
    first = next(iter(times.values()))
    contents = contents or [f"c{n}" for n in range(len(first))]
    facts = [Tracking(w, k, None, 1, 0, 1, 150, 20, False, "r", []) for w, k in at or ()]
    instances = [
        Instance(f"i{n:02}", c, {"paper": Model("models/m.lp", c)}, facts[n] if at else None)
        for n, c in enumerate(contents)
    ]
    store, host = Store(folder), this_machine(machine)
    context = {"command": None, "experiment": {"description": "chosen times"}, "warnings": []}
    store.save_plan(context | Plan("chosen", instances, settings, np.size(first[0])).to_json())
    for position, setting in enumerate(settings):
        for n, instance in enumerate(instances):
            for replicate, seconds in enumerate(np.atleast_1d(times[setting.name][n])):
                if seconds is not None:
                    record = _record(float(seconds), limits[setting.name], nodes=1000 + position)
                    record |= (changes or {}).get((setting.name, n), {})
                    store.save(Job(instance, setting, replicate), host, RunResult(**record))
    return folder


def _record(seconds, limit, nodes):
    spent, gap = min(seconds, limit), 0.05 * max(1, seconds / limit) ** 0.5
    return {
        "status": "solved" if seconds <= limit else "time_limit",
        **{"time": spent, "cpu_time": spent, "ticks": 1000 * spent, "nodes": nodes},
        **{"objective": 1.0, "bound": 1 - gap, "gap": gap, "verified": True, "tolerance": 1e-5},
        "trace": [[0.0, 1.0, 1 - 2 * gap], [spent, 1.0, 1 - gap]],
    }


def noisy(base, ratio=1.0, noise=0.1, seed=1):
    return base * ratio * np.exp(noise * np.random.default_rng(seed).standard_normal(len(base)))

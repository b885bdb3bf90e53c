"""A user's own function as a solver. Its answers are checked, and its faults cost one run."""

import json
import shutil

import numpy as np
import pytest

from harness import run_experiment
from harness.solving.functions.finding import find_code
from harness.solving.functions.loading import try_importing
from tests.harness.solving.test_solvers import MODELS
from tests.support import command, enumerated_optimum, price_frame, records, window_returns
from trackbench import InputError, load_runs, load_traces, write_report

FIRST_THREE = """
import numpy as np

def solve(task):
    return {"weights": np.array([1, 1, 1, 0, 0, 0, 0, 0]) / 3}
"""

# It does as its parameter says. The plain answer is the first three stocks, in equal parts.
MOODY = """
import os, sys, time
import numpy as np

def solve(task):
    weights = np.array([1, 1, 1, 0, 0, 0, 0, 0]) / 3
    error = np.mean((task.problem.assets @ weights - task.problem.index) ** 2)
    answer = {"weights": weights}
    match task.parameters["mood"]:
        case "honest": print("seed", task.seed); task.report(2 * error); answer["objective"] = error
        case "too many": answer["weights"] = np.full(8, 1 / 8)
        case "in debt": answer["weights"] = 2 * weights
        case "boasts": answer["objective"] = error / 2
        case "boasts early": task.report(error / 2)
        case "false bound": answer["bound"] = error
        case "tampers": task.problem.assets[:] = task.problem.index[:] = answer["objective"] = 0
        case "short": answer["weights"] = [1]
        case "misspells": answer = {"weight": weights}
        case "raises": 1 / 0
        case "exits": sys.exit(0)
        case "dies": os._exit(9)
        case "gives up": task.report(bound=0.5); return None
        case "late": time.sleep(0.9)
    return answer
"""
ENDS = {
    "honest": ("other_limit", "no bound"),
    "too many": ("error", "8"),
    "in debt": ("error", "failed its check"),
    "boasts": ("error", "its objective is"),
    "boasts early": ("error", "returned a worse one"),
    "false bound": ("error", "claims a bound"),
    "tampers": ("error", "not 0"),
    "short": ("error", "there are 8 stocks"),
    "misspells": ("error", "weights"),
    "raises": ("error", "ZeroDivisionError at own.py, line 19"),
    "exits": ("error", "SystemExit"),
    "dies": ("killed", ""),
    "gives up": ("other_limit", "no solution"),
    "late": ("time_limit", "does not count"),
}


@pytest.fixture
def options(small, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return small | {"windows": 0, "band": "none"}


def own(**parameters):
    return {"solver": "own.py:solve", **parameters}


def error_of_first_three():
    assets, index = window_returns(price_frame(), 0, 20)
    return np.mean((assets[:, :3].mean(axis=1) - index) ** 2)


def test_its_answer_is_checked_and_never_believed(options, tmp_path):
    (tmp_path / "own.py").write_text(MOODY)
    settings = {"cplex": {}} | {mood: own(mood=mood) for mood in ENDS}
    runs = run_experiment({"settings": settings}, "out", **options, gap=0, time_limit=0.5)
    runs = runs.set_index("setting")
    for mood, (status, cause) in ENDS.items():
        assert runs["status"][mood] == status, mood
        assert cause in runs["cause"][mood], mood
    optimum = enumerated_optimum(*window_returns(price_frame(), 0, 20), 3)
    assert runs["objective"]["cplex"] == pytest.approx(optimum, rel=1e-4)
    error = error_of_first_three()
    assert runs["objective"]["honest"] == pytest.approx(error)
    assert np.isnan(runs["objective"]["late"])

    run_id = runs["run_id"]["honest"]
    trace = load_traces("out").query("run_id == @run_id")
    assert list(trace["incumbent"]) == pytest.approx([2 * error, error])
    assert next(tmp_path.glob(f"out/logs/*/{run_id}.log")).read_text() == "seed 0\n"


def test_a_hang_costs_one_run(options, tmp_path, monkeypatch):
    hangs = "    while not task.seed: pass\n    return"
    (tmp_path / "own.py").write_text(FIRST_THREE.replace("    return", hangs))
    phases = dict.fromkeys(["converting", "loading", "checking"], 60) | {"solving": 0.5}
    monkeypatch.setattr("harness.scheduling.supervisor._longest_phases", lambda *_: phases)
    runs = run_experiment({"settings": {"own": own()}}, "out", **options, replicates=2)
    assert list(runs["status"]) == ["killed", "other_limit"]


def test_with_a_true_bound_it_solves_a_model_from_elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "knapsack.lp").write_text(MODELS["knapsack"][0])
    (tmp_path / "own.py").write_text("""
import highspy

def solve(task):
    if task.parameters:
        return {"solution": {"a": 1, "b": 1}}
    highs = highspy.Highs()
    highs.readModel(task.path)
    highs.run()
    values = zip(highs.getLp().col_names_, highs.getSolution().col_value)
    return {"solution": dict(values), "bound": highs.getInfo().mip_dual_bound}
""")
    settings = {"wraps": own(), "overfills": own(by_name=True)}
    runs = run_experiment(
        {"settings": settings}, "out", instances="knapsack.lp", replicates=2, jobs=1, report=False
    )
    assert list(runs["status"]) == ["solved", "error"] * 2
    assert list(runs["objective"]) == [18, 19] * 2


def test_an_edit_even_of_a_file_that_it_imports_gives_new_runs(options, tmp_path):
    (tmp_path / "methods").mkdir()
    (tmp_path / "methods/shares.py").write_text("SHARES = [1, 1, 1, 0, 0, 0, 0, 0]\n")
    imports = "from .shares import SHARES" + FIRST_THREE.replace(
        "[1, 1, 1, 0, 0, 0, 0, 0]", "SHARES"
    )
    (tmp_path / "methods/own.py").write_text(imports)
    experiment = {"settings": {"cplex": {}, "own": {"solver": "methods.own:solve"}}}
    before = run_experiment(experiment, "out", **options)
    assert run_experiment(experiment, "out", **options).equals(before)
    (tmp_path / "methods/shares.py").write_text("SHARES = [3, 0, 0, 0, 0, 0, 0, 0]\n")
    after = run_experiment(experiment, "out", **options)
    assert list(before["run_id"] == after["run_id"]) == [True, False]
    assets, index = window_returns(price_frame(), 0, 20)
    assert after["objective"][1] == pytest.approx(np.mean((assets[:, 0] - index) ** 2))
    assert len(records("out")) == 3


def test_a_colleagues_folder_runs_nothing_without_trust(options, tmp_path):
    sign = tmp_path / "it was run"
    (tmp_path / "own.py").write_text(f"open({str(sign)!r}, 'w').close()\n{FIRST_THREE}")
    runs = run_experiment({"settings": {"cplex": {}, "own": own()}}, "theirs", **options)
    assert json.loads((tmp_path / "theirs/plan.json").read_text())["format"] == 2
    sign.unlink()
    (tmp_path / "own.py").unlink()

    assert load_runs("theirs").equals(runs)
    write_report("theirs")
    [own_plan] = tmp_path.glob("theirs/experiments/*")
    for folder in ("theirs", own_plan):
        with pytest.raises(InputError, match=r"would run the code 'own\.py:solve'.*--trust"):
            run_experiment(folder, "mine", dry_run=True)
    refused = command("harness.repeat", "theirs", runs["run_id"][1])
    assert (refused.returncode, "--trust" in refused.stderr) == (2, True)
    assert not sign.exists()

    again = run_experiment("theirs", "mine", trust=True, jobs=1, report=False)
    assert again["run_id"].equals(runs["run_id"])
    assert again["objective"][1] == pytest.approx(error_of_first_three())
    assert sign.exists()

    shutil.rmtree(tmp_path / "theirs/solvers")
    with pytest.raises(InputError, match="no longer holds"):
        run_experiment("theirs", "mine", trust=True)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (None, "own.py: no such file"),
        ("def solve(task:\n", "own.py, line 1"),
        ("import not_there\n", "ModuleNotFoundError at own.py, line 1"),
        ("def solved(task): pass\n", "no function 'solve'.*solved"),
    ],
)
def test_a_fault_that_would_cost_every_run_stops_the_start(source, message, options, tmp_path):
    if source:
        (tmp_path / "own.py").write_text(source)
    with pytest.raises(InputError, match=message):
        run_experiment(own(), "out", **options)
    assert not (tmp_path / "out").exists()


def test_names_that_could_mean_two_columns_are_refused(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.lp").write_text("Maximize\n 5 c1 + 3 c2\nSubject To\n c1 + c2 <= 1\nEnd\n")
    (tmp_path / "own.py").write_text("def solve(task): return {'solution': task.parameters}\n")
    settings = {"sparse": own(c1=1), "whole": own(c1=1, c2=0)}
    runs = run_experiment({"settings": settings}, "out", instances="m.lp", jobs=1, report=False)
    assert "Give every column" in runs["cause"][0]
    assert runs["objective"][1] == 5


def test_an_import_that_the_hash_cannot_follow_draws_a_warning(tmp_path, caplog):
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib/helper.py").write_text("def solve(task): pass\n")
    lines = f"import sys\nsys.path.append({str(tmp_path / 'lib')!r})\nfrom helper import solve\n"
    (tmp_path / "own.py").write_text(lines)
    try_importing(find_code("own.py:solve", tmp_path))
    assert "also imports lib/helper.py" in caplog.text

"""Several files of parameters at once, each against the default."""

import pytest

from harness import run_experiment
from harness.experiment.reading import read_experiment
from tests.support import command
from trackbench import InputError

HEADER = "CPLEX Parameter File Version 22.1\n"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    texts = {
        "probe.prm": HEADER + "CPXPARAM_MIP_Strategy_Probe -1\nCPXPARAM_TimeLimit 7\n",
        "cuts.prm": HEADER + "CPXPARAM_MIP_Limits_CutPasses -1\nCPXPARAM_TimeLimit 7\n",
        "other/probe.prm": HEADER + "CPXPARAM_MIP_Strategy_Probe 3\nCPXPARAM_TimeLimit 9\n",
        "focus.prm": "#\nGURO_PAR_DUMP 1\nMIPFocus  1\nheuristics 0.2 # more\nWorkLimit 2\n",
        "loose.prm": HEADER + "CPXPARAM_MIP_Tolerances_MIPGap 0.2\n",
        "rounds.set": "separating/maxrounds = 0\n",
    }
    (tmp_path / "other").mkdir()
    for name, text in texts.items():
        (tmp_path / name).write_text(text)


def test_two_files_run_against_one_default_under_the_limit_that_they_share():
    done = command("harness.run", "--params", "probe.prm", "cuts.prm", "--dry-run")
    assert "Experiment  probe+cuts" in done.stdout, done.stderr
    assert "Settings    default, probe, cuts\nLimits      7 s" in done.stdout


def test_a_limit_that_one_file_drops_is_not_put_back():
    spec = read_experiment(["loose.prm", "probe.prm"]).spec
    assert spec.limits.gap is None
    assert spec.settings["loose"] == {"mip.tolerances.mipgap": 0.2}


def test_files_of_one_name_and_unequal_limits_stay_apart():
    spec = read_experiment(["probe.prm", "other/probe.prm"]).spec
    assert spec.settings == {
        "default": {},
        "probe.prm": {"mip.strategy.probe": -1, "timelimit": 7},
        "other/probe.prm": {"mip.strategy.probe": 3, "timelimit": 9},
    }


def test_gurobis_file_runs_against_gurobis_default(small):
    spec = read_experiment("focus.prm").spec
    assert spec.settings["focus"] == {"solver": "gurobi", "MIPFocus": 1, "Heuristics": 0.2}
    assert spec.limits.ticks == 2000
    runs = run_experiment("focus.prm", **small, windows=0)
    assert list(runs["solver"] + " " + runs["status"]) == ["gurobi solved"] * 2


def test_each_solver_among_the_files_gets_its_own_default():
    settings = read_experiment(["cuts.prm", "rounds.set"]).spec.settings
    assert list(settings) == ["cplex default", "scip default", "cuts", "rounds"]
    assert settings["scip default"] == {"solver": "scip"}


def test_a_whole_experiment_stands_alone():
    with pytest.raises(InputError, match=r"probe_off\.json: is a whole experiment"):
        read_experiment(["cuts.prm", "probe_off"])


def test_one_file_can_be_the_baseline_of_another_and_stays_so_when_repeated(small):
    files = ["probe.prm", "cuts.prm"]
    runs = run_experiment(files, "out", baseline="cuts", only="probe", **small, windows=0)
    assert list(runs["setting"]) == ["cuts", "probe"]
    again = run_experiment("out", "again", jobs=1, report=False)
    assert again["run_id"].equals(runs["run_id"])
    with pytest.raises(InputError, match="--baseline: there is no setting 'cut'"):
        run_experiment(files, baseline="cut", **small)

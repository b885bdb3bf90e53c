"""Parameters as users bring them: .prm files, AMPL's names, NumPy's numbers."""

import numpy as np
import pyscipopt
import pytest

from harness import InputError, run_experiment
from harness.experiment.parameter_export import export_settings
from harness.experiment.reading import read_experiment
from harness.experiment.schema import RunFlags
from harness.experiment.settings import unequal_limits
from harness.experiment.validation import validate_experiment
from harness.machine import usable_cores
from harness.solving.solvers.ampl_names import AMPL_NAMES
from harness.solving.solvers.cplex_parameters import checked_parameter, parameter_at, quiet_cplex
from tests.support import ROOT

CASES = ROOT / "tests" / "harness" / "solving" / "cases"
EXPERIMENTS = ROOT / "tests" / "instances" / "prices" / "cases" / "exp"


def checked(params, **flags):
    return validate_experiment(read_experiment(params), RunFlags.of(flags))


def test_a_default_that_a_file_spells_out_holds(caplog):
    default, mine = checked(CASES / "default_gap.prm").settings
    assert (mine.limits.gap, mine.limits.threads) == (1e-4, usable_cores())
    assert default.limits == mine.limits
    assert mine.parameters == {"mip.tolerances.absmipgap": 1e-6, "mip.strategy.probe": -1}
    assert "gap = 0.0001" in caplog.text


@pytest.mark.parametrize(
    ("lines", "probe", "warning"),
    [
        ("CPXPARAM_MIP_Strategy_Probe 1\nCPX_PARAM_PROBE 2", 2, "line 3: sets"),
        ("CPXPARAM_MIP_Strategy_Probe 1.5", 1, "for mip.strategy.probe = 1"),
        ("CPX_PARAM_PROBE -1 off", -1, "as CPLEX takes it"),
        ("2042 -1\nCPXPARAM_TimeLimit 1e+75\nCPXPARAM_DetTimeLimit 1e+75", -1, "time = "),
    ],
)
def test_what_cplex_accepts_is_accepted_and_its_reading_said(
    lines, probe, warning, tmp_path, caplog
):
    (path := tmp_path / "p.prm").write_text(f"CPLEX Parameter File Version 12.6\n{lines}\n")
    assert checked(path).settings[1].parameters == {"mip.strategy.probe": probe}
    assert warning in caplog.text


@pytest.mark.parametrize(
    "options",
    ["probe=-1 mipgap=0.02 timelimit=7", "option cplex_options 'probe -1 mipgap = 0.02 time=7';"],
)
def test_ampls_option_strings(options):
    default, mine = checked(options).settings
    assert (default.limits.gap, default.limits.time, default.parameters) == (0.02, 7, {})
    assert (mine.limits, mine.parameters) == (default.limits, {"mip.strategy.probe": -1})


def test_every_ampl_name_is_a_parameter_of_cplex():
    with quiet_cplex() as solver:
        for name, path in AMPL_NAMES.items():
            assert checked_parameter(name, parameter_at(solver, path).default())[0] == path


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ({"mipgapp": 0.1}, r"Did you mean 'mipgap'\?"),
        ({"mipcuts": -1}, r"each of mip\.cuts"),
        ({"speed": 1}, r"no parameter 'speed'\.( Did you mean 'seed'\?)?$"),
        ({"relative_gap": 0.1}, r"no parameter 'relative_gap'\.$"),
        ({"solver": "scip", "mipgap": 0.1}, r"no parameter 'mipgap'\.$"),
        ({"solver": "gurobi", "probe": -1}, r"no parameter 'probe'\.$"),
    ],
)
def test_only_a_near_miss_gets_a_suggestion(setting, message):
    with pytest.raises(InputError, match=message):
        checked(setting)


def test_a_limit_on_a_heuristic_is_no_unequal_limit():
    for name in ("mip.submip.nodelimit", "mip.polishafter.absmipgap", "mip.polishafter.nodes"):
        assert unequal_limits(checked({name: 100}).settings) == []
    assert unequal_limits(checked({"nodelim": 100}).settings)


def test_numpys_numbers_are_numbers():
    experiment = {"matrix": {"probe": np.arange(-1, 1), "backtrack": [np.float32(0.1)]}}
    found = checked(experiment, k=np.array([20, 30]), windows=np.int64(3), gap=np.float32(0.05))
    assert (found.instances.count, found.limits.gap) == (2, 0.05)
    assert found.settings[0].parameters == {"mip.strategy.probe": -1, "mip.strategy.backtrack": 0.1}


def test_a_dry_run_refuses_what_generating_would():
    with pytest.raises(InputError, match="cannot sum to 1"):
        run_experiment("probe_off", k=10, max_weight=0.05, dry_run=True)


def test_an_exported_scip_file_stops_at_the_harnesss_gap(tmp_path):
    _, path = export_settings('{"settings": {"a": {}, "s": {"solver": "scip"}}}', tmp_path)
    model = pyscipopt.Model()
    model.readParams(str(path))
    assert model.getParam("limits/gap") == pytest.approx(0.05 / 0.95)


@pytest.mark.parametrize(
    ("name", "stocks"), [("ampl", 67), ("numeric_index", 2), ("backslash", 3), ("glob", 3)]
)
def test_experiment_files_as_people_write_them(name, stocks):
    assert len(checked(EXPERIMENTS / f"{name}.json").instances.market.tickers) == stocks


def test_yaml_is_told_that_experiments_are_json():
    with pytest.raises(InputError, match="experiments are JSON"):
        checked(EXPERIMENTS / "exp.yaml")


@pytest.mark.parametrize(
    ("params", "is_the_same"),
    [
        ("only_threads.prm", True),
        ({"probe": 0}, True),
        ({"mip.tolerances.integrality": 1e-7}, True),
        ({"probe": -1}, False),
        ({"settings": {"default": {}}, "control": True}, False),
    ],
)
def test_settings_that_come_to_the_same_thing_are_told_so_before_anything_runs(
    params, is_the_same, tmp_path, monkeypatch, caplog
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "only_threads.prm").write_text("CPXPARAM_Threads 1\n")
    run_experiment(params, dry_run=True)
    assert ("comes to the same thing as 'default'" in caplog.text) == is_the_same


def test_so_are_formulations_that_give_the_same_models(small, tmp_path, caplog):
    run_experiment({"formulation": "lazy"}, tmp_path, **small | {"k": "none", "windows": 0})
    assert "comes to the same thing as 'default'" in caplog.text

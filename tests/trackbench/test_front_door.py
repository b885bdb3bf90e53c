"""`import trackbench`: what it offers, and how a misspelled keyword is caught."""

import subprocess
import sys

import pytest

import analysis
import harness
import instances
import trackbench
from harness.experiment.schema import RunFlags
from harness.tuning.tuner import TuneFlags
from instances.spec import InstanceSpec
from tests.support import ROOT, command, folder_with
from trackbench.keywords import InstanceOptions, RunOptions, TuneOptions


def test_it_offers_the_very_functions_of_the_old_imports():
    old = {name: stage for stage in (instances, harness, analysis) for name in stage.__all__}
    assert set(trackbench.__all__) == {*old, "__version__"}
    assert set(trackbench.__all__) <= set(dir(trackbench))
    for name, stage in old.items():
        assert getattr(trackbench, name) is getattr(stage, name)
    assert command("trackbench", "--version").stdout.split()[-1] == trackbench.__version__


def test_importing_it_loads_nothing_heavy():
    program = "import sys, trackbench; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, text=True).split()
    assert {"numpy", "pandas", "pydantic", "cplex"}.isdisjoint(loaded)


def test_a_misspelled_keyword_gets_our_error_and_the_nearest_name(tmp_path):
    folder = folder_with(tmp_path, {"default": [1.0], "other": [2.0]})
    with pytest.raises(trackbench.ResultsError, match=r"'marign'\. Did you mean 'margin'\?"):
        trackbench.compare_settings(folder, marign=0.2)
    with pytest.raises(trackbench.InputError, match=r"Did you mean 'time_limit'\?"):
        trackbench.run_experiment("probe_off", tmp_path, timelimit=1)
    with pytest.raises(trackbench.InputError, match=r"Did you mean 'in_sample'\?"):
        trackbench.generate_instances(tmp_path, insample=20)


def test_a_type_checker_catches_a_misspelled_keyword(tmp_path):
    program = tmp_path / "program.py"
    program.write_text(
        "import trackbench\n"
        "trackbench.compare_settings('results', margin=0.2)\n"
        "trackbench.compare_settings('results', marign=0.2)\n"
        "trackbench.run_experiment('probe_off', metric='tick')\n"
    )
    cache = ROOT / ".mypy_cache" / sys.platform
    checked = command("mypy", program, "--cache-dir", cache, "--platform", sys.platform, cwd=ROOT)
    errors = [line for line in checked.stdout.splitlines() if ": error:" in line]
    assert len(errors) == 2
    assert 'program.py:3: error: Unexpected keyword argument "marign"' in errors[0]
    assert 'program.py:4: error: Argument "metric"' in errors[1]


def test_the_typed_keywords_are_those_that_the_commands_take():
    of_instances = set(InstanceSpec.model_fields)
    of_runs = of_instances | set(RunFlags.model_fields)
    of_run_alone = {"budget", "shard", "experiment", "baseline", "trust"}
    of_tuning = (of_runs | set(TuneFlags.model_fields)) - of_run_alone
    assert set(InstanceOptions.__annotations__) == of_instances
    assert set(RunOptions.__annotations__) == of_runs
    assert set(TuneOptions.__annotations__) == of_tuning

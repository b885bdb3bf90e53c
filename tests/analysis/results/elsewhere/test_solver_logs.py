"""Logs that the four solvers write here, against what their own interfaces report."""

import gzip
import shutil

import pandas as pd
import pytest

from analysis.tables import open_study
from tests.analysis.results.elsewhere.solving import SOLVERS, with_gurobi, write_model

LIMITS = {"easy": 20, "infeasible": 20, "hard": 0.2}
SEED = 3


def read(source, **options):
    return open_study(source, options, takes_table=True).results


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    folder = tmp_path_factory.mktemp("models")
    return {kind: write_model(folder / f"{kind}.lp", kind) for kind in LIMITS}


@pytest.fixture(scope="module")
def logs(tmp_path_factory):
    return tmp_path_factory.mktemp("logs")


@pytest.fixture(scope="module")
def reported(models, logs):
    """By solver and instance. The endings of the files say nothing of their content."""
    reports = {}
    for solver, solve in SOLVERS.items():
        (logs / solver).mkdir()
        for kind, limit in LIMITS.items():
            reports[solver, kind] = solve(models[kind], logs / solver / f"{kind}.txt", limit, SEED)
    return reports


@pytest.fixture(scope="module")
def results(logs, reported):
    return read(logs)


@pytest.mark.parametrize("kind", LIMITS)
@pytest.mark.parametrize("solver", SOLVERS)
def test_a_log_says_what_the_interface_does(solver, kind, results, reported):
    run = results.runs.set_index(["setting", "instance"]).loc[solver, kind]
    expected = reported[solver, kind]
    assert run["status"] == expected.status
    shows_parameters = solver in ("cplex", "gurobi")
    if shows_parameters:
        assert run["own_time_limit"] == LIMITS[kind]
        assert run["seed"] == SEED
        assert run["ticks"] == pytest.approx(expected.ticks, abs=5 if solver == "gurobi" else 0.1)
    else:
        assert pd.isna(run["own_time_limit"])
    seconds = min(expected.time, LIMITS[kind]) if shows_parameters else expected.time
    # CPLEX's interface has no time of its own, and a clock around the call also counts any wait.
    assert run["time"] == pytest.approx(seconds, abs=0.15 if solver == "cplex" else 0.03)
    if expected.objective is None:
        assert pd.isna(run["objective"])
    else:
        assert run["objective"] == pytest.approx(expected.objective)
    if solver == "cplex":  # Its library logs neither at the end.
        assert pd.isna(run["nodes"])
    else:
        assert run["nodes"] == expected.nodes
        assert expected.bound is None or run["bound"] == pytest.approx(expected.bound, abs=1e-6)


def test_each_setting_has_its_solver_and_version(results, reported):
    for solver in SOLVERS:
        setting = results.settings[solver]
        assert setting.solver == solver
        # HiGHS names its version only once in a process, and another test may have had it.
        unknown = [""] if solver == "highs" else []
        assert setting.solver_version in [reported[solver, "easy"].version, *unknown]


def test_the_only_doubt_of_sound_logs_is_that_cplex_states_no_status(results):
    [warning] = results.warnings
    assert warning.startswith("3 logs of CPLEX's library had NO STATUS")


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_log_that_is_cut_anywhere_is_a_failed_run(solver, logs, reported, tmp_path):
    text = (logs / solver / "easy.txt").read_text()
    cuts = range(300, len(text), 23)
    for cut in cuts:
        (tmp_path / f"easy_seed{cut}.log").write_text(text[:cut])
    runs = read(tmp_path).runs
    assert len(runs) == len(cuts)
    assert (runs["status"] == "killed").mean() > 0.8
    # A cut after the last figure loses nothing.
    whole = runs[runs["status"] != "killed"]
    assert set(whole["status"]) <= {"solved"}
    assert list(whole["objective"]) == pytest.approx(
        [reported[solver, "easy"].objective] * len(whole)
    )


def test_packed_empty_and_unreadable_files_are_all_accounted_for(logs, reported, tmp_path):
    shutil.copytree(logs / "gurobi", tmp_path / "a")
    shutil.copytree(logs / "gurobi", tmp_path / "b")
    hard = tmp_path / "b" / "hard.txt"
    hard.write_bytes(gzip.compress(hard.read_text().replace("\n", " \r\n").encode("utf-16")))
    (tmp_path / "b" / "easy.txt").write_text("")
    (tmp_path / "b" / "binary.txt").write_bytes(bytes(range(256)))
    (tmp_path / "b" / "other.txt").write_text("Welcome to the CBC MILP Solver\n")
    (tmp_path / "LICENSE").write_text("MIT\n")
    results = read(tmp_path)
    of_b = results.runs[results.runs["setting"] == "b"].set_index("instance")["status"]
    assert dict(of_b) == {"easy": "killed", "hard": "time_limit", "infeasible": "infeasible"}
    unread = " ".join(warning for warning in results.warnings if "NOT READ" in warning)
    assert "binary.txt: is not a text file" in unread
    assert "other.txt: it is no log" in unread
    assert "LICENSE" in " ".join(results.summary)


def test_in_one_folder_the_parameters_name_the_settings(models, tmp_path):
    nodes = {}
    for seed in (0, 1):
        for name, parameters in {"Cuts=0": {"Cuts": 0}, "default": {}}.items():
            log = tmp_path / f"job{len(nodes)}.out"
            nodes[name, seed] = with_gurobi(models["easy"], log, 20, seed, **parameters).nodes
    results = read(tmp_path)
    assert list(results.settings) == ["default", "Cuts=0"]
    assert dict(results.runs.set_index(["setting", "replicate"])["nodes"]) == nodes


def test_a_log_that_was_appended_to_holds_several_runs(models, tmp_path):
    log = tmp_path / "gurobi.log"
    expected = {kind: with_gurobi(models[kind], log, 20).status for kind in ("easy", "infeasible")}
    assert dict(read(log).runs.set_index("instance")["status"]) == expected


def test_infeasible_under_a_cutoff_is_no_wrong_answer(models, logs, reported, tmp_path):
    (tmp_path / "cutoff").mkdir()
    beyond_reach = reported["gurobi", "easy"].objective + 500
    with_gurobi(models["easy"], tmp_path / "cutoff" / "easy.log", 20, Cutoff=beyond_reach)
    results = read([logs / "gurobi", tmp_path / "cutoff"])
    assert not results.runs["bound_conflict"].any()
    assert any("CUTOFF" in warning for warning in results.warnings)

"""Invented logs: the solvers' shells, which pip does not install, and the layouts of folders."""

import os

import pytest

from analysis import ResultsError, compare_settings, write_report
from analysis.tables import open_study
from analysis.tables.blind_spots import blind_spots
from tests.support import command
from trackbench.gate import closes_gate

CPLEX_SHELL = """Welcome to IBM(R) ILOG(R) CPLEX(R) Interactive Optimizer 20.1.0.0
CPLEX> New value for time limit in seconds: 50
CPLEX> Problem 'models/lots.mps.gz' read.
CPLEX> CPXPARAM_TimeLimit                               50
CPXPARAM_RandomSeed                              7
Tried aggregator 1 time.

MIP - Time limit exceeded, integer feasible:  Objective =  1.2000000000e+02
Current MIP best bound =  9.0000000000e+01 (gap = 30, 25.00%)
Solution time =   50.02 sec.  Iterations = 900  Nodes = 41 (12)
Deterministic time = 6100.50 ticks  (121.96 ticks/sec)

CPLEX> MIP problem relaxed to LP with fixed integer variables using
incumbent solution.
CPLEX> Tried aggregator 1 time.

Dual simplex - Optimal:  Objective =  1.2000000000e+02
Solution time =    0.01 sec.  Iterations = 3 (0)
"""
SCIP_SHELL = """SCIP version 8.0.1 [precision: 8 byte]
SCIP> set limits time 50
limits/time = 50
read problem <models/lots.mps.gz>
original problem has 9 variables (9 bin, 0 int, 0 impl, 0 cont) and 4 constraints
presolving:

SCIP Status        : solving was interrupted [time limit reached]
Solving Time (sec) : 50.00
Solving Nodes      : 30 (total of 41 nodes in 2 runs)
Primal Bound       : +1.20000000000000e+02 (3 solutions)
Dual Bound         : +9.00000000000000e+01
"""
HIGHS_COMMAND = """Running HiGHS 1.9.0 (git hash: n/a)
Set option time_limit to 50
MIP lots has 4 rows; 9 cols; 20 nonzeros; 9 integer variables (9 binary)

Solving report
  Model             lots
  Status            Time limit reached
  Primal bound      120
  Dual bound        90
  Timing            50.01
  Nodes             41
Model name          : lots
Model status        : Time limit reached
HiGHS run time      :         50.03
"""


def nameless_log(seconds, nodes=5):
    """As SCIP's Python interface writes it: no model, seed, limit or parameter."""
    return (
        "presolving:\nSCIP Status        : problem is solved [optimal solution found]\n"
        f"Solving Time (sec) : {seconds:.2f}\nSolving Nodes      : {nodes}\n"
        "Primal Bound       : +7.0e+00 (1 solutions)\nDual Bound         : +7.0e+00\n"
    )


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


def read(source, **options):
    return open_study(source, options, takes_table=True).results


@pytest.mark.parametrize("text", [CPLEX_SHELL, SCIP_SHELL, HIGHS_COMMAND], ids=range(3))
def test_the_log_of_a_shell(text, tmp_path):
    write(tmp_path / "slurm-1.out", text)
    [run] = read(tmp_path).runs.itertuples()
    assert (run.instance, run.status, run.own_time_limit, run.time) == (
        "lots",
        "time_limit",
        50,
        50,
    )
    assert (run.nodes, run.objective, run.bound, run.gap) == (41, 120, 90, 0.25)


def test_an_unknown_ending_is_named(tmp_path):
    write(tmp_path / "a.log", SCIP_SHELL)
    write(tmp_path / "b.log", SCIP_SHELL.replace("time limit reached", "moon rose"))
    [warning] = read(tmp_path).warnings
    assert "b.log: it ends with the unknown status" in warning


def test_a_file_of_parameters_is_no_failed_run(tmp_path):
    write(tmp_path / "lots.log", CPLEX_SHELL)
    write(tmp_path / "tuned.prm", "CPLEX Parameter File Version 22.1\nCPXPARAM_TimeLimit   50\n")
    assert list(read(tmp_path).runs["status"]) == ["time_limit"]


def test_gaps_at_unequal_limits_are_not_compared(tmp_path):
    write(tmp_path / "short" / "lots.log", SCIP_SHELL)
    longer = SCIP_SHELL.replace("50", "500").replace("+9.0", "+11.0")
    write(tmp_path / "long" / "lots.log", longer)
    assert "UNEQUAL LIMITS (50 s, 500 s)" in read(tmp_path).warnings[0]
    for options in ({}, {"time_limit": 50}):
        assert read(tmp_path, **options).runs["gap"].isna().all()
        assert compare_settings(tmp_path, **options)["ratio"][0] == pytest.approx(1)


@pytest.mark.parametrize(
    "layout",
    [
        "{setting}/{instance}_seed{seed}.log",
        "{setting}/seed{seed}/{instance}.log",
        "seed{seed}/{setting}/{instance}.mps.out",
        "{setting}/{instance}/seed_{seed}.log",
        "{setting}/{instance}/s{seed}/stdout",
        "{setting}/{instance}/answer_seed{seed}.txt",
        "{instance}/{setting}.seed{seed}.log",
        "{instance}/{setting}/seed{seed}.log",
        "{setting}/{setting}_{instance}_seed{seed}.log",
        "{setting}_{instance}_seed{seed}.log",
        "{instance}.{setting}.seed{seed}.log",
    ],
)
def test_the_path_says_what_the_log_does_not(layout, tmp_path):
    expected = {}
    for setting in ("bold", "default"):
        for instance in ("air", "bell", "cap"):
            for seed in (1, 2):
                seconds = len(expected) + 1
                expected[setting, instance, seed] = seconds
                name = layout.format(setting=setting, instance=instance, seed=seed)
                write(tmp_path / name, nameless_log(seconds))
    results = read(tmp_path)
    assert list(results.settings) == ["default", "bold"]
    assert dict(results.runs.set_index(["setting", "instance", "seed"])["time"]) == expected


@pytest.mark.parametrize(("word", "verdict"), [("seed", "faster"), ("rep", "too few instances")])
def test_timings_of_one_search_are_not_seeds(word, verdict, tmp_path):
    for number in range(20):
        write(tmp_path / "default" / f"air_{word}{number}.log", nameless_log(10 + number / 50, 90))
        write(tmp_path / "new" / f"air_{word}{number}.log", nameless_log(5 + number / 50, 40))
    assert compare_settings(tmp_path)["verdict"][0] == verdict


@pytest.fixture
def logs(tmp_path):
    for number in range(1, 13):
        write(tmp_path / "logs" / "default" / f"m{number}.log", nameless_log(10 * number))
        write(tmp_path / "logs" / "new" / f"m{number}.log", nameless_log(5 * number))
    return tmp_path / "logs"


def test_the_command_says_how_it_read_the_logs(logs):
    done = command("analysis.compare", logs, "--time-limit", 115)
    assert (
        "Read 24 runs of 12 instances: 23 solved, 1 time_limit. Time limit: 115 s." in done.stderr
    )
    assert "new: faster." in done.stdout


def test_a_report_leaves_the_logs_untouched(logs, monkeypatch):
    if os.name != "nt":
        (logs / "new").rename(logs / "<i>new")
    before = set(logs.rglob("*"))
    monkeypatch.chdir(logs.parent)
    report = write_report(logs)
    page = report.read_text(encoding="utf-8")
    assert report.resolve() == logs.parent / "logs_report" / "report.html"
    assert set(logs.rglob("*")) == before
    assert "Read 24 runs of 12 instances" in page
    assert "<i>new" not in page
    assert "trackbench run --params" not in page


def test_a_folder_without_logs_is_refused(tmp_path):
    write(tmp_path / "runs.csv", "instance,a,b\n")
    with pytest.raises(ResultsError, match=r"holds no log of CPLEX.*such as .*runs\.csv"):
        compare_settings(tmp_path)


@pytest.mark.parametrize("text", ["", "Traceback (most recent call last):\nMemoryError\n"])
def test_a_run_that_died_before_its_solver_began_has_failed(text, logs):
    for number in range(1, 13):
        write(logs / "broken" / f"m{number}.log", text)
    write(logs / "new" / "m3.log", text)
    runs = read(logs).runs
    assert runs[runs["status"] == "killed"].groupby("setting").size().to_dict() == {
        "broken": 12,
        "new": 1,
    }


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda logs: (logs / "new" / "m3.log").unlink(), "new lacks runs on m3"),
        (
            lambda logs: write(logs / "default" / "m3_seed7.log", nameless_log(9)),
            "new lacks runs on",
        ),
        (lambda logs: write(logs / "new" / "m99.log", "oops"), "1 log could not be read"),
        (lambda logs: (logs / "default").rename(logs / "after"), "after is the baseline only by"),
    ],
)
def test_a_gate_does_not_pass_over_what_it_has_not_seen(damage, words, logs):
    assert blind_spots(open_study(logs, {}, takes_table=True)) == []
    damage(logs)
    study = open_study(logs, {}, takes_table=True)
    with pytest.raises(ResultsError, match=f"this cannot pass, since {words}"):
        closes_gate(study.verdicts(), ["slower"], blind_spots(study))


def test_decimal_commas_in_a_log_of_cplex(tmp_path):
    text = CPLEX_SHELL.replace("50.02", "40,02").replace("1.2000", "1,2000")
    write(tmp_path / "lots.log", text.replace("Time limit exceeded", "Integer optimal"))
    [run] = read(tmp_path).runs.itertuples()
    assert (run.status, run.time, run.objective) == ("solved", 40.02, 120)


def test_an_old_solve_does_not_stand_for_a_later_run_that_died(tmp_path):
    session = "Gurobi 12.0.0 (linux64) logging started Mon Jan  6 10:00:00 2025\n\n"
    solve = (
        "Optimize a model with 2 rows, 2 columns and 4 nonzeros\n"
        "Solved in 2 iterations and 0.50 seconds (0.01 work units)\nOptimal objective  1.0e+00\n"
    )
    write(tmp_path / "sound.log", session + solve)
    write(tmp_path / "died.log", session + solve + session)
    statuses = read(tmp_path).runs.set_index("instance")["status"]
    assert statuses.to_dict() == {"sound": "solved", "died": "killed"}


def test_the_logs_of_another_solver_are_named_and_are_no_failures(logs):
    write(
        logs / "cbc" / "m1.log", "Welcome to the CBC MILP Solver\nResult - Optimal solution found\n"
    )
    results = read(logs)
    assert list(results.settings) == ["default", "new"]
    assert "m1.log: it is no log of CPLEX" in results.warnings[0]


def test_folders_that_are_time_stamps_stay_instances_of_their_own(tmp_path):
    for number, name in enumerate(["0907", "0907_1", "0907_2"], start=1):
        write(tmp_path / "base" / name / "results.log", nameless_log(number))
    assert sorted(read(tmp_path).instances) == ["0907", "0907_1", "0907_2"]

"""Reading and checking experiments. Nothing here is solved."""

import json
from collections import Counter

import cplex
import pytest

from harness import InputError, run_experiment
from harness.experiment.parameter_export import export_settings
from harness.experiment.prm_file import parse_prm
from harness.experiment.reading import read_experiment
from harness.experiment.schema import RunFlags
from harness.experiment.validation import validate_experiment
from harness.solving.solvers import installed_solver
from harness.solving.solvers.cplex_parameters import checked_parameter, prm_text
from tests.support import DATA, DEFAULT_ONLY, ROOT, command, needs_data, price_frame


def checked(params, **flags):
    return validate_experiment(read_experiment(params), RunFlags.of(flags))


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("experiments/*.json")), ids=lambda path: path.stem
)
def test_shipped_experiments_are_valid_by_bare_name(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # The installed CPLEX stands in for each release, of which two would be 400 MB to install.
    stand_in = installed_solver("cplex")
    monkeypatch.setattr("harness.solving.contestants.stand_in_for", lambda name: stand_in)
    assert checked(path.stem).settings == checked(f"experiments/{path.name}").settings != []


def test_the_matrix_is_a_balanced_half():
    levels = [setting.levels for setting in checked("matrix").settings if setting.levels]
    assert len(levels) == 32
    assert set(
        Counter((row["probe"], row["fpheur"], row["rinsheur"]) for row in levels).values()
    ) == {4}


def test_every_name_of_a_parameter_is_one_setting():
    names = [
        "probe",
        "mip.strategy.probe",
        "parameters.mip.strategy.probe",
        "CPXPARAM_MIP_Strategy_Probe",
        "CPX_PARAM_PROBE",
    ]
    settings = checked({"settings": {name: {name: -1} for name in names}}).settings
    assert [setting.parameters for setting in settings] == [{"mip.strategy.probe": -1}] * 5
    assert checked({"probe": 0}).settings[1].key == checked(DEFAULT_ONLY).settings[0].key


def test_every_name_that_cplex_writes_is_known():
    changed = {}
    with cplex.Cplex() as solver:
        for parameter, default in solver.parameters.get_all():
            path = str(parameter).removeprefix("parameters.")
            if parameter.type() is not str and not path.startswith(("record", "tune.")):
                value = parameter.min() if parameter.min() != default else parameter.max()
                try:
                    changed[path] = checked_parameter(path, value)[1]
                except InputError:
                    continue
    parsed = parse_prm(prm_text(changed), "all.prm")
    assert len(parsed) > 150
    assert parsed == pytest.approx({path: changed[path] for path in parsed})


@pytest.mark.parametrize(
    ("experiment", "message"),
    [
        ({"prboe": -1}, "no parameter 'prboe'. Did you mean 'probe'"),
        ({"cutpasses": -1}, "Did you mean 'mip.limits.cutpasses'"),
        (
            {"probe": 7},
            "7 is not a value of mip.strategy.probe. Allowed: whole "
            "numbers from -1 to 3.*no probing",
        ),
        ({"probe": 0.5}, "0.5 is not a value"),
        ({"probe": False}, "False is not a value"),
        ({"probe": -1, "mip.strategy.probe": 1}, "are the same parameter"),
        ({"settings": {"a": {"probe": [0, 1]}}}, 'Lists go in "matrix"'),
        ({"setings": {"a": {}}}, "Did you mean 'settings'"),
        ({"settings": {"a": {}}, "limits": {"gap": 5}}, r"limits.gap: must be a fraction.*0\.05"),
        (
            {"settings": {"a": {}}, "instances": {"insample": 5}},
            "instances: .*Did you mean 'in_sample'",
        ),
        ({"settings": {"a\x1b[2J": {}}}, "unprintable"),
        ({"settings": {"control": {}}, "control": True}, "rename yours"),
        ({"solver": "cplx"}, "Did you mean 'cplex'"),
        ({"solver": "scip", "limits/nodes": -5}, r"Allowed: .*range: \[-1,"),
        ({"solver": "gurobi", "MIPFocsu": 1}, "Did you mean 'MIPFocus'"),
        ({"solver": "gurobi", "MIPFocus": 9}, "from 0 to 3"),
        (
            {"settings": {"a": {"solver": "scip"}}, "limits": {"ticks": 5}},
            "cannot take a tick limit",
        ),
        (
            {"matrix": {f"p{n}": list(range(10)) for n in range(30)}},
            "beyond the limit of 1,000,000",
        ),
    ],
)
def test_a_bad_experiment_is_refused_before_anything_is_written(experiment, message, tmp_path):
    with pytest.raises(InputError, match=message):
        run_experiment(experiment, tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("solver", "stocks", "message"),
    [
        ("cplex", 500, "1,001 columns and 542 rows.*at most 1,000"),
        ("gurobi", 100, "201 columns.*grbgetkey"),
    ],
)
def test_a_model_beyond_the_licence_is_refused_with_its_size(solver, stocks, message, tmp_path):
    price_frame(stocks).to_csv(tmp_path / "wide.csv")
    with pytest.raises(InputError, match=message):
        checked({"solver": solver}, prices=tmp_path / "wide.csv", in_sample=20)


def test_a_missing_extra_is_named(tmp_path):
    (tmp_path / "pyscipopt.py").write_text("raise ImportError('absent')")
    done = command("harness.run", "--params", "solvers", cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert '-m pip install "pyscipopt>=6.0"' in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_as_windows_saves_them_with_paths_relative_to_themselves(encoding, tmp_path):
    price_frame().to_csv(tmp_path / "pre\xe7os.csv")
    content = DEFAULT_ONLY | {"instances": {"prices": "pre\xe7os.csv", "in_sample": 20}}
    (tmp_path / "e.json").write_text(
        json.dumps(content, indent=1, ensure_ascii=False), encoding, newline="\r\n"
    )
    assert checked(tmp_path / "e.json").instances.count == 3


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        (
            "e.json",
            '{\n"settings": {\n"a": {},\n"a": {}}}',
            'line 4: duplicate key "a", first on line 3',
        ),
        ("e.json", '{\n"settings": {"a": {}}\n"control": true}', "line 3, column 1"),
        ("e.json", '{\n"probe": NaN}', "line 2: NaN is not a number"),
        (
            "e.prm",
            "CPLEX Parameter File Version 22.1\nCPXPARAM_MIP_Strategy_Probe 9",
            "line 2: 9 is not a value",
        ),
        ("e.prm", "# Gurobi\nMethd 0", "line 2: Gurobi has no parameter 'Methd'.*Method"),
    ],
)
def test_faults_in_files_are_named_by_line(name, text, message, tmp_path):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=f"{name}, {message}"):
        checked(tmp_path / name)


def test_the_limits_of_a_prm_file_hold_for_the_default_too(tmp_path, caplog):
    (tmp_path / "mine.prm").write_text(
        "CPXPARAM_MIP_Tolerances_MIPGap 0.2 # loose\nCPXPARAM_MIP_Strategy_Probe -1\n"
    )
    default, mine = checked(tmp_path / "mine.prm").settings
    assert default.limits == mine.limits
    assert (mine.name, mine.limits.gap, mine.limits.threads) == ("mine", 0.2, 1)
    assert "gap = 0.2" in caplog.text


def test_a_settings_own_limit_draws_a_warning_and_yields_to_a_flag(caplog):
    run_experiment({"timelimit": 3}, dry_run=True)
    assert "time 3.0 against 60.0), so the comparison is unequal" in caplog.text
    assert [
        setting.limits.time for setting in checked({"timelimit": 3}, time_limit=9).settings
    ] == [9, 9]


def test_a_file_may_name_the_index_and_leave_the_prices_to_a_flag(prices):
    experiment = DEFAULT_ONLY | {"instances": {"index": "A1", "in_sample": 20}}
    assert checked(experiment, prices=prices).instances.count == 3
    with pytest.raises(InputError, match="give it with --prices"):
        checked(experiment)


def test_the_papers_protocol_yields_to_flags():
    paper = checked("probe_off", protocol="paper")
    assert (paper.limits.time, paper.limits.gap, paper.instances.description[-4:]) == (
        3600,
        0.05,
        "K=20",
    )
    assert checked("probe_off", protocol="paper", time_limit=7).limits.time == 7


def test_a_dry_run_prints_the_worst_case_and_writes_nothing(tmp_path):
    done = command(
        "harness.run",
        "--params",
        "table8",
        "--protocol",
        "paper",
        "--jobs",
        1,
        "--dry-run",
        cwd=tmp_path,
    )
    assert "7.5 days for 180 runs" in done.stdout
    assert not list(tmp_path.iterdir())


def test_blocks_are_shuffled_and_shards_partition_them(small, tmp_path):
    experiment = checked("table8", **small | {"replicates": 4, "band": "none"})
    plan = experiment.plan(tmp_path)
    assert {block[0].setting.name for block in plan.blocks()} == {
        s.name for s in experiment.settings
    }
    shards = [block for number in (1, 2, 3) for block in plan.blocks((number, 3))]
    assert sorted(job.run_id("m") for block in shards for job in block) == sorted(
        {job.run_id("m") for block in plan.blocks() for job in block}
    )
    assert all(len({job.seed for job in block if not job.setting.control}) == 1 for block in shards)


def test_exported_settings_are_read_by_cplex_and_stay_in_their_folder(tmp_path):
    experiment = {
        "settings": {"../a b": {"probe": -1}, "..|a b": {}, "s": {"solver": "scip"}},
        "limits": {"time": 7},
    }
    paths = export_settings(json.dumps(experiment), tmp_path)
    assert sorted(paths) == sorted(tmp_path.iterdir())
    assert "limits/time = 7" in paths[2].read_text()
    with cplex.Cplex() as solver:
        solver.parameters.read_file(str(paths[0]))
        assert (solver.parameters.mip.strategy.probe.get(), solver.parameters.timelimit.get()) == (
            -1,
            7,
        )


@needs_data
def test_real_parameter_files():
    assert checked(DATA / "prm" / "ibm_dettime.prm").limits.ticks == 10_000
    assert checked(DATA / "prm" / "gtopt_gomory.prm").settings[1].parameters == {
        "lpmethod": 4,
        "mip.cuts.gomory": 2,
    }
    assert len(checked(DATA / "prm" / "gtopt_mip.prm").settings[1].parameters) == 5
    of_gurobi = checked(DATA / "prm" / "NOT_CPLEX_gurobi_warmstart.prm").settings
    assert [setting.solver for setting in of_gurobi] == ["gurobi", "gurobi"]


def test_a_limit_given_as_a_flag_is_not_cut_short_in_silence(caplog):
    def limits(experiment, **flags):
        found = checked(experiment, **flags).limits
        return found.time, found.ticks

    assert limits(DEFAULT_ONLY | {"limits": {"time": 5}}, tick_limit=90_000) == (None, 90_000)
    assert limits("fastest", tick_limit=90_000, time_limit=7) == (7, 90_000)
    assert limits("probe_off", time_limit=60) == (60, None)
    assert not caplog.text
    assert limits(DEFAULT_ONLY | {"limits": {"ticks": 5}}, time_limit=60) == (60, 5)
    assert "also limits each run to 5 ticks" in caplog.text


def test_ticks_of_two_solvers_are_refused_before_solving():
    with pytest.raises(InputError, match="--metric: the ticks of cplex and gurobi"):
        checked("solvers", metric="ticks")

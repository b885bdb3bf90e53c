import json
import os
import shutil

import cplex
import pandas as pd
import pytest

from analysis import load_runs
from harness import InputError, run_experiment
from harness.solving.models.reordering import ColumnLayout
from harness.solving.solvers.cplex_parameters import parameter_at
from instances import generate_instances
from tests.support import (
    DEFAULT_ONLY,
    PROBE_OFF,
    command,
    price_frame,
    records,
)


def ids(folder):
    return {record["id"]: record["started"] for record in records(folder)}


def test_the_command_goes_from_prices_to_verdicts(prices, tmp_path):
    flags = ["--prices", prices, "--k", 3, "--in-sample", 20, "--step", 10]
    done = command("harness.run", "--params", "probe_off", *flags, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "Table 8. 6 windows at K=3" in done.stdout
    assert "Verdicts against default" in done.stdout
    assert "\n\nprobe_off is within 10% of default on these 6 instances" in done.stdout
    assert "worst case" in done.stderr
    assert "[90/90]" in done.stderr
    folder = tmp_path / "results" / "probe_off"
    runs = pd.read_csv(folder / "runs.csv")
    # How many looks it takes depends on the platform's search paths.
    assert f" {len(runs)} runs, 0 undecided" in done.stderr
    assert (set(runs["status"]), runs["verified"].all()) == ({"solved"}, True)
    assert list(runs["gap"]) == pytest.approx(
        list((runs["objective"] - runs["bound"]).abs() / runs["objective"]), abs=1e-12
    )
    assert (runs[["ticks", "peak_memory"]] > 0).all(axis=None)
    # Windows counts CPU time in steps of 16 ms, which is longer than these runs.
    assert (runs["cpu_time"] >= 0 if os.name == "nt" else runs["cpu_time"] > 0).all()
    assert all("CPXPARAM_Threads" in log.read_text("utf-8") for log in folder.glob("logs/*/*.log"))
    assert "probe_off" in (folder / "report.html").read_text("utf-8")


def test_only_what_is_new_is_solved_and_nothing_old_is_mixed_in_or_lost(small, tmp_path):
    small |= {"windows": "0-1"}
    run_experiment(PROBE_OFF, tmp_path, **small)
    first = ids(tmp_path)
    renamed = {
        "settings": {"off": {"CPXPARAM_MIP_Strategy_Probe": -1}, "base": {}, "new": {"fpheur": -1}}
    }
    runs = run_experiment(renamed, tmp_path, **small)
    assert list(runs["setting"][:3]) == ["off", "base", "new"]
    assert len(ids(tmp_path)) == 6

    price_frame(seed=5).to_csv(tmp_path / "other.csv")
    for change in ({"time_limit": 7}, {"prices": tmp_path / "other.csv"}):
        assert not first.keys() & set(
            run_experiment(PROBE_OFF, tmp_path, **small | change)["run_id"]
        )
    assert set(run_experiment(PROBE_OFF, tmp_path, **small)["run_id"]) == first.keys()
    assert first.items() <= ids(tmp_path).items()
    assert len(ids(tmp_path)) == 14


def test_another_solver_version_reuses_nothing(small, tmp_path, monkeypatch):
    before = run_experiment(DEFAULT_ONLY, tmp_path, **small, windows=0)
    monkeypatch.setattr("harness.experiment.settings._version", lambda solver: "99")
    after = run_experiment(DEFAULT_ONLY, tmp_path, **small, windows=0)
    assert (len(after), len(ids(tmp_path))) == (1, 2)
    assert after["run_id"][0] != before["run_id"][0]


def test_windows_shared_between_steps_are_solved_once(small, tmp_path):
    run_experiment(DEFAULT_ONLY, tmp_path, **small, band="none")
    assert len(run_experiment(DEFAULT_ONLY, tmp_path, **small | {"step": 30}, band="none")) == 2
    assert len(ids(tmp_path)) == 6


def test_a_damaged_record_is_set_aside_and_solved_again(small, tmp_path, caplog):
    run_experiment(DEFAULT_ONLY, tmp_path, **small, band="none")
    before, victim = ids(tmp_path), next(tmp_path.glob("runs/*/*.json"))
    victim.write_text(victim.read_text("utf-8")[:100])
    assert len(load_runs(tmp_path)) == 5
    assert len(run_experiment(DEFAULT_ONLY, tmp_path, **small, band="none")) == 6
    assert f"{victim} is damaged" in caplog.text
    assert [key for key, started in ids(tmp_path).items() if started != before[key]] == [
        victim.stem
    ]


def test_a_newer_format_is_refused_and_left_alone(small, tmp_path):
    (tmp_path / "plan.json").write_text('{"format": 3}')
    with pytest.raises(InputError, match="format 3"):
        run_experiment(DEFAULT_ONLY, tmp_path, **small)
    assert [path.name for path in tmp_path.iterdir()] == ["plan.json"]


def test_shards_analyse_as_one_apart_or_merged(small, tmp_path):
    folders = [tmp_path / "1", tmp_path / "2"]
    for number, folder in enumerate(folders, start=1):
        assert (
            len(run_experiment(PROBE_OFF, folder, **small, band="none", shard=f"{number}/2")) == 6
        )
        shutil.copytree(folder, tmp_path / "merged", dirs_exist_ok=True)
    assert len(load_runs(folders)) == 12
    assert load_runs(folders).equals(load_runs(tmp_path / "merged"))
    run_experiment(PROBE_OFF, folders[0], **small, band="none", shard="1/2", machine="another node")
    assert len(records(folders[0])) == 6


def test_a_results_folder_repeats_without_its_prices(small, tmp_path):
    shutil.copy(small["prices"], prices := tmp_path / "prices.csv")
    experiment = {"settings": {"a": {}, "b": {"formulation": "lazy", "probe": -1}}, "control": True}
    experiment["settings"]["left out"] = {"probe": 1}
    small |= {"only": ["b", "control"]}
    theirs = run_experiment(
        experiment, tmp_path / "a", **small | {"prices": prices}, windows="0-1", gap=0.01
    )
    prices.unlink()
    mine = run_experiment(tmp_path / "a", tmp_path / "b", machine="mine", jobs=1, report=False)
    same = ["instance", "window", "setting", "nodes", "objective", "bound"]
    assert mine[same].equals(theirs[same])
    assert set(mine["machine"]) == {"mine"}

    plan = json.loads((tmp_path / "a" / "plan.json").read_text("utf-8"))
    plan["instances"][0]["models"]["paper"]["file"] = "models/../../elsewhere.mps"
    (tmp_path / "a" / "plan.json").write_text(json.dumps(plan))
    with pytest.raises(InputError, match="outside its folder"):
        run_experiment(tmp_path / "a", tmp_path / "c")


@pytest.mark.parametrize("formats", ["lp,mps", "lp.gz"])
def test_an_exported_folder_runs_as_it_is(formats, small, tmp_path):
    options = {name: small[name] for name in ("prices", "k", "in_sample", "step")} | {
        "windows": "0-1"
    }
    generate_instances(tmp_path / "models", format=formats, formulation="lifted", **options)
    given = run_experiment(
        DEFAULT_ONLY,
        tmp_path / "a",
        instances=tmp_path / "models",
        gap=0,
        replicates=2,
        jobs=1,
        report=False,
    )
    direct = run_experiment(DEFAULT_ONLY, tmp_path / "b", **small | options, gap=0, replicates=2)
    assert list(given["window"]) == [0, 0, 1, 1]
    assert list(given["objective"]) == pytest.approx(list(direct["objective"]), rel=1e-6)


def test_a_replicate_reorders_the_columns(hard, tmp_path):
    original = next(hard.glob("*.mps"))
    mps = original.read_bytes()
    (tmp_path / "other.mps").write_bytes(ColumnLayout.of(mps).shuffled(mps, 1))
    with cplex.Cplex(str(original)) as before, cplex.Cplex(str(tmp_path / "other.mps")) as after:
        a, b = (
            list(zip(m.variables.get_names(), m.variables.get_types(), strict=True))
            for m in (before, after)
        )
    assert a != b
    assert sorted(a) == sorted(b)


def test_tracing_leaves_the_search_as_it_is(hard, tmp_path):
    model = next(hard.glob("*.mps"))
    run_experiment(DEFAULT_ONLY, tmp_path, instances=model, tick_limit=400, report=False)
    [record] = records(tmp_path)
    with cplex.Cplex(str(model)) as bare:
        for name, value in record["parameters"].items():
            parameter_at(bare, name).set(value)
        before = bare.get_dettime()
        bare.solve()
        assert bare.get_dettime() - before == pytest.approx(record["ticks"], rel=1e-9)
        assert bare.solution.progress.get_num_nodes_processed() == record["nodes"] > 0
    assert record["status"] == "tick_limit"
    assert len(record["trace"]) > 3


def test_the_solver_gets_what_preparation_leaves_of_the_limit(small, tmp_path):
    run_experiment({"settings": {"a": {"formulation": "lifted"}}}, tmp_path, **small, windows=0)
    [record] = records(tmp_path)
    assert 0 < record["prepare_time"] == pytest.approx(60 - record["parameters"]["timelimit"])

"""The reference solver in an experiment, and known optima."""

from pathlib import Path

import cplex
import numpy as np
import pytest

from analysis import load_runs, make_tables
from harness import InputError, run_experiment
from instances import generate_instances
from instances.search.exact import VERSION
from instances.search.exact.search import ExactSearch, compile_search
from tests.support import DEFAULT_ONLY, enumerated_optimum, price_frame, records, window_returns
from trackbench.optima import Optimum, load_optima, read_solu, save_optimum

REFERENCE = {"settings": {"reference": {"solver": "reference"}}}
KNAPSACK = "Maximize\n 5 a + 4 b + 3 c\nSubject To\n 2 a + 3 b + c <= 4\nBinaries\n a b c\nEnd\n"


@pytest.fixture(scope="module", autouse=True)
def compiled():
    compile_search()


def test_cplex_lies_on_either_side_of_it(tmp_path):
    options = {"k": 28, "windows": "0,9", "tick_limit": 700, "optima": "reference", "report": False}
    runs = run_experiment(DEFAULT_ONLY, tmp_path, **options, band="none", gap=0)
    optima = runs["objective"] * (1 - runs["true_gap"])
    assert not runs["bound_conflict"].any()
    assert ((runs["bound"] < optima) & (optima <= runs["objective"])).all()


def test_a_tick_limit_repeats_exactly_and_leaves_a_useful_bound(hard, tmp_path):
    options = {"instances": hard, "windows": 0, "tick_limit": 2, "gap": 0, "report": False}
    first, second = (run_experiment(REFERENCE, tmp_path / name, **options) for name in "ab")
    same = ["status", "ticks", "nodes", "objective", "bound"]
    assert first[same].equals(second[same])
    assert (first["status"][0], first["gap"][0] < 0.5) == ("tick_limit", True)


def test_optima_are_proved_once_split_the_gap_and_compete_with_nothing(small, tmp_path):
    small |= {"windows": "0-2", "band": "none", "gap": 0.9, "optima": "reference"}
    runs = run_experiment(DEFAULT_ONLY, tmp_path, **small)
    optima = [enumerated_optimum(*window_returns(price_frame(), 10 * w, 20), 3) for w in range(3)]
    expected = 1 - optima / runs["objective"]
    assert list(runs["setting"]) == ["default"] * 3
    assert list(runs["true_gap"]) == pytest.approx(list(expected), abs=1e-5)
    assert expected.max() > 0.01
    table = make_tables("table8", tmp_path)["Table 8. 3 windows at K=3"].set_index("Statistic")
    parts = table["default"][["Solution lacks", "Bound lacks"]]
    assert list(parts) == pytest.approx(
        [expected.mean(), (runs["gap"] - expected).mean()], abs=1e-5
    )

    before = records(tmp_path)
    run_experiment(DEFAULT_ONLY, tmp_path, **small | {"machine": "another"})
    assert len(records(tmp_path)) == len(before) + 3


def test_a_generated_folder_has_its_optima_in_the_files_units(prices, tmp_path):
    options = {"prices": prices, "k": 3, "in_sample": 20, "step": 30, "formulation": "paper,lazy"}
    generate_instances(models := tmp_path / "m", **options, optima="reference")
    known = read_solu(models / "optima.solu")
    assert sorted(known) == ["w00_k3", "w00_k3_lazy", "w01_k3", "w01_k3_lazy"]
    with cplex.Cplex(str(models / "w01_k3.lp")) as solver:
        solver.solve()
        assert known["w01_k3"].objective == pytest.approx(solver.solution.get_objective_value())
    given = {"instances": models, "optima": models / "optima.solu", "gap": 0, "report": False}
    runs = run_experiment(DEFAULT_ONLY, tmp_path / "out", **given)
    assert list(runs["true_gap"]) == pytest.approx([0, 0], abs=1e-6)

    generate_instances(models, **options, windows=0, max_weight=0.5)
    assert sorted(read_solu(models / "optima.solu")) == ["w01_k3", "w01_k3_lazy"]


@pytest.mark.parametrize(
    ("line", "status", "conflict", "true_gap"),
    [
        ("=opt=  sack   8", "solved", False, 0),
        ("=best= sack.lp 7", "solved", False, np.nan),
        ("=opt= sack 9", "error", True, 1 / 8),
        ("=opt= sack 7", "solved", True, np.nan),
        ("=inf= sack", "solved", True, np.nan),
    ],
)
def test_what_contradicts_a_solu_file_is_flagged(line, status, conflict, true_gap, tmp_path):
    (tmp_path / "sack.lp").write_text(KNAPSACK)
    (tmp_path / "known.solu").write_text(f"=unkn= other\r\n{line}\r\n")
    options = {"instances": tmp_path, "optima": tmp_path / "known.solu", "report": False}
    run_experiment(DEFAULT_ONLY, tmp_path / "out", **options)
    [run] = load_runs(tmp_path / "out").itertuples()
    assert (run.status, run.bound_conflict) == (status, conflict)
    assert run.true_gap == pytest.approx(true_gap, nan_ok=True)


@pytest.mark.parametrize(
    ("experiment", "optima", "message"),
    [
        (REFERENCE, None, "'reference' takes only trackbench's own"),
        (DEFAULT_ONLY, "reference", "--optima: the solver 'reference' takes only"),
        (DEFAULT_ONLY, "bad.solu", "bad.solu, line 2: 'many' is not a number"),
    ],
)
def test_what_cannot_be_done_is_refused_before_anything_runs(
    experiment, optima, message, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    Path("sack.lp").write_text(KNAPSACK)
    Path("bad.solu").write_text("=opt= a 1\n=opt= sack many\n")
    with pytest.raises(InputError, match=message):
        run_experiment(experiment, "out", instances="sack.lp", optima=optima)
    assert not Path("out").exists()


def test_generating_stores_only_what_passed_the_check_with_its_solvers_version(
    prices, tmp_path, monkeypatch, caplog
):
    options = {"prices": prices, "k": 3, "in_sample": 20, "windows": 0, "optima": "reference"}
    generate_instances(tmp_path / "sound", **options)
    [known] = load_optima(tmp_path / "sound").values()
    assert (known.kind, known.solver_version) == ("optimal", VERSION)

    monkeypatch.setattr(ExactSearch, "weights", np.full(8, 1 / 8))
    generate_instances(tmp_path / "faulty", **options)
    assert load_optima(tmp_path / "faulty") == {}
    assert "its portfolio failed the check (8 assets are held, and K is 3" in caplog.text


def test_a_solu_file_for_another_scale_is_read_by_its_proofs_or_doubted(prices, tmp_path, caplog):
    options = {"prices": prices, "k": 3, "in_sample": 20, "windows": 0}
    generate_instances(models := tmp_path / "m", **options, optima="reference")
    [line] = read_solu(models / "optima.solu").values()
    for path in (models / "optima.solu", tmp_path / "copy.solu"):
        path.write_text(f"=opt= w00_k3 {line.objective * 1e-10:.12g}\n")
    given = {"instances": models, "gap": 0, "report": False}
    runs = run_experiment(DEFAULT_ONLY, tmp_path / "a", optima=models / "optima.solu", **given)
    assert runs["true_gap"][0] == pytest.approx(0, abs=1e-6)
    assert "another scale" not in caplog.text
    run_experiment(DEFAULT_ONLY, tmp_path / "b", optima=tmp_path / "copy.solu", **given)
    assert "another scale" in caplog.text


def test_an_optimum_that_came_from_a_released_solu_file_is_proved_again(small, tmp_path):
    small |= {"windows": 0, "gap": 0}
    [optimum] = run_experiment(DEFAULT_ONLY, tmp_path, **small, optima="reference")["objective"]
    [content] = load_optima(tmp_path)
    save_optimum(tmp_path, content, Optimum("optimal", 2 * optimum, "optima.solu"))
    runs = run_experiment(DEFAULT_ONLY, tmp_path, **small)
    assert runs["true_gap"][0] == pytest.approx(0, abs=1e-6)
    assert load_optima(tmp_path)[content].solver_version == VERSION


def test_a_bound_near_zero_is_held_against_a_solution_below_zero(tmp_path):
    (tmp_path / "m.lp").write_text("Minimize\n x\nSubject To\n x >= 0\nGenerals\n x\nEnd\n")
    (tmp_path / "known.solu").write_text("=best= m -5\n")
    options = {"instances": tmp_path, "optima": tmp_path / "known.solu", "report": False}
    assert run_experiment(DEFAULT_ONLY, tmp_path / "out", **options)["bound_conflict"][0]

"""A model from elsewhere is solved as its writer meant it, or is refused by name."""

import json
import shutil
from pathlib import Path

import pytest

from analysis.results.logs import log_facts
from harness import InputError, run_experiment
from harness.solving.models.respelling import respelled_lp, respelled_mps
from harness.solving.models.witnesses import read_twice
from tests.support import DEFAULT_ONLY, records

CASES = Path(__file__).parent / "cases"
THREE = CASES / "three.json"


def solved(experiment, models, out, **options):
    return run_experiment(experiment, out, instances=models, jobs=1, report=False, **options)


def readers(folder):
    plan = json.loads((folder / "plan.json").read_text())
    return {instance["name"]: instance["reader"] for instance in plan["instances"]}


def test_every_solver_and_replicate_gets_the_writers_model(tmp_path, caplog):
    expected = {
        "plain.lp": (60, "both"),
        "hyphen_in_subscript.lp": (22, "both"),
        "gurobi_lazy_level.lp": (20, "cplex"),
        "quadratic_and_indicator.lp": (6.07107, "cplex"),
        "binary_declared_free.lp": (10, "cplex"),
        "warned_second_bound_set.mps": (-60, "cplex"),
        "dropped_second_rhs.mps": (8, "cplex"),
        "fixed_blank_rhs_name.mps": (16, "highs"),
        "fixed_spaces_in_names.mps": (12, "highs"),
        "mosek_qsection.mps": (-13, "highs"),
        "xpress_constant_first.lp": (35, "highs"),
        "names_begin_with_e.lp": (7, "highs"),
    }
    runs = solved(THREE, [CASES / name for name in expected], tmp_path, replicates=2)
    for name, (optimum, reader) in expected.items():
        own = runs[runs["instance"] == Path(name).stem]
        assert list(own["status"]) == ["solved"] * 6, name
        assert list(own["objective"]) == pytest.approx([optimum] * 6, abs=1e-3), name
        assert readers(tmp_path)[Path(name).stem] == reader, name
    assert "plain.lp" not in caplog.text
    for name in ("warned_second_bound_set.mps", "dropped_second_rhs.mps"):
        assert f"{name}: has several sets of RHS, RANGES or BOUNDS" in caplog.text
    assert "mosek_qsection.mps: only HiGHS can read it" in caplog.text


def test_every_doubtful_file_is_refused_before_anything_runs(tmp_path):
    causes = {
        "integers_heading.lp": "the upper bound of stools is 1 to CPLEX, and inf to HiGHS",
        "warned_cut_short.lp": "'End' missing",
        "warned_xpress_semi.lp": "'Semi Continuous'",
        "column_in_two_places.mps": "Column 'cider' repeats",
    }
    with pytest.raises(InputError) as refusal:
        solved(DEFAULT_ONLY, [CASES / name for name in [*causes, "plain.lp"]], tmp_path / "out")
    lines = str(refusal.value).splitlines()
    assert len(lines) == len(causes)
    for name, cause in causes.items():
        assert any(name in line and cause in line and "--reader cplex" in line for line in lines)
    assert not (tmp_path / "out").exists()


def test_each_reader_can_be_chosen_and_the_folder_repeats_without_the_flag(tmp_path):
    model = CASES / "integers_heading.lp"
    for reader, optimum in (("cplex", 23), ("highs", 60)):
        runs = solved(DEFAULT_ONLY, model, tmp_path / "out", reader=reader)
        again = run_experiment(tmp_path / "out", tmp_path / reader, report=False)
        assert [*runs["objective"], *again["objective"]] == pytest.approx([optimum] * 2)
        assert not runs["bound_conflict"].any()
        assert readers(tmp_path / reader) == {"integers_heading": reader}


def mps(rest="", columns=" x obj -1 r 1\n y obj -2 r 1\n"):
    return f"NAME t\nROWS\n N obj\n L r\nCOLUMNS\n{columns}RHS\n rhs r 10\n{rest}ENDATA\n"


def lp(rest="", objective="x + y"):
    return f"Maximize\n obj: {objective}\nSubject To\n c: x + y <= 9\n{rest}End\n"


def read(text, tmp_path):
    (path := tmp_path / ("m.lp" if "Maximize" in text else "m.mps")).write_text(text)
    return read_twice(path, None)


GUROBIS = "\\ LP format - for model browsing. Use MPS format to capture full model detail.\n"
INTEGERS = " M 'MARKER' 'INTORG'\n x obj -1 r 1\n M 'MARKER' 'INTEND'\n"


@pytest.mark.parametrize(
    "text",
    [
        mps(columns=INTEGERS),
        mps() + "IMPORTANCES\nx 2\n",
        mps(" rhs obj 4\n"),
        mps("RANGES\n a r -4\n"),
        mps("BOUNDS\n MI b x\n UP b y 0\n"),
        mps("BOUNDS\n SC b x 5\n LO b x 2\n"),
        mps("QUADOBJ\n x x 2\n x y 1\n y y 2\n"),
        GUROBIS + lp(" r: 1e-05 x - y >= -1e+06\nBounds\n -infinity <= x <= 3\n"),
        lp("Bounds\n z <= 3\nGenerals\n w\n"),
        lp(" c: x - y <= 2\n free: x >= -1e30\n"),
        lp(objective=f"x + {'a' * 300}"),
        lp(objective="3 x + 1e-10 y - [ x^2 + 2 x * y + 3 y^2 ] / 2 + 7"),
        lp("Bounds\n 0 <= x <= 7\nIntegers\n x\n"),
    ],
)
def test_where_the_readers_agree_nothing_is_said(text, tmp_path):
    reading = read(text, tmp_path)
    assert (reading.reader, reading.warnings) == ("both", [])


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (mps("BOUNDS\n UP b x -3\n"), "frees the lower one"),
        (mps("BOUNDS\n SC b x 5\n LO b x 2\n", INTEGERS), "semi-integer"),
        (mps("RANGES\n a r 4\n b r 1\n"), "several sets"),
        (lp("Bounds\n x <= 5\nBinary\n x\n"), "a binary is 0 or 1"),
        (lp("Bounds\n x <= 5\n y <= 5\nIntegers\n y\nBinary\n x\n"), "a binary is 0 or 1"),
        (lp(objective="3 x 2 y"), "only CPLEX can read it"),
    ],
)
def test_where_cplex_keeps_to_the_format_it_warns_and_runs(text, reason, tmp_path):
    [warning] = read(text, tmp_path).warnings
    assert reason in warning


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (mps(" rhs r 4\n"), "the upper limit of row r is 4 to CPLEX, and 10 to HiGHS"),
        (mps(" rhs r 4\nBOUNDS\n UP b x -3\n UP c y 1\n"), "the upper limit of row r"),
        (mps("BOUNDS\n UP b x 3\n").removesuffix("ENDATA\n"), "may be cut short"),
        (lp("Integers \\ whole numbers\n x\n"), "upper bound of x is 1 to CPLEX"),
        (mps() + "QUADOBJ\n x x 2\nENDATA\n", "'QUADOBJ' stands after its end"),
        (lp("Generals\nend\nx\n", "x + end"), "'End' stands after its end"),
        (lp("Generals\nbin\nx\n", "x + bin"), "'bin' is a column"),
        (lp(" q: [ x^2 ] <= 4\nGenerals\n New-York\n"), "New-York"),
        (lp(f" q: [ x^2 ] <= 4\n d: {'a' * 300}1 - {'a' * 300}2 + x <= 1\n"), "--reader cplex"),
        (mps(" rhs r 4\nQCMATRIX r\n x x 1\n"), "the upper limit of row r is 4 to CPLEX"),
        (GUROBIS + lp(objective="flow-in[1] + x"), "'flow-in.1.' is one name to Gurobi"),
        (lp("Integers\n x\nSOS\ns1: S2:: x:1 y:2\n"), "rename it Generals. For"),
        ("// note\n" + lp("Integers\n x\n") + "Written by me.\n", "rename it Generals"),
        (lp("Integers\n x\n"), "rename it Generals or use --reader highs"),
        (mps(columns=" x obj -1 r 1 r 5\n"), "passes over the end of a line"),
        (lp() + "Generals x y\n", "'Generals x y' stands after its end"),
        (lp().replace("End", " End \\ done") + "c2: x = 0\n", "'c2: x = 0' stands after"),
        (mps() + "OBJSENSE MAX\n", "'OBJSENSE' stands after its end"),
        (lp(" d: 2 (x + y) <= 5\n"), "is read as the name of a column"),
        (lp(objective="3 x \\* first *\\ + 2 y"), "follows a comment"),
        (lp(objective="x - [ x^2 ]"), "Deprecated format"),
        (lp(" q: [ x^2 ] <= 16\nIntegers\n x\n"), "upper bound of x is 1 to CPLEX"),
    ],
)
def test_a_known_difference_hides_no_other(text, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        read(text, tmp_path)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (lp(" d: x/2 + y <= 5\n"), "takes 'x/2' for a name"),
        (mps().replace("ROWS", "OBJNAME obj\nROWS").replace("NAME t\n", ""), "OBJNAME"),
        (lp(" d: x + 2 <= 5\n"), "a constant on the left-hand side"),
        (mps("BOUNDS\n UP b x 3\n UP b x 4\n"), "That line is 'UP b x 4'"),
        ((CASES / "fixed_spaces_in_names.mps").read_text().removesuffix("ENDATA\n"), "CPLEX Error"),
        ((CASES / "xpress_sets.mps").read_text(), "That line is 'SETS'"),
    ],
)
def test_highs_alone_is_not_believed_where_it_dropped_data(text, cause, tmp_path):
    reading = read(text, tmp_path)
    assert reading.reader is None
    assert cause in reading.unreadable


@pytest.mark.parametrize(
    ("head", "is_maximised"),
    [
        ("*SENSE:Maximize\nNAME t\n", True),
        ("* CMPL - Free-MPS - Export\nNAME t\n* OBJSENSE MAX\n", True),
        ("* Sense: maximize (objective negated for MPS)\nNAME t\n", False),
        ("NAME t\n* OBJSENSE MAX\n", False),
        ("*SENSE:Maximize\nNAME t\nOBJSENSE\n* Changed.\n    MIN\n", False),
    ],
)
def test_only_a_writers_own_comment_gives_the_sense(head, is_maximised):
    text = mps().replace("NAME t\n", head).encode()
    assert (b"OBJSENSE\n    MAX" in respelled_mps(text)) == is_maximised


def test_a_fixed_binary_stays_fixed_for_every_solver_and_replicate(tmp_path):
    text = lp("Bounds\n x >= 1\n y <= 0\nBinaries\n x y\n", objective="2 y - 3 x")
    (tmp_path / "fixed.lp").write_text(text)
    runs = solved(THREE, tmp_path / "fixed.lp", tmp_path / "out", replicates=2)
    assert list(runs["objective"]) == pytest.approx([-3] * 6)


def test_a_reader_that_crashes_leaves_the_other(tmp_path, monkeypatch):
    (tmp_path / "highspy.py").write_text("import os\nos._exit(1)\n")
    monkeypatch.syspath_prepend(tmp_path)
    runs = solved(DEFAULT_ONLY, CASES / "plain.lp", tmp_path / "out")
    assert (list(runs["objective"]), readers(tmp_path / "out")) == ([60], {"plain": "cplex"})


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x[a-b] + x[a_b] <= 1", "x(a%2Db) + x(a_b) <= 1"),
        ("c[1<=2]: x[+1,9:30] >= 0", "c(1%3C%3D2): x(%2B1,9%3A30) >= 0"),
        ("0<=x[1]<=2", "0<=x(1)<=2"),
        ("x[0] +2x(0) <= 1", None),
        ("x[a-b] + x[a%2Db] <= 1", None),
        ("q: [x^2] + [ y*z ] <= 1", None),
    ],
)
def test_respelling_splits_no_name_and_joins_no_two(text, expected):
    assert respelled_lp(text.encode()).decode() == (expected or text)


def test_a_folder_is_read_whole_and_what_is_left_out_is_named(tmp_path, caplog):
    shutil.copytree(CASES / "mixed_folder", folder := tmp_path / "models")
    (folder / "route.nl").write_text("g3 1 1 0\n")
    runs = solved(DEFAULT_ONLY, folder, tmp_path / "out")
    assert dict(zip(runs["instance"], runs["status"], strict=True)) == dict.fromkeys(
        ("bowl", "diet", "plain"), "solved"
    )
    assert "left out, as no .lp, .mps or .qps file (also as .gz or .bz2): route.nl." in caplog.text


def test_a_solu_file_may_have_comments(tmp_path):
    optima = CASES / "comment_on_other_line.solu"
    assert solved(DEFAULT_ONLY, CASES / "plain.lp", tmp_path, optima=optima)["true_gap"][0] == 0


def test_scips_settings_file_runs_against_scips_default(tmp_path):
    runs = solved(CASES / "scip_rounds.set", CASES / "plain.lp", tmp_path)
    assert (list(runs["solver"]), list(runs["objective"])) == (["scip"] * 2, [60, 60])
    assert {run["parameters"].get("separating/maxrounds") for run in records(tmp_path)} == {None, 3}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# rounds\nseparating/maxround = 3", "line 2: SCIP has no parameter"),
        ("separating/maxrounds 3", "line 1: must be 'name = value'"),
        ("emphasis:luck", "line 1: SCIP changes no parameter"),
    ],
)
def test_a_bad_settings_file_is_named_by_line(text, message, tmp_path):
    (tmp_path / "bad.set").write_text(text)
    with pytest.raises(InputError, match=f"bad.set, {message}"):
        run_experiment(tmp_path / "bad.set", dry_run=True)


def test_an_emphasis_in_a_settings_file_stands_for_its_parameters(tmp_path):
    (tmp_path / "off.set").write_text("emphasis:heuristics off\n")
    solved(tmp_path / "off.set", CASES / "plain.lp", tmp_path / "out")
    chosen = {
        run["parameters"].get("heuristics/rounding/freq") for run in records(tmp_path / "out")
    }
    assert chosen == {None, -1}


def test_the_bound_of_a_continuous_search_is_gurobis_own(tmp_path):
    experiment = {"settings": {"g": {"solver": "gurobi"}}}
    [run] = solved(experiment, CASES / "nonconvex_1.lp", tmp_path, gap=0.3).itertuples()
    assert run.bound < -73 <= run.objective
    assert 0 < run.gap <= 0.3


def test_stopping_at_an_objective_is_no_crash(tmp_path):
    runs = solved({"mip.limits.lowerobjstop": 2000}, CASES / "lots.lp", tmp_path)
    assert list(runs["status"]) == ["solved", "other_limit"]


def test_presolve_counts_are_those_of_the_models_presolve_or_missing(tmp_path):
    levels = {str(level): {"mip.display": level} for level in (2, 4, 0)}
    runs = solved({"settings": levels}, CASES / "lots.lp", tmp_path)
    logs = [next(tmp_path.glob(f"logs/*/{run_id}.log")).read_text() for run_id in runs["run_id"]]
    facts = [log_facts("cplex", log) for log in logs]
    counts = [(found.rows_removed, found.columns_removed) for found in facts]
    assert counts == [(4, 3), (4, 3), (None, None)]


def test_converting_is_not_the_solvers_memory(tmp_path):
    size = 420
    lines = ["NAME dense", "ROWS", " N cost", *(f" G r{i}" for i in range(size)), "COLUMNS"]
    for j in range(size):
        lines += [f" x{j} cost {1 + j}", *(f" x{j} r{i} {1 + i * j % 97}" for i in range(size))]
    lines += ["RHS", *(f" rhs r{i} 100" for i in range(size)), "ENDATA\n"]
    (tmp_path / "dense.mps").write_text("\n".join(lines))
    runs = solved(DEFAULT_ONLY, tmp_path / "dense.mps", tmp_path / "out", replicates=3)
    assert list(runs["status"]) == ["solved"] * 3
    assert runs["peak_memory"].max() < 1.2 * runs["peak_memory"].min()

import json

import pytest

from analysis import write_report
from harness import InputError, run_experiment, tune_settings
from harness.experiment.prm_file import parse_prm
from harness.job import Instance, Setting
from harness.solving.solvers.cplex_parameters import checked_parameter
from harness.tuning.racing import Trial, lone_effect, measured, race, score
from harness.tuning.search import SearchResult
from harness.tuning.split import split
from harness.tuning.summary import summarise
from tests.support import price_frame
from trackbench.limits import Limits
from trackbench.records import RunResult
from trackbench.tracking import Tracking


def windows(count):
    return [
        Instance(str(w), str(w), {}, Tracking(w, 20, None, 1, 0, 1, 150, 20, True, "", []))
        for w in range(count)
    ]


@pytest.mark.parametrize("count", [9, 20, 36])
def test_held_out_windows_share_no_day_with_the_others(count):
    tuning, held_out = split(windows(count))
    assert 20 * max(i.tracking.window for i in tuning) + 150 <= 20 * min(
        i.tracking.window for i in held_out
    )
    assert len(held_out) >= (count - 7) // 2


def test_windows_that_all_overlap_cannot_be_split():
    with pytest.raises(InputError, match="cannot be split"):
        split(windows(8))


def record(ticks, status="solved", gap=0.05, prepare_time=0.0):
    return RunResult(ticks=ticks, status=status, gap=gap, prepare_time=prepare_time)


def test_preparation_and_an_open_gap_are_charged():
    assert measured(record(500, prepare_time=0.2), 0.05, 1000, None)[0] == 700
    assert measured(record(500, "tick_limit", gap=0.15), 0.05, 1000, 500)[0] == pytest.approx(1500)


def test_a_poor_candidate_is_capped_and_dropped_and_a_good_one_is_not():
    best = Trial({}, [1000] * 5, [2100] * 5, score([1000] * 5), True)
    setting = Setting("s", "cplex", "", "paper", {}, Limits(60, None, 0.05, 1))
    poor = race(
        {},
        setting,
        windows(5),
        best,
        lambda job: record(job.setting.limits.ticks, "tick_limit"),
        1000,
    )
    assert (poor.costs, poor.complete) == ([2100], False)
    good = race({}, setting, windows(5), best, lambda job: record(400), 1000)
    assert good.complete
    assert good.score == pytest.approx(score([400]))


def test_a_choice_that_only_rode_along_gets_no_credit():
    costs = {(): 900, ("a",): 400, ("a", "b"): 400, ("c", "d"): 100}
    trials = [Trial(dict.fromkeys(names, 1), [cost], [], 0, True) for names, cost in costs.items()]
    effects = [lone_effect(name, trials, trials[2]) for name in "abc"]
    assert effects == [(1, pytest.approx(400 / 900), 1), (1, pytest.approx(1), 1), None]


def test_tuning_resumes_and_writes_a_winner_that_runs(tmp_path):
    price_frame(stocks=8, days=200).to_csv(tmp_path / "p.csv")
    options = {
        "prices": tmp_path / "p.csv",
        "k": 4,
        "in_sample": 20,
        "step": 12,
        "band": "none",
        "report": False,
    }
    out = tmp_path / "out"

    options["space"] = {"probe": [-1], "mipsearch": [1], "mip.limits.cutpasses": [-1]}
    verdicts = tune_settings(600, out, **options)
    assert list(verdicts["setting"]) == ["tuned", "control"]
    assert verdicts["instances"][0] >= 6
    [saved] = out.glob("tuning/*.json")
    whole = json.loads(saved.read_text())
    assert len(whole["trials"]) > 4

    # As if it had been interrupted after three trials: once with the budget spent, once not.
    for spent, goes_on in ((600, False), (1, True)):
        saved.write_text(json.dumps(whole | {"trials": whole["trials"][:3], "spent": spent}))
        tune_settings(600, out, **options)
        trials = json.loads(saved.read_text())["trials"]
        assert (trials[:3], len(trials) > 3) == (whole["trials"][:3], goes_on)
    assert len({json.dumps(trial["choices"]) for trial in trials}) == len(trials)

    winner = json.loads((out / "tuned.json").read_text())["settings"]["tuned"]
    exported = parse_prm((out / "tuned.prm").read_text(), "tuned.prm")
    assert all(
        exported[checked_parameter(name, value)[0]] == value for name, value in winner.items()
    )
    assert len(run_experiment(out / "tuned.json", tmp_path / "again", windows=0, report=False)) == 3


def test_on_given_models_no_better_than_the_default_is_an_answer(tmp_path):
    for size in range(4):
        (tmp_path / f"{size}.lp").write_text(
            f"Maximize\n x\nSubject To\n 2 x <= {size + 3}\nGenerals\n x\nEnd\n"
        )
    verdicts = tune_settings(
        30, tmp_path / "out", instances=tmp_path, space={"probe": [-1, 0, 1]}, report=False
    )
    assert verdicts["verdict"][0] == "too few instances"
    assert json.loads((tmp_path / "out" / "tuned.json").read_text())["settings"]["tuned"] == {}
    page = write_report(tmp_path / "out").read_text()
    assert "<td>probe</td><td>default</td><td>no effect</td>" in page
    assert "<td>probe=-1</td>" in page


@pytest.mark.parametrize(
    ("space", "message"),
    [
        ({"prob": [1]}, "Did you mean 'probe'"),
        ({"probe": 1}, "must be a list"),
        ({"mip.tolerances.mipgap": [0.5]}, "doing less"),
    ],
)
def test_a_bad_space_is_refused(space, message, tmp_path):
    with pytest.raises(InputError, match=message):
        tune_settings(1, tmp_path, space=space)


def test_not_tried_is_told_from_no_effect():
    tried = [({}, 900), ({"a": 1}, 400), ({"b": 1}, 905), ({"c": 1, "d": 1}, 700), ({"f": 1}, 2000)]
    trials = [Trial(choices, [cost], [cost], score([cost]), True) for choices, cost in tried]
    summary = summarise(SearchResult(trials[1], trials, 9.0), dict.fromkeys("abcdef", (1,)))
    assert {one.name: one.finding for one in summary.parameters} == {
        **{"a": "helped", "b": "no effect", "f": "hurt"},
        **{"c": "not tried alone", "d": "not tried alone", "e": "not tried"},
    }
    assert [trial.ratio for trial in summary.trials[:2]] == pytest.approx([1, 400 / 900])

"""The closing words on several settings."""

import json
import shlex

import numpy as np
import pandas as pd
import pytest

from analysis.tables import open_study
from analysis.tables.advice import advice
from harness import run_experiment
from tests.support import command, folder_with, noisy

BASE = np.geomspace(1, 20, 80)


def advice_on(tmp_path, ratios, **options):
    times = {"default": BASE}
    for seed, (name, ratio) in enumerate(ratios.items()):
        times[name] = noisy(BASE, ratio, seed=seed)
    return advice(open_study(folder_with(tmp_path, times, **options), {}))


@pytest.mark.parametrize(
    ("ratios", "words"),
    [
        ({"a": 0.7, "b": 0.4, "c": 2}, "Use b: on these instances as written, it is better than"),
        ({"a": 0.5, "b": 0.49, "c": 2}, "The best cannot be told apart"),
        ({"a": 1.5, "b": 2}, "Keep default. No setting is better"),
        ({"a": 0.94, "b": 2}, "cannot yet be told apart from a."),
    ],
)
def test_a_lead_is_no_win_until_it_holds_against_each_other_setting(ratios, words, tmp_path):
    assert words in advice_on(tmp_path, ratios)[0]


def test_one_rival_needs_no_advice(tmp_path):
    assert advice_on(tmp_path, {"a": 0.5, "control": 1}) == []


def test_a_setting_that_gave_a_wrong_answer_is_not_recommended(tmp_path):
    changes = {("quick", 0): {"bound": 1.5, "objective": 1.5}}
    [sentence] = advice_on(tmp_path, {"quick": 0.2, "slow": 2}, changes=changes)
    assert sentence.startswith("Keep default. Whatever is faster")


def test_what_goes_against_the_leader_is_said(tmp_path):
    times = {"default": BASE, "a": [*(0.3 * BASE[:-1]), 500], "b": 2 * BASE}
    sentence, _ = advice(open_study(folder_with(tmp_path, times), {}))
    assert "it solved fewer runs (79 of 80 runs, against 80)" in sentence


def test_the_command_writes_the_leaders_file(small, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    settings = {"default": {}, "probe": {"probe": 3}, "no cuts": {"mip.limits.cutpasses": -1}}
    runs = run_experiment({"settings": settings}, "my results", **small, replicates=2)
    for run in runs.query("setting == 'no cuts'").itertuples():
        [path] = tmp_path.glob(f"my results/runs/*/{run.run_id}.json")
        path.write_text(path.read_text().replace(f'"time": {run.time}', '"time": 1e-7'))
    _, *words = shlex.split(advice(open_study("my results", {}))[-1].partition(", run ")[2])
    assert command("trackbench", *words).returncode == 0
    [file] = (tmp_path / "parameters").iterdir()
    assert "CPXPARAM_MIP_Limits_CutPasses" in file.read_text()


def test_a_setting_that_failed_its_check_is_not_recommended(tmp_path):
    broken = {"status": "error", "cause": "The solution failed its check: 12 assets are held."}
    [sentence] = advice_on(tmp_path, {"quick": 0.2, "slow": 2}, changes={("quick", 0): broken})
    assert sentence.startswith("Keep default.")


def test_a_wider_target_gap_is_said_and_is_no_reason_to_change(tmp_path):
    folder = folder_with(tmp_path, {"default": BASE, "loose": BASE / 5, "slow": 2 * BASE})
    plan = json.loads((folder / "plan.json").read_text())
    plan["settings"][1]["limits"]["gap"] = 0.2
    (folder / "plan.json").write_text(json.dumps(plan))
    study = open_study(folder, {})
    assert study.answers()[0].endswith("but its target gap is 20%, against 5%.")
    assert advice(study)[0].startswith("Keep default.")


def test_it_names_the_settings_that_ran_on_fewer_instances():
    names = [f"m{number}" for number in range(12)]
    ran = {"default": (names, 10), "x": (names[:7], 5), "y": (["elsewhere"], 1)}
    rows = [(name, setting, time) for setting, (own, time) in ran.items() for name in own]
    runs = pd.DataFrame(rows, columns=["instance", "setting", "time"])
    [sentence] = advice(open_study(runs, {}, takes_table=True))
    assert sentence.startswith("Of the settings that could be compared, x is the best")
    assert sentence.endswith("of the 12 instances, some ran on fewer: x on 7, y on 0.")

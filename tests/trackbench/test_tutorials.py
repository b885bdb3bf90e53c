"""The manual's tutorials, followed as a reader would: save each file, and type each command."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from tests.support import ROOT

BLOCK = re.compile(r"```(\w+)\n(.*?)```", re.DOTALL)
FILE_NAME = re.compile(r"[Ss]ave\s+this\s+as\s+`([^`]+)`")


def follow(page, folder):
    """Return what each command printed."""
    text = (ROOT / "docs" / page).read_text("utf-8")
    search_path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = os.environ | {"PATH": search_path, "PYTHONPATH": str(ROOT)}
    printed = {}
    for block in BLOCK.finditer(text):
        language, content = block.groups()
        if language in ("python", "json"):
            name = FILE_NAME.findall(text, 0, block.start())[-1]
            (folder / name).write_text(content, "utf-8")
        elif language == "console":
            for line in content.splitlines():
                done = subprocess.run(
                    line, shell=True, cwd=folder, env=environment, capture_output=True, text=True
                )
                assert done.returncode == 0, f"{line}\n{done.stderr}"
                printed[line] = " ".join(done.stdout.split())
    return printed


def test_from_a_price_file_to_a_table_for_a_paper(tmp_path):
    printed = follow("tutorial.md", tmp_path)
    assert "no_cuts is faster on these 11 instances" in printed["trackbench run --params cuts.json"]
    assert "no_cuts faster" in printed["python study.py"]
    assert r"no\_cuts & faster" in (tmp_path / "table.tex").read_text()
    assert (tmp_path / "results/cuts/figures/ratios.pdf").is_file()
    holdings = pd.read_csv(tmp_path / "holdings.csv").groupby(["instance", "replicate"])["weight"]
    assert holdings.size().max() == 5
    assert list(holdings.sum()) == pytest.approx([1] * holdings.ngroups, abs=1e-4)


def test_a_greedy_heuristic_in_twenty_lines(tmp_path):
    [printed] = follow("own-solver.md", tmp_path).values()
    assert "Quality of the solutions" in printed
    assert "its primal integral is" in printed
    runs = pd.read_csv(tmp_path / "results/greedy/runs.csv").query("setting == 'greedy'")
    assert list(runs["verified"]) == [True] * 7
    assert len(list(filter(None, (tmp_path / "greedy.py").read_text().splitlines()))) <= 20

"""The report in a real browser, with names, tickers and logs that try to be markup."""

import json
import re
import shutil

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

from analysis import load_holdings, load_runs, write_report
from harness import run_experiment
from tests.support import folder_with, noisy, price_frame

HOSTILE = "</script><img src=x onerror=alert(1)>&amp;"
TICKER = "<svg/onload=alert(2)>"
BASE = np.geomspace(1, 200, 8)


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        pytest.skip("no browser: install chromium to test the report in one")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])


@pytest.fixture
def visit(browser):
    """Opens a report offline. Any error, alert or request fails the test."""
    faults, context = [], browser.new_context(offline=True)

    def visit(report, part=None, width=1100, height=700):
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": height})
        page.on("pageerror", faults.append)
        page.on("dialog", lambda alert: (faults.append(alert.message), alert.dismiss()))
        page.on("request", lambda asked: asked.url == report.as_uri() or faults.append(asked.url))
        page.goto(report.as_uri())
        if part:
            page.click(f"#{part} > summary")
        return page

    yield visit
    context.close()
    assert faults == []


@pytest.fixture(scope="module")
def chosen(tmp_path_factory):
    times = {"default": BASE, HOSTILE: noisy(BASE, 0.4), "__proto__": noisy(BASE, seed=2)}
    return write_report(folder_with(tmp_path_factory.mktemp("chosen"), times))


@pytest.fixture(scope="module")
def real(tmp_path_factory):
    folder = tmp_path_factory.mktemp("real")
    prices = price_frame(3).set_axis(["INDEX", TICKER, "B", "C"], axis=1)
    experiment = {"settings": {"default": {}, HOSTILE: {"probe": -1}}}
    run_experiment(experiment, folder, prices=prices, k=3, in_sample=20, step=30, report=False)
    for log in folder.glob("logs/*/*.log"):
        log.write_text(log.read_text("utf-8") + HOSTILE)
    return write_report(folder)


def test_it_is_one_offline_page_with_its_figures_beside_it(chosen):
    html = chosen.read_text("utf-8")
    assert "<img src=x" not in html
    assert not re.search(r'(src|href)="(?!data:|#)', html)
    assert html.count("<img loading") == len(list(chosen.parent.glob("figures/*.svg"))) == 6


@pytest.mark.parametrize("width", [1100, 375])
def test_the_first_screen_has_the_answer_and_its_intervals(visit, chosen, width):
    page = visit(chosen, width=width)
    expect(page.locator(".lead").first).to_contain_text(f"{HOSTILE} is faster on these 8 instances")
    expect(page.locator(".forest .dot").last).to_be_in_viewport()
    expect(page.locator("table:visible")).to_have_count(0)
    for summary in page.locator(".part > summary").all():
        summary.click()
    expect(page.locator("#charts svg")).to_have_count(3)
    assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_marks_name_their_instance_and_settings_and_measures_switch(visit, chosen):
    page = visit(chosen, "explore")
    marks = page.locator("#charts figure").first.locator(".mark")
    expect(marks).to_have_count(16)
    page.get_by_label("__proto__").uncheck()
    expect(marks).to_have_count(8)
    page.get_by_label("nodes", exact=True).check()
    marks.nth(2).hover()
    expect(page.locator("#tip")).to_have_text(
        f"i02 {HOSTILE} 1,001 nodes, against 1,000: a ratio of 1.00"
    )
    marks.nth(2).click()
    expect(page.locator("#run h2")).to_have_text(f"i02 under {HOSTILE}")


def test_a_mark_stands_at_the_ratio_that_its_tooltip_gives(visit, tmp_path):
    """At a few milliseconds, the shift of 0.1 s would put both marks next to 1."""
    times = {"default": [0.004, 0.004, 40], "other": [0.008, 0.002, 80]}
    page = visit(write_report(folder_with(tmp_path, times)), "explore")
    marks = page.locator("#charts figure").first.locator(".mark")
    expect(marks).to_have_count(3)
    heights = [mark.bounding_box()["y"] for mark in marks.all()]
    assert heights[0] == pytest.approx(heights[2], abs=0.5)
    marks.first.hover()
    expect(page.locator("#tip")).to_contain_text("a ratio of 2.00")


def test_the_runs_sort_and_filter(visit, chosen):
    page = visit(chosen, "all-runs")
    page.fill("#filter", "default solved")
    page.locator("#runs th", has_text="Time (s)").dblclick()
    expect(page.locator("#runs td:first-child")).to_have_text([f"i0{n}" for n in range(6, -1, -1)])


def test_the_runs_download_as_the_csv_of_the_folder(visit, real):
    page = visit(real, "all-runs")
    with page.expect_download() as download:
        page.click("#download")
    assert download.value.suggested_filename == "runs.csv"
    assert download.value.path().read_bytes() == (real.parent / "runs.csv").read_bytes()


def test_each_instance_has_a_row_with_its_costs_and_ratios(visit, tmp_path):
    times = {"default": [2.0, 40.0], HOSTILE: [1.0, 500.0]}
    page = visit(write_report(folder_with(tmp_path, times)), "instances")
    expect(page.locator("#instances th")).to_have_text(["Instance", "default", HOSTILE, "Ratio"])
    expect(page.locator("#instances td")).to_have_text(
        ["i00", "2.000", "1.000", "0.50", "i01", "40.000", "100.000 (0 of 1 finished)", "n/a"]
    )


def test_a_run_shows_why_it_took_so_long(visit, real):
    run = load_runs(real.parent).iloc[1]
    held = load_holdings(real.parent).query("setting == @HOSTILE and ticker == @TICKER").iloc[0]
    page = visit(real, "all-runs")
    page.locator("#runs tbody tr").nth(1).click()
    dialog = page.locator("#run")
    for words in ("CPU time", "Root node (s)", "mip.strategy.probe-1default"):
        expect(dialog).to_contain_text(words)
    expect(dialog.locator("tr", has_text=TICKER)).to_contain_text(f"{held.weight:.2%}")
    expect(dialog.locator(".log")).to_contain_text([HOSTILE, HOSTILE])
    expect(dialog.locator("#traces [stroke-dasharray]")).to_have_count(2)
    expect(dialog.locator("pre").last).to_have_text(f"trackbench repeat {real.parent} {run.run_id}")


def test_a_large_report_keeps_the_telling_runs_and_says_what_it_left(visit, tmp_path, monkeypatch):
    monkeypatch.setattr("analysis.page.data.MOST_DETAILS", 2)
    folder = folder_with(tmp_path, {"default": [1, 1, 1], "other": [1, 9, 1]})
    page = visit(write_report(folder), "all-runs")
    expect(page.locator("#all-runs")).to_contain_text("are here for 2 runs")
    page.locator("#runs tbody tr").nth(0).click()
    expect(page.locator("#run .warning")).to_contain_text("no room for this run's trace")
    page.keyboard.press("Escape")
    page.locator("#runs tbody tr").nth(3).click()
    expect(page.locator("#traces [stroke-dasharray]")).to_have_count(2)


def test_a_matrix_is_labelled_by_what_differs_and_led_by_its_effects(tmp_path):
    factors = ["mip.strategy.nodeselect", "mip.strategy.probe", "preprocessing.coeffreduce"]
    design = [dict(zip(factors, bits, strict=True)) for bits in np.ndindex(2, 2, 2)]
    levels = {" ".join(f"{f}={v}" for f, v in one.items()): one for one in design}
    times = {
        name: noisy(BASE / 9, 0.5 ** one["mip.strategy.probe"], 0.02, seed=n)
        for n, (name, one) in enumerate(levels.items())
    }
    html = write_report(folder_with(tmp_path, times, levels=levels)).read_text("utf-8")
    lead = re.search(r'class="lead">(.*?)<', html)[1]
    assert lead.startswith("mip.strategy.probe=1 against 0 multiplies the time by 0.5")
    labels = dict(json.loads(re.search(r'"application/json">(.*?)</script>', html)[1])["labels"])
    assert len(set(labels.values())) == 8
    assert list(labels.values())[:4] == [
        "baseline",
        "coeffreduce=1",
        "probe=1",
        "probe=1 coeffreduce=1",
    ]
    few = folder_with(
        tmp_path / "few", {name: own[:3] for name, own in times.items()}, levels=levels
    )
    assert "too few runs to tell any effect" in write_report(few).read_text("utf-8")

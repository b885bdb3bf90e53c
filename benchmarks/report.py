"""How soon a report of 10,000 runs opens in chromium, and `status` answers, beside small ones.

The records and logs are copies of one real run's.
"""

import shutil
import tempfile
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

from analysis import write_report
from benchmarks.scale import fill, real_run, seconds_of

STEPS = {
    "explore": ("#explore > summary", ".mark"),
    "list the runs": ("#all-runs > summary", "#runs td"),
    "show one": ("#runs td", "#run h2"),
}


def in_a_browser(report: Path) -> dict[str, float]:
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        began = time.perf_counter()
        page.goto(report.as_uri())
        page.wait_for_selector(".forest .dot")
        seconds = {"open": time.perf_counter() - began}
        for step, (clicked, shown) in STEPS.items():
            began = time.perf_counter()
            page.locator(clicked).first.click()
            page.locator(shown).first.wait_for()
            seconds[step] = time.perf_counter() - began
        return seconds


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        real = real_run(Path(scratch, "real"))
        [log] = Path(scratch).glob("real/logs/*/*")
        for runs in (500, 10_000):
            folder = Path(scratch, str(runs))
            fill(runs, folder, real)
            for record in folder.glob("runs/*/*"):
                logs = folder / "logs" / record.parent.name
                logs.mkdir(parents=True, exist_ok=True)
                shutil.copy(log, logs / f"{record.stem}.log")
            began = time.perf_counter()
            report = write_report(folder)
            seconds = {"write": time.perf_counter() - began} | in_a_browser(report)
            seconds["status"] = seconds_of("-m", "trackbench", "status", str(folder))
            times = ", ".join(f"{step} {spent:.1f} s" for step, spent in seconds.items())
            print(f"{runs:,} runs, {report.stat().st_size / 1e6:.1f} MB: {times}")


if __name__ == "__main__":
    main()

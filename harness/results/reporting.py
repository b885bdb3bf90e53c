"""What the runs so far say: the one place where the harness calls `analysis`."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from analysis.rendering.formats import frame_as_csv, render, wrapped
from analysis.rendering.table import Table
from analysis.results.runs import COLUMNS, Results, load_results
from trackbench.errors import InputError, ResultsError
from trackbench.files import write_atomically
from trackbench.log import log
from trackbench.records import FAILED
from trackbench.schedule import Schedule
from trackbench.text import counted

if TYPE_CHECKING:
    from analysis.study import Study


_MOST_RUNS_WHEN_STOPPING = 3_000
_MOST_TABLE_COLUMNS = 12
_MOST_LINES = 12


@dataclass(frozen=True)
class Conclusion:
    """What a command prints, and what its function returns."""

    text: str
    failed: int = 0
    runs: pd.DataFrame = field(default_factory=pd.DataFrame)
    verdicts: pd.DataFrame = field(default_factory=pd.DataFrame)


def _write_view(folder: Path) -> Results:
    results = load_results(folder)
    write_atomically(folder / "runs.csv", frame_as_csv(results.runs[COLUMNS]))
    return results


@contextmanager
def views_withdrawn(folder: Path, stop_solving: Callable[[], None]) -> Iterator[None]:
    """Leave no view of an earlier plan behind. If interrupted, write a new one if that is quick."""
    for stale in (folder / "runs.csv", folder / "report.html"):
        stale.unlink(missing_ok=True)
    try:
        yield
    except KeyboardInterrupt:
        stop_solving()
        with suppress(OSError, ResultsError):
            if next(islice(folder.glob("runs/*/*"), _MOST_RUNS_WHEN_STOPPING, None), None) is None:
                _write_view(folder)
        raise


def review(folder: Path, schedule: Schedule) -> Schedule:
    """Show the intervals of this look, and return the schedule of the next."""
    # Imported late: SciPy's statistics would delay the first run by seconds.
    from analysis.statistics.looks import next_look
    from analysis.study import Study

    study = Study.of(load_results(folder))
    last = schedule.last_look
    looked_at = [f for f in study.findings if f.comparison.look == last and f.verdict != "noise"]
    names = [study.label(finding) for finding in looked_at[:_MOST_LINES]]
    undecided = sum(not finding.is_decided for finding in study.findings)
    log.info("Look %-6d %s, %d undecided", last, counted(len(study.results.runs), "run"), undecided)
    for name, finding in zip(names, looked_at, strict=False):
        size = "{:.3f} ({:.3f} to {:.3f})".format(
            finding.estimate.ratio, *finding.estimate.interval
        )
        log.info("  %-*s  %s  %s", max(map(len, names)), name, size, finding.verdict)
    return next_look(schedule, study.findings, study.baseline)


def conclude(folder: Path, *, report: bool) -> Conclusion:
    """Write `runs.csv` and the report, and return what is to be printed."""
    from analysis.study import Study
    from analysis.tables import table8
    from analysis.tables.verdicts import verdict_tables

    try:
        results = _write_view(folder)
        if results.runs.empty:
            return Conclusion("No run fell to this shard, or within this budget.")
        study = Study.of(results)
        is_narrow = len(results.settings) <= _MOST_TABLE_COLUMNS
        tables = table8.tables(study) if is_narrow else verdict_tables(study)
        text = "\n\n".join(filter(None, [_in_short(study), render(tables, "text")]))
        for warning in results.warnings:
            if warning not in results.folders[0].warnings:  # Those were given at the start.
                log.warning("%s", warning)
        if report:
            _write_report(study, folder)
    except ResultsError as error:
        raise InputError(str(error)) from None
    failed = int(results.runs["status"].isin(FAILED).sum())
    return Conclusion(text, failed, results.runs[COLUMNS], study.verdicts())


def _in_short(study: "Study") -> str:
    if len(answers := study.answers()) > _MOST_LINES:
        verdicts = Counter(f.verdict for f in study.findings if not f.comparison.control)
        counts = ", ".join(f"{count:,} {verdict}" for verdict, count in verdicts.most_common())
        answers = [f"Verdicts against {study.baseline} on these instances: {counts}."]
    return "\n".join(map(wrapped, answers))


def _write_report(study: "Study", folder: Path) -> None:
    from analysis.figures.style import save_figures
    from analysis.page.building import build_report

    report = build_report(study)
    write_atomically(folder / "report.html", report.html)
    save_figures(report.drawings, folder / "figures", "svg")
    log.info("Report      %s", folder / "report.html")


def text_table(title: str, header: list[str], rows: list[list[str]], note: str) -> str:
    return render([Table(title, header, [[*row] for row in rows], [note])], "text")

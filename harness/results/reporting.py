"""What the runs so far say: the one place where the harness calls `analysis`."""

import shutil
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
from harness.results.store import Store
from trackbench.errors import InputError, ResultsError
from trackbench.files import write_atomically
from trackbench.log import log
from trackbench.plans import experiment_id, own_folder
from trackbench.records import FAILED
from trackbench.schedule import Schedule
from trackbench.text import counted, shortened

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


def _places(store: Store) -> list[Path]:
    """Where this runner's views go. Having ended last, its experiment is the folder's last."""
    store.save_plan(store.plan)
    return [own_folder(store.folder, experiment_id(store.plan)), store.folder]


def _write_view(store: Store) -> Results:
    results = load_results(store.folder, store.plan)
    table = frame_as_csv(results.runs[COLUMNS])
    for place in _places(store):
        write_atomically(place / "runs.csv", table)
        (place / "report.html").unlink(missing_ok=True)
    return results


@contextmanager
def views_withdrawn(store: Store, stop_solving: Callable[[], None]) -> Iterator[None]:
    """Leave no view of another plan at the top. If interrupted, write one if that is quick."""
    store.withdraw_views()
    try:
        yield
    except KeyboardInterrupt:
        stop_solving()
        with suppress(OSError, ResultsError):
            many = islice(store.folder.glob("runs/*/*"), _MOST_RUNS_WHEN_STOPPING, None)
            if store.plan and next(many, None) is None:
                _write_view(store)
        raise


def review(store: Store, schedule: Schedule) -> Schedule:
    """Show the intervals of this look, and return the schedule of the next."""
    # Imported late: SciPy's statistics would delay the first run by seconds.
    from analysis.statistics.looks import next_look
    from analysis.study import Study

    study = Study.of(load_results(store.folder, store.plan))
    last = schedule.last_look
    looked_at = [f for f in study.findings if f.comparison.look == last and f.verdict != "noise"]
    names = [study.label(finding) for finding in looked_at[:_MOST_LINES]]
    undecided = sum(not finding.is_decided for finding in study.findings)
    log.info("Look %-6d %s, %d undecided", last, counted(len(study.results.runs), "run"), undecided)
    room = shutil.get_terminal_size((200, 0)).columns - 46
    names = [shortened(name, max(room, 12)) for name in names]
    for name, finding in zip(names, looked_at, strict=False):
        size = "{:.3f} ({:.3f} to {:.3f})".format(
            finding.estimate.ratio, *finding.estimate.interval
        )
        log.info("  %-*s  %s  %s", max(map(len, names)), name, size, finding.verdict)
    return next_look(schedule, study.findings, study.baseline)


def conclude(store: Store, *, report: bool) -> Conclusion:
    """Write `runs.csv` and the report, and return what is to be printed."""
    from analysis.study import Study

    try:
        results = _write_view(store)
        if results.runs.empty:
            return Conclusion("No run fell to this shard, or within this budget.")
        study = Study.of(results)
        text = _closing_text(study)
        for warning in results.warnings:
            if warning not in results.folders[0].warnings:  # Those were given at the start.
                log.warning("%s", warning)
        if report:
            _write_report(study, store)
    except ResultsError as error:
        raise InputError(str(error)) from None
    failed = int(results.runs["status"].isin(FAILED).sum())
    return Conclusion(text, failed, results.runs[COLUMNS], study.verdicts())


def _closing_text(study: "Study") -> str:
    from analysis.tables import table8
    from analysis.tables.effects import effects_tables
    from analysis.tables.tuning import parameters_table
    from analysis.tables.verdicts import verdict_tables

    is_narrow = len(study.results.settings) <= _MOST_TABLE_COLUMNS
    tables = effects_tables(study) + (table8.tables(study) if is_narrow else verdict_tables(study))
    parts = ["\n".join(map(wrapped, study.answers()))]
    parts.append(render([table.renamed(study.labels) for table in tables], "text"))
    if tuning := study.results.folders[0].tuning:
        parts.insert(0, render([parameters_table(tuning)], "text"))
    return "\n\n".join(filter(None, parts))


def _write_report(study: "Study", store: Store) -> None:
    from analysis.figures.style import save_figures
    from analysis.page.building import build_report

    report = build_report(study)
    own, top = _places(store)
    for place in (own, top):
        write_atomically(place / "report.html", report.html)
        save_figures(report.drawings, place / "figures", "svg")
    is_alone = len(list(own.parent.iterdir())) == 1
    log.info("Report      %s", (top if is_alone else own) / "report.html")


def text_table(title: str, header: list[str], rows: list[list[str]], note: str) -> str:
    return render([Table(title, header, [[*row] for row in rows], [note])], "text")

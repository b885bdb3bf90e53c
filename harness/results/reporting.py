"""What the runs so far say: the one place where the harness calls `analysis`."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from analysis.rendering.formats import frame_as_csv, render, render_alone, wrapped
from analysis.rendering.table import Table
from analysis.rendering.trades import trades_table
from analysis.results.frames import COLUMNS
from analysis.results.given_frames import public_runs
from analysis.results.runs import Results, load_results
from harness.results.store import REPORT_FILE, RUNS_FILE, Store
from trackbench.errors import InputError, ResultsError
from trackbench.files import write_atomically
from trackbench.installation import command_to_type
from trackbench.log import log
from trackbench.plans import experiment_id, own_folder
from trackbench.records import FAILED
from trackbench.schedule import Schedule
from trackbench.text import counted, printable, shortened

if TYPE_CHECKING:
    from analysis.study import Study


_MOST_RUNS_WHEN_STOPPING = 3_000
_MOST_TABLE_COLUMNS = 12
_MOST_LINES_OF_A_LOOK = 12
_WIDTH_OF_FIGURES = 46
"""What a look's line needs beside the setting's name."""


@dataclass(frozen=True)
class Conclusion:
    """What a command prints, and what its function returns."""

    details: str
    answer: str = ""
    """It is printed after the details, so that it is still on the screen at the end."""
    pointers: str = ""
    """What to do next, and where the report is."""
    failed: int = 0
    runs: pd.DataFrame = field(default_factory=pd.DataFrame)
    verdicts: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def text(self) -> str:
        return "\n\n".join(filter(None, [self.details, self.answer, self.pointers]))


def _places(store: Store) -> list[Path]:
    """Where this runner's views go. Having ended last, its experiment is the folder's last."""
    store.save_plan(store.plan)
    return [own_folder(store.folder, experiment_id(store.plan)), store.folder]


def _write_runs(store: Store, *, keep_report: bool) -> Results:
    results = load_results(store.folder, store.plan)
    table = frame_as_csv(results.runs[COLUMNS])
    for place in _places(store):
        write_atomically(place / RUNS_FILE, table)
        if not keep_report:
            (place / REPORT_FILE).unlink(missing_ok=True)
    return results


@contextmanager
def views_withdrawn(
    store: Store, stop_solving: Callable[[], None], *, keep_report: bool
) -> Iterator[None]:
    """Remove the views that are to be replaced. If interrupted, write runs.csv if it is quick."""
    store.withdraw_views(keep_report=keep_report)
    try:
        yield
    except KeyboardInterrupt:
        stop_solving()
        with suppress(OSError, ResultsError):
            beyond_the_most = islice(store.folder.glob("runs/*/*"), _MOST_RUNS_WHEN_STOPPING, None)
            if store.plan and next(beyond_the_most, None) is None:
                _write_runs(store, keep_report=keep_report)
        raise


def review(store: Store, schedule: Schedule) -> Schedule:
    """Show the intervals of this look, and return the schedule of the next."""
    # Imported late: SciPy's statistics would delay the first run by seconds.
    from analysis.statistics.looks import next_look
    from analysis.study import Study

    study = Study.of(load_results(store.folder, store.plan))
    look = schedule.last_look
    undecided = [finding for finding in study.findings if not finding.is_decided]
    runs = counted(len(study.results.runs), "run")
    log.info("Look %-6d %s, %d undecided", look, runs, len(undecided))

    shown = [finding for finding in study.rivals if finding.comparison.look == look]
    shown = shown[:_MOST_LINES_OF_A_LOOK]
    widest = max(shutil.get_terminal_size((200, 0)).columns - _WIDTH_OF_FIGURES, 12)
    names = [shortened(study.label(finding), widest) for finding in shown]
    for name, finding in zip(names, shown, strict=True):
        low, high = finding.estimate.interval
        size = f"{finding.estimate.ratio:.3f} ({low:.3f} to {high:.3f})"
        log.info("  %-*s  %s  %s", max(map(len, names)), name, size, finding.verdict)
    return next_look(schedule, study.findings, study.baseline)


def conclude(store: Store, *, report: bool) -> Conclusion:
    """Write `runs.csv` and the report, and return what is to be printed."""
    from analysis.study import Study
    from analysis.tables.advice import advice

    try:
        results = _write_runs(store, keep_report=not report)
        if results.runs.empty:
            return Conclusion("No run fell to this shard, or within this budget.")
        study = Study.of(results)
        details = _closing_tables(study)
        for warning in results.warnings:
            if warning not in results.folders[0].warnings:  # Those were given at the start.
                log.warning("%s", warning)
        where = str(_write_report(study, store)) if report else _without_report(store)
    except ResultsError as error:
        raise InputError(str(error)) from None
    failed = int(results.runs["status"].isin(FAILED).sum())
    answers = study.answers() or [study.why_no_verdict]
    closing = advice(study, command_to_type)
    return Conclusion(
        details=details,
        answer="\n".join(map(wrapped, [*answers, *closing])),
        pointers=f"Next: {printable(_next_step(study, store, failed))}\nReport: {printable(where)}",
        failed=failed,
        runs=public_runs(results),
        verdicts=study.verdicts(),
    )


def _closing_tables(study: "Study") -> str:
    from analysis.tables import table8
    from analysis.tables.effects import effects_tables
    from analysis.tables.tuning import parameters_table
    from analysis.tables.verdicts import verdict_tables

    is_narrow = len(study.results.settings) <= _MOST_TABLE_COLUMNS
    tables = effects_tables(study) + (table8.tables(study) if is_narrow else verdict_tables(study))
    tables = [table.renamed(study.labels) for table in tables]
    if tuning := study.results.folders[0].tuning:
        tables.insert(0, parameters_table(tuning))
    return render(tables, "text")


def _next_step(study: "Study", store: Store, failed: int) -> str:
    from analysis.statistics.wording import how_to_settle

    if failed:
        causes = store.folder / RUNS_FILE
        return (
            f"{counted(failed, 'run')} failed. See why in {causes}. The same command tries again."
        )
    undecided = [finding for finding in study.findings if not finding.is_decided]
    if undecided and not (study.has_factors and study.effects):
        return how_to_settle(undecided[0])
    if any(window.turnover is not None or window.shrinkage for window in study.results.windows):
        command = command_to_type("portfolios", store.folder)
        return f"For the tracking error out of sample, run {command}"
    command = command_to_type("table8", store.folder, "--format", "latex")
    return f"For the tables of a paper, run {command}"


def _without_report(store: Store) -> str:
    command = command_to_type("report", store.folder)
    if (store.folder / REPORT_FILE).exists():
        return (
            f"{store.folder / REPORT_FILE} is from an earlier command. To renew it, run {command}"
        )
    return f"None was asked for. To write one, run {command}"


def _write_report(study: "Study", store: Store) -> Path:
    """Return the path at which it stays, even when another experiment is run in the folder."""
    from analysis.figures.style import save_figures
    from analysis.page.building import build_report

    report = build_report(study)
    own, top = _places(store)
    for place in (own, top):
        write_atomically(place / REPORT_FILE, report.html)
        save_figures(report.drawings, place / "figures", "svg")
    is_alone = len(list(own.parent.iterdir())) == 1
    return (top if is_alone else own) / REPORT_FILE


def text_table(title: str, header: list[str], rows: list[list[str]], note: str) -> str:
    return render([Table(title, header, [[*row] for row in rows], [note])], "text")


def trades_as_text(trades: pd.DataFrame, style: str) -> str:
    return render_alone(trades_table(trades), style)

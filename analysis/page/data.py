"""What the page's script draws from: every run's figures, and as many runs' details as fit."""

import gzip
import json
import math
import shlex
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import TypedDict

import numpy as np
import pandas as pd

from analysis.figures.scene import Scene
from analysis.options import Measure
from analysis.rendering.formats import frame_as_csv
from analysis.results.elsewhere.results import ForeignResults
from analysis.results.folder import InstanceFacts
from analysis.results.frames import COLUMNS
from analysis.results.logs import log_facts, read_log
from analysis.statistics.charges import BLOCK, instance_means, mostly_finished
from analysis.study import Study
from analysis.tables.logs import FORMATS, figures_of
from analysis.tracking.holdings import portfolio_of
from trackbench.arrays import Floats
from trackbench.keywords import Metric
from trackbench.records import FAILED, read_record

Scalar = str | int | float | None

MOST_RUNS = 20_000
MOST_DETAILS = 2_000
_LOG_ENDS = 4_000
"""Of a long log, so many characters are kept at each end."""
_MOST_POINTS = 300
_EXPLORED: tuple[Measure, ...] = ("time", "ticks", "nodes")
_LISTED = [
    "instance",
    "setting",
    "replicate",
    "machine",
    "status",
    "total_time",
    "ticks",
    "nodes",
    "objective",
    "bound",
    "gap",
    "cpu_time",
    "prepare_time",
    "peak_memory",
    "cause",
    "run_id",
]

# The script reads the next three. Users' names are never keys, since "__proto__" would not do.


class Means(TypedDict):
    """Each instance's cost under each setting, as the tables charge it."""

    machine: str
    instances: list[str]
    settings: list[str]
    finished: list[list[bool]]
    """By setting, and then by instance."""
    costs: dict[Measure, list[list[Scalar]]]


class Content(TypedDict):
    baseline: str
    labels: list[tuple[str, str]]
    metric: Metric
    columns: list[str]
    runs: list[list[Scalar]]
    means: Means | None
    logFigures: list[str]
    repeat: str | None
    """The command that solves a run again. None for runs from elsewhere."""


class Details(TypedDict):
    trace: list[list[Scalar]]
    parameters: list[tuple[str, str]]
    day: str | None
    holdings: list[tuple[str, Scalar]]
    logFigures: list[float | None]
    cuts: list[tuple[str, int]]
    log: str


@dataclass(frozen=True)
class PageData:
    content: Content
    details: bytes
    """By run id, as gzipped JSON. The page unpacks it at the first click."""
    csv: bytes
    """The gzipped runs.csv of the runs that are listed."""
    left_out: list[str]


def page_data(study: Study) -> PageData:
    ranked = _most_telling_first(study.results.runs)
    listed = ranked.head(MOST_RUNS).sort_index()
    detailed = ranked.dropna(subset="path").head(MOST_DETAILS)
    is_foreign = isinstance(study.results, ForeignResults)
    repeat = shlex.join(["trackbench", "repeat", str(study.results.folders[0].path)])
    content = Content(
        baseline=study.baseline,
        labels=list(study.labels.items()),
        metric=study.options.metric,
        columns=_LISTED,
        runs=[_scalars(row) for row in listed[_LISTED].itertuples(index=False)],
        means=None if study.complete.empty else _means(Scene.of(study)),
        logFigures=list(FORMATS),
        repeat=None if is_foreign else repeat,
    )
    details = {
        run["run_id"]: _details(study.results.instances[run["instance"]], run)
        for _, run in detailed.iterrows()
    }
    left_out = []
    if len(listed) < len(ranked):
        rest = "" if is_foreign else "; runs.csv has all"
        left_out.append(f"{MOST_RUNS:,} of the {len(ranked):,} runs are listed{rest}.")
    if len(detailed) < ranked["path"].count():
        left_out.append(
            f"Traces, parameters, holdings and logs are here for {MOST_DETAILS:,} runs: failed "
            "runs first, then the instances and replicates on which the settings differ most. "
            "The folder has them all. Verdicts and tables cover every run."
        )
    csv = frame_as_csv(listed[COLUMNS])
    return PageData(content, _packed(json.dumps(details)), _packed(csv), left_out)


def _packed(text: str) -> bytes:
    return gzip.compress(text.encode(errors="replace"), compresslevel=6, mtime=0)


def _most_telling_first(runs: pd.DataFrame) -> pd.DataFrame:
    """A block stays together, so that a run's partner is there too."""
    blocks = [runs[column] for column in BLOCK]
    log_times = (runs["total_time"] + 0.1).transform(np.log).groupby(blocks)
    ranked = runs.assign(
        has_failure=runs["status"].isin(FAILED).groupby(blocks).transform("any"),
        spread=(log_times.transform("max") - log_times.transform("min")).fillna(0),
    )
    return ranked.sort_values(["has_failure", "spread"], ascending=False, kind="stable")


def _scalars(cells: Iterable[str | float | None]) -> list[Scalar]:
    return list(map(_scalar, cells))


def _scalar(cell: str | float | None) -> Scalar:
    """JSON has no NaN, and seven digits are more than the page shows."""
    if isinstance(cell, str):
        return cell
    if pd.isna(cell) or not math.isfinite(cell):
        return None
    return float(f"{cell:.7g}") if isinstance(cell, float) else int(cell)


def _means(scene: Scene) -> Means:
    instances = list(scene.runs["instance"].unique())
    finished = mostly_finished(scene.runs).loc[instances]
    costs = {}
    for measure in _EXPLORED:
        means = instance_means(scene.runs, measure, scene.study.options.shift(measure))
        costs[measure] = [_scalars(means[setting]) for setting in scene.settings]
    return Means(
        machine=scene.machine,
        instances=instances,
        settings=scene.settings,
        finished=[finished[setting].tolist() for setting in scene.settings],
        costs=costs,
    )


def _details(instance: InstanceFacts, run: pd.Series) -> Details:
    record = run["path"]
    log = read_log(record)
    facts = log_facts(run["solver"], log)
    day = None
    weights: dict[str, float] = {}
    if instance.tracking and run["verified"]:
        with suppress(FileNotFoundError):  # A folder may be shared without its returns.
            day, weights = portfolio_of(instance, record)
    return Details(
        trace=[_scalars(point) for point in _thinned(run["trace"]).tolist()],
        parameters=[(name, str(value)) for name, value in read_record(record).parameters.items()],
        day=day,
        holdings=[(ticker, _scalar(weight)) for ticker, weight in weights.items()],
        logFigures=figures_of(facts),
        cuts=list((facts.cuts or {}).items()),
        log=_ends_of(log, run["run_id"]),
    )


def _thinned(trace: Floats) -> Floats:
    kept = np.linspace(0, len(trace) - 1, min(len(trace), _MOST_POINTS))
    return trace.take(kept.round().astype(int), axis=0)


def _ends_of(log: str, run_id: str) -> str:
    between = len(log) - 2 * _LOG_ENDS
    if between <= 0:
        return log
    remark = f"[... {between:,} characters more are in logs/{run_id[:2]}/{run_id}.log]"
    return f"{log[:_LOG_ENDS]}\n{remark}\n{log[-_LOG_ENDS:]}"

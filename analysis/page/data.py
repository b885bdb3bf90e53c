"""What the page's script draws from: every run's figures, and as many runs' details as fit."""

import gzip
import json
import math
import shlex
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from analysis.figures.comparison import shown_settings
from analysis.results.logs import log_facts, read_log
from analysis.statistics.charges import BLOCK, instance_means, mostly_finished
from analysis.study import Study
from analysis.tables.logs import FORMATS, figures_of
from analysis.tracking.holdings import portfolio_of
from trackbench.records import FAILED, read_record

MOST_RUNS = 20_000
MOST_DETAILS = 2_000
_LOG_ENDS = 4_000
_MOST_POINTS = 300
_COLUMNS = [
    *("instance", "setting", "replicate", "machine", "status", "total_time", "ticks", "nodes"),
    *("objective", "bound", "gap", "cpu_time", "prepare_time", "peak_memory", "cause", "run_id"),
]


@dataclass(frozen=True)
class PageData:
    content: dict[str, Any]
    details: bytes
    """By run id, as gzipped JSON, which the page unpacks at the first click."""
    left_out: list[str]


def page_data(study: Study) -> PageData:
    every = study.results.runs
    ranked = _most_telling_first(study)
    runs, detailed = ranked.head(MOST_RUNS).sort_index(), ranked.head(MOST_DETAILS)
    details = {run.run_id: _details(study, run) for run in detailed.itertuples()}
    content = {
        "baseline": study.baseline,
        "labels": list(study.labels.items()),
        "metric": study.options.metric,
        "columns": _COLUMNS,
        "runs": [[*map(_plain, row)] for row in runs[_COLUMNS].itertuples(index=False)],
        "means": _means(study),
        "logFigures": list(FORMATS),
        "repeat": shlex.join(["trackbench", "repeat", str(study.results.folders[0].path)]),
    }
    first = "failed runs first, then the instances and replicates on which the settings differ most"
    left_out = []
    if len(runs) < len(every):
        left_out.append(f"{MOST_RUNS:,} of the {len(every):,} runs are listed; runs.csv has all.")
    if len(detailed) < len(every):
        left_out.append(
            f"Traces, parameters, holdings and logs are here for {MOST_DETAILS:,} runs: {first}. "
            "The folder has them all. Verdicts and tables cover every run."
        )
    return PageData(content, gzip.compress(json.dumps(details).encode(), 6, mtime=0), left_out)


def _most_telling_first(study: Study) -> pd.DataFrame:
    """A block stays together, so that a run's partner is there too."""
    runs = study.results.runs
    blocks = [runs[column] for column in BLOCK]
    logs = np.log(runs["total_time"] + 0.1).groupby(blocks)
    spread = (logs.transform("max") - logs.transform("min")).fillna(0)
    has_failed = runs["status"].isin(FAILED).groupby(blocks).transform("any")
    return runs.loc[(-spread - 1e3 * has_failed).sort_values(kind="stable").index]


def _plain(value: Any) -> Any:
    if isinstance(value, str):
        return value
    if pd.isna(value) or not math.isfinite(value):
        return None
    return float(f"{value:.7g}") if isinstance(value, float) else int(value)


def _means(study: Study) -> dict[str, Any] | None:
    """Each instance's cost under each setting, as the tables charge it, on the busiest machine."""
    if study.complete.empty:
        return None
    machine, settings = study.busiest_machine, shown_settings(study)
    runs = study.complete[study.complete["machine"] == machine]
    finished = mostly_finished(runs)
    means = {m: instance_means(runs, m, study.options.shift(m)) for m in ("time", "ticks", "nodes")}
    instances = means["time"].index
    return {
        "machine": machine,
        "instances": list(instances),
        "settings": settings,
        "finished": [finished.loc[instances, name].tolist() for name in settings],
        "costs": {m: [[*map(_plain, own[name])] for name in settings] for m, own in means.items()},
    }


def _details(study: Study, run: Any) -> dict[str, Any]:
    log, instance = read_log(run.path), study.results.instances[run.instance]
    facts = log_facts(run.solver, log)
    if (cut := len(log) - 2 * _LOG_ENDS) > 0:
        middle = f"[... {cut:,} characters more are in logs/{run.run_id[:2]}/{run.run_id}.log]"
        log = f"{log[:_LOG_ENDS]}\n{middle}\n{log[-_LOG_ENDS:]}"
    kept = np.linspace(0, len(run.trace) - 1, min(len(run.trace), _MOST_POINTS)).round().astype(int)
    try:
        portfolio = portfolio_of(instance, run.path) if instance.tracking and run.verified else None
    except FileNotFoundError:  # A folder may be shared without its returns.
        portfolio = None
    return {
        "trace": [[*map(_plain, point)] for point in run.trace[kept].tolist()],
        "parameters": [[name, str(v)] for name, v in read_record(run.path).parameters.items()],
        "day": portfolio and portfolio[0],
        "holdings": [[name, _plain(w)] for name, w in portfolio[1].items()] if portfolio else [],
        "logFigures": figures_of(facts),
        "cuts": list((facts.cuts or {}).items()),
        "log": log,
    }

"""Proving the optima of a folder's models, for `--optima reference`."""

import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from joblib import delayed

from instances.folder.details import ModelDetails, all_details, describe_folder
from instances.folder.parallel import in_parallel
from instances.market import Market
from instances.problem import Problem
from trackbench.errors import missing_extra
from trackbench.log import log
from trackbench.optima import PROOF_GAP, PROOF_SECONDS, Optimum, proved_problems, save_optimum
from trackbench.text import counted, listed


def prove_models(market: Market, models: Sequence[ModelDetails], folder: Path) -> None:
    proved = proved_problems(folder)
    due = {model.content: model for model in models if model.content not in proved}
    if due:
        exact_search().compile_search()
        log.info("Proving the optima of %s", counted(len(due), "instance"))
        problems = {key: Problem.of(market.index, market.assets, m) for key, m in due.items()}
        in_parallel([delayed(_prove)(*pair, folder) for pair in problems.items()], None)
    proved = proved_problems(folder)
    if lacking := [model.instance for key, model in due.items() if key not in proved]:
        log.warning("Not proved within %g s: %s.", PROOF_SECONDS, listed(lacking))
    describe_folder(folder, all_details(folder))


def exact_search() -> Any:
    try:
        from instances.search.exact import search
    except ImportError as error:
        raise missing_extra("--optima reference", "reference", error) from None
    return search


def _prove(content: str, problem: Problem, folder: Path) -> None:
    exact_search().compile_search()
    search, end = exact_search().ExactSearch(problem, PROOF_GAP), time.monotonic() + PROOF_SECONDS
    while not search.is_over and time.monotonic() < end:
        search.take_turn()
    if search.objective is not None:
        kind: Any = "optimal" if search.is_proved else "best"
        save_optimum(folder, content, Optimum(kind, search.objective, "reference"))
    elif search.is_proved:
        save_optimum(folder, content, Optimum("infeasible", None, "reference"))

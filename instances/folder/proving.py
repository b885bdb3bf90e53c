"""Proving the optima of a folder's models, for `--optima reference`."""

from collections.abc import Sequence
from pathlib import Path
from types import ModuleType

from joblib import delayed

from instances.folder.details import ModelDetails, all_details, describe_folder
from instances.folder.parallel import in_parallel
from instances.market import Market
from instances.portfolio import broken_rules
from instances.problem import Problem
from instances.search.exact import VERSION
from trackbench.installation import missing_extra
from trackbench.log import log
from trackbench.optima import (
    PROOF_GAP,
    PROOF_SECONDS,
    Kind,
    Optimum,
    proved_problems,
    save_optimum,
    unconfirmed_problems,
)
from trackbench.text import counted


def prove_models(market: Market, models: Sequence[ModelDetails], folder: Path) -> None:
    proved = proved_problems(folder)
    due = {model.content: model for model in models if model.content not in proved}
    if due:
        exact_search().compile_search()
        log.info("Proving the optima of %s", counted(len(due), "instance"))
        tasks = [
            delayed(_prove)(
                content, Problem.of(market.index, market.assets, model.tracking), folder
            )
            for content, model in due.items()
        ]
        causes = in_parallel(tasks, jobs=None)
        for model, cause in zip(due.values(), causes, strict=True):
            if cause:
                log.warning("The optimum of %s is not proved: %s.", model.instance, cause)
    describe_folder(folder, all_details(folder))


def warn_of_unconfirmed(folder: Path) -> None:
    if unconfirmed := unconfirmed_problems(folder):
        log.warning(
            "%s: the optimum of %s is unconfirmed, as release 0.2.0 proved it, so optima.solu "
            "gives it as =best=. --optima reference proves it again.",
            folder,
            counted(len(unconfirmed), "instance"),
        )


def exact_search() -> ModuleType:
    """The module, which needs an extra."""
    try:
        from instances.search.exact import search
    except ImportError as error:
        raise missing_extra("--optima reference", "reference", error) from None
    return search


def _prove(content: str, problem: Problem, folder: Path) -> str | None:
    """Store what was found, if it passes the check. Return why it is no proof, if it is none."""
    exact_search().compile_search()
    search = exact_search().ExactSearch(problem, PROOF_GAP)
    search.run(PROOF_SECONDS)
    if search.objective is not None:
        if faults := broken_rules(problem, search.weights):
            return f"its portfolio failed the check ({'; '.join(faults)})"
        kind: Kind = "optimal" if search.is_proved else "best"
        objective = problem.objective(search.weights)
        save_optimum(folder, content, Optimum(kind, objective, "reference", VERSION))
    elif search.is_proved:
        save_optimum(folder, content, Optimum("infeasible", None, "reference", VERSION))
    if search.is_proved:
        return None
    if search.is_over:
        return "rounding errors leave it in doubt"
    return f"it takes more than {PROOF_SECONDS:g} s"

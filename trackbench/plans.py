"""The experiments that a results folder remembers. Its own plan.json is that of the last."""

import json
import re
from pathlib import Path
from typing import Any, Literal, NotRequired, TypedDict

from trackbench.activity import activities_in_words
from trackbench.hashing import fingerprint
from trackbench.log import log
from trackbench.records import Value
from trackbench.text import listed

NEWEST_FORMAT = 2
PLAN_FILE = "plan.json"

Reader = Literal["both", "cplex", "highs"]
"""Whose reading of a model from elsewhere is solved."""

JsonObject = dict[str, Any]
"""What a user has written, or a file holds, before it is checked."""


class StoredModel(TypedDict):
    key: str
    file: str
    sha256: str
    lazy_rows: list[str]
    start: dict[str, float]
    prepared: bool


class StoredInstance(TypedDict):
    name: str
    content: str
    models: dict[str, StoredModel]
    """By formulation."""
    tracking: JsonObject | None
    """The fields of a `Tracking`."""
    reader: NotRequired[Reader | None]


class StoredLimits(TypedDict):
    time: float | None
    ticks: float | None
    gap: float
    threads: int


class StoredCode(TypedDict):
    written: str
    files: list[str]
    digest: str


class StoredSetting(TypedDict):
    name: str
    key: str
    solver: str
    solver_version: str
    formulation: str
    parameters: dict[str, Value]
    limits: StoredLimits
    control: bool
    levels: dict[str, Value]
    code: NotRequired[StoredCode]


class StoredSchedule(TypedDict):
    replicates: dict[str, dict[str, int]]
    looks: dict[str, dict[str, int]]


class StoredPlan(TypedDict, total=False):
    """The content of plan.json. Release 0.1.0 wrote only some of these keys."""

    format: int
    name: str
    trackbench: str
    command: str | None
    first_run: float
    experiment: JsonObject
    """As an experiment file would have it, with the flags folded in."""
    settings: list[StoredSetting]
    instances: list[StoredInstance]
    replicates: int
    schedule: StoredSchedule | None
    jobs: int | None
    warnings: list[str]
    only_confirmed_optima: bool
    tuning: JsonObject | None
    """The fields of a `Tuning`."""


def format_of(plan: StoredPlan) -> int:
    """Return the oldest format that holds the plan, so that older releases read all that they can.

    Those that know only format 1 would judge a user's heuristic by a bound that it never gave, and
    would check a fund's portfolio against the paper's model.
    """
    has_function = any("code" in setting for setting in plan["settings"])
    has_fund = any("turnover" in (instance["tracking"] or {}) for instance in plan["instances"])
    return 2 if has_function or has_fund else 1


def read_plan(folder: Path, fault: type[ValueError]) -> StoredPlan | None:
    """None where the plan is missing or damaged. A newer format is refused, with `fault`."""
    try:
        plan: StoredPlan = json.loads((folder / PLAN_FILE).read_bytes())
        if plan["format"] <= NEWEST_FORMAT:
            experiment_id(plan)  # It raises if the plan lacks what names it.
            return plan
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return None
    raise fault(
        f"{folder}: is a results folder of format {plan['format']}, and this trackbench "
        f"knows formats up to {NEWEST_FORMAT}. Upgrade trackbench."
    )


def experiment_id(plan: StoredPlan) -> str:
    """The same for every machine and shard, and for every look of `--replicates auto`."""
    key = fingerprint(
        plan["name"],
        [(instance["name"], instance["content"]) for instance in plan["instances"]],
        [(setting["name"], setting["key"], setting["formulation"]) for setting in plan["settings"]],
        "auto" if plan.get("schedule") else plan["replicates"],
        plan["experiment"].get("metric", "time"),
    )
    return re.sub(r"[^\w-]", "_", plan["name"], flags=re.ASCII)[:40] + "-" + key[:8]


def own_folder(folder: Path, own_id: str) -> Path:
    """Where an experiment's plan and views stay when another is run."""
    return folder / "experiments" / own_id


def stored_plans(folder: Path, fault: type[ValueError]) -> dict[str, StoredPlan]:
    """Oldest first. The first of a name goes by it, and the others by their ids."""
    own_folders = sorted(path.parent for path in folder.glob(f"experiments/*/{PLAN_FILE}"))
    plans = {}
    for place in [*own_folders, folder]:
        if plan := read_plan(place, fault):
            plans[experiment_id(plan)] = plan
        elif (place / PLAN_FILE).exists():
            log.warning("%s is damaged; its command writes it again.", place / PLAN_FILE)
    named: dict[str, StoredPlan] = {}
    for own_id, plan in sorted(plans.items(), key=lambda item: item[1].get("first_run", 0)):
        named[own_id if plan["name"] in named else plan["name"]] = plan
    return named


def choose_plan(folder: Path, name: str | None, fault: type[ValueError]) -> StoredPlan:
    """Return the named experiment's plan, or else the last one's."""
    if name is not None and (plans := stored_plans(folder, fault)):
        by_id = {experiment_id(plan): plan for plan in plans.values()}
        if name not in plans | by_id:
            raise fault(f"{folder}: has no experiment {name!r}. It has: {listed(plans, 20)}.")
        if later := [other for other, plan in plans.items() if plan["name"] == name != other]:
            log.warning("%s: %r is the first of that name. Later: %s.", folder, name, listed(later))
        return (plans | by_id)[name]
    if last := read_plan(folder, fault):
        return last
    if (folder / PLAN_FILE).exists():
        raise damaged_plan(folder, fault)
    if sentences := activities_in_words(folder):
        raise fault(f"{folder}: has no runs yet. {' '.join(sentences)}")
    if any(folder.glob("returns-*.csv")):
        raise fault(f"{folder}: is for generated models. trackbench run --instances solves them.")
    if folder.exists():
        raise fault(f"{folder}: is not a results folder (it has no {PLAN_FILE}).")
    raise fault(f"{folder}: no such folder.")


def damaged_plan(
    folder: Path, fault: type[ValueError], cause: Exception | None = None
) -> ValueError:
    detail = f" ({cause!r})" if cause else ""
    return fault(
        f"{folder / PLAN_FILE}: is damaged{detail}. The runs are safe: repeat the command that "
        "made the folder, and it is written again."
    )

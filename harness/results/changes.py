"""Saying why runs that a folder holds are of no use to the experiment that is about to run."""

from collections.abc import Iterator

from harness.job import Instance, Setting
from harness.plan import Plan
from harness.results.store import Store
from trackbench.errors import InputError
from trackbench.log import log
from trackbench.plans import StoredPlan, stored_plans
from trackbench.text import as_flag, listed

_OPTIONS = (
    "in_sample",
    "step",
    "min_weight",
    "max_weight",
    "turnover",
    "drift",
    "shrinkage",
    "factors",
    "band",
)


def say_why_runs_are_not_reused(store: Store, plan: Plan, is_new_machine: bool) -> None:
    earlier = stored_plans(store.folder, InputError).values()
    namesakes = [stored for stored in earlier if stored["name"] == plan.name]
    try:
        changes = _changes_since_the_last(namesakes, plan)
    except (KeyError, TypeError, AttributeError):  # The plan is damaged, and is written again.
        return
    if changes:
        log.info(
            "Changed     since the last %s in %s: %s. So the runs concerned are made again. The "
            "earlier ones stay, and `trackbench status` lists both experiments.",
            plan.name,
            store.folder,
            listed(changes, 4),
        )
    if namesakes and is_new_machine:
        log.info(
            "Changed     the runs in %s were made on another machine, or under another --machine "
            "label. Times do not carry over, so they are made again here.",
            store.folder,
        )


def _changes_since_the_last(namesakes: list[StoredPlan], plan: Plan) -> list[str]:
    """There are none if an earlier plan has its very runs, or if it only adds to the last."""
    names = {instance.name for instance in plan.instances}
    overlapping = []
    for stored in namesakes:
        old_names = {instance["name"] for instance in stored["instances"]}
        if names <= old_names and not any(_changes(stored, plan)):
            return []
        if names & old_names:
            overlapping.append(stored)
    if not namesakes:
        return []
    last = (overlapping or namesakes)[-1]
    return list(dict.fromkeys(_changes(last, plan)))


def _changes(stored: StoredPlan, plan: Plan) -> Iterator[str]:
    old_instances = {one["name"]: Instance.from_json(one) for one in stored["instances"]}
    for instance in plan.instances:
        old = old_instances.get(instance.name)
        if old and old.content != instance.content:
            yield _change_of_instance(old, instance)
    old_markets = {one.tracking.returns for one in old_instances.values() if one.tracking}
    new_markets = {one.tracking.returns for one in plan.instances if one.tracking}
    has_namesakes = any(instance.name in old_instances for instance in plan.instances)
    if not has_namesakes and old_markets and new_markets and old_markets != new_markets:
        yield "the prices are others"

    old_settings = {one["name"]: Setting.from_json(one) for one in stored["settings"]}
    for setting in plan.settings:
        if setting.name in old_settings:
            yield from _changes_of_setting(old_settings[setting.name], setting)


def _change_of_instance(old: Instance, new: Instance) -> str:
    if old.tracking is None or new.tracking is None:
        return f"the model {new.name} is another"
    if old.tracking.returns != new.tracking.returns:
        return "the prices, or the choice of stocks, are not the same"
    for name in _OPTIONS:
        before = getattr(old.tracking, name)
        now = getattr(new.tracking, name)
        if before != now:
            is_shared = name != "band"  # The tightest band differs from window to window.
            return f"{as_flag(name)} was {before} and is {now}" if is_shared else "the band differs"
    if old.tracking.positions == new.tracking.positions:
        return "the holdings are others"
    return "the windows have other stocks"


def _changes_of_setting(old: Setting, new: Setting) -> Iterator[str]:
    if (old.solver, old.solver_version) != (new.solver, new.solver_version):
        before = f"{old.solver} {old.solver_version}"
        yield f"the solver was {before} and is {new.solver} {new.solver_version}"
    if old.limits != new.limits:
        yield f"the limits were ({old.limits.in_words()}) and are ({new.limits.in_words()})"
    if old.parameters != new.parameters:
        yield f"{new.name} has other parameters"
    if old.formulation != new.formulation:
        yield f"the formulation was {old.formulation} and is {new.formulation}"

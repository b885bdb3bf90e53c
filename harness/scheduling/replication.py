"""How many replicates are made: a fixed number, or more and more until the verdicts are decided."""

import math
import time
from contextlib import suppress

from pydantic import TypeAdapter

from harness.experiment.settings import setting_warnings
from harness.plan import MOST_RUNS, Plan
from harness.results.reporting import review
from harness.scheduling.batches import Deadline
from harness.scheduling.runner import Runner
from trackbench.files import write_atomically
from trackbench.hashing import fingerprint
from trackbench.log import log
from trackbench.schedule import USUAL_LOOKS, Schedule
from trackbench.text import duration

_STORED = TypeAdapter(tuple[Schedule, float])


def complete(runner: Runner, plan: Plan) -> None:
    for warning in setting_warnings(plan.settings, plan.instances):
        log.warning("%s", warning)
    if plan.schedule:
        _until_decided(runner, plan, plan.schedule)
    else:
        runner.record(plan)
        runner.solve_missing(plan.blocks(runner.experiment.flags.shard))


def _until_decided(runner: Runner, plan: Plan, first: Schedule) -> None:
    budget = runner.experiment.flags.budget
    progress = _Progress(runner, plan)
    if progress.judged.looks:
        log.info("Resuming after look %d and %.0f s.", progress.judged.last_look, progress.spent())
    wanted = progress.judged if progress.judged.looks else first
    # Failed runs are tried again once a command, as with a fixed number, and not once a look.
    made = Schedule({}, {})
    try:
        while True:
            is_new_look = wanted != progress.judged
            deadline = Deadline(budget - progress.spent() if budget and is_new_look else math.inf)
            current = plan.following(wanted)
            runner.record(current)
            runner.solve_missing(current.blocks_since(made), deadline)
            if deadline.refused and not made.looks:
                log.warning("The budget ended before the first look. A larger --budget goes on.")
                return
            made = _reached(wanted, made, deadline.refused, plan)
            progress.judged = made
            runner.record(plan.following(made))
            progress.save()

            wanted = review(runner.store, made)
            if reason := _reason_to_stop(made, wanted, budget, progress.spent()):
                log.info("%s", reason)
                return
    finally:
        with suppress(OSError):
            progress.save()


def _reason_to_stop(made: Schedule, wanted: Schedule, budget: float | None, spent: float) -> str:
    if wanted == made:
        return "Nothing is left to decide."
    if budget and spent >= budget:
        return f"The budget of {duration(budget)} is spent. A larger --budget goes on from here."
    if not budget and made.last_look >= USUAL_LOOKS:
        return f"Stopped after {made.last_look} looks. --budget SECONDS goes on from here."
    if sum(sum(counts.values()) for counts in wanted.replicates.values()) > MOST_RUNS:
        return f"Another look would pass the limit of {MOST_RUNS:,} runs."
    return ""


def _reached(wanted: Schedule, earlier: Schedule, refused: dict[str, int], plan: Plan) -> Schedule:
    """A look that the budget cut short is a smaller look; one that it forestalled is none."""
    if not refused:
        return wanted
    reached = earlier
    baseline = plan.settings[0].name
    for k in dict.fromkeys(instance.k for instance in plan.instances):
        names = [instance.name for instance in plan.instances if instance.k == k]
        counts = {name: refused.get(name, wanted.count(baseline, name)) for name in names}
        if any(count > earlier.count(baseline, name) for name, count in counts.items()):
            undecided = [
                name for name in wanted.looks if wanted.look(name, k) > earlier.look(name, k)
            ]
            reached = reached.extended(k, undecided, counts)
    return reached


class _Progress:
    """The looks taken and the seconds spent, kept between commands."""

    def __init__(self, runner: Runner, plan: Plan) -> None:
        key = fingerprint(
            [(instance.name, instance.content) for instance in plan.instances],
            [(setting.name, setting.key, setting.formulation) for setting in plan.settings],
            runner.experiment.metric,
            runner.pool.machine.id if runner.pool.machine else None,
        )
        self._file = runner.store.folder / "replication" / f"{key}.json"
        self.judged = Schedule({}, {})
        self._began = time.monotonic()
        try:
            self.judged, spent_before = _STORED.validate_json(self._file.read_bytes())
            self._began -= spent_before
        except FileNotFoundError:
            pass
        except ValueError:
            log.warning("%s is damaged; the looks start again, from the stored runs.", self._file)

    def spent(self) -> float:
        return time.monotonic() - self._began

    def save(self) -> None:
        write_atomically(self._file, _STORED.dump_json((self.judged, self.spent())))

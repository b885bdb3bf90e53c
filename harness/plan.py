"""The runs of an experiment, in the order in which they are made."""

import random
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

from harness.job import Instance, Job, Setting
from trackbench.errors import InputError
from trackbench.plans import StoredPlan, StoredSchedule
from trackbench.schedule import Schedule, first_passes
from trackbench.text import counted

MOST_RUNS = 1_000_000


def describe_size(instances: int, settings: int, replicates: int) -> str:
    return (
        f"{counted(instances, 'instance')} x {counted(settings, 'setting')} x "
        f"{counted(replicates, 'replicate')} = {counted(instances * settings * replicates, 'run')}"
    )


def refuse_too_many(instances: int, settings: int, replicates: int, place: str) -> None:
    if instances * settings * replicates > MOST_RUNS:
        raise InputError(
            f"{place}: {describe_size(instances, settings, replicates)}, "
            f"beyond the limit of {MOST_RUNS:,}."
        )


@dataclass(frozen=True)
class Plan:
    name: str
    instances: list[Instance]
    settings: list[Setting]
    replicates: int
    """Under a schedule, the most that any instance has."""
    schedule: Schedule | None = None

    def following(self, schedule: Schedule) -> Self:
        most = max(max(counts.values()) for counts in schedule.replicates.values())
        return replace(self, replicates=most, schedule=schedule)

    def blocks(self, shard: tuple[int, int] | None = None) -> list[list[Job]]:
        """All settings of one instance and replicate make a block, which stays on one machine.

        Blocks are shuffled, and so is each within itself. No setting always goes first, yet the
        runs of a pair are close in time, and a folder that is still filling has complete pairs.
        """
        if self.schedule:
            return self.blocks_since(Schedule({}, {}))
        blocks = [
            (instance, replicate, self.settings)
            for instance in self.instances
            for replicate in range(self.replicates)
        ]
        number, count = shard or (1, 1)
        return _shuffled(blocks[number - 1 :: count])

    def blocks_since(self, earlier: Schedule) -> list[list[Job]]:
        """Return what the schedule adds, ordered so that any beginning of it is a smaller look."""
        assert self.schedule
        blocks = []
        most_replicates = {}
        for instance in self.instances:
            settings_by_replicate = defaultdict(list)
            counts = [self.schedule.count(setting.name, instance.name) for setting in self.settings]
            for setting, count in zip(self.settings, counts, strict=True):
                for replicate in range(earlier.count(setting.name, instance.name), count):
                    settings_by_replicate[replicate].append(setting)
            for replicate in sorted(settings_by_replicate):
                blocks.append((instance, replicate, settings_by_replicate[replicate]))
            most_replicates[instance.name] = max(counts)

        def progress(block: list[Job]) -> float:
            return block[0].replicate / most_replicates[block[0].instance.name]

        return sorted(_shuffled(blocks), key=progress)

    def to_json(self) -> StoredPlan:
        schedule: StoredSchedule | None = None
        if self.schedule:
            schedule = {"replicates": self.schedule.replicates, "looks": self.schedule.looks}
        return {
            "name": self.name,
            "replicates": self.replicates,
            "schedule": schedule,
            "settings": [setting.to_json() for setting in self.settings],
            "instances": [instance.to_json() for instance in self.instances],
        }


def _shuffled(due: Iterable[tuple[Instance, int, list[Setting]]]) -> list[list[Job]]:
    shuffler = random.Random(0)
    blocks = []
    seen = set()
    for instance, replicate, settings in due:
        block = []
        for setting in settings:
            job = Job(instance, setting, replicate)
            # Settings that differ only in name, or in a default spelled out, share a run.
            key = (instance.content, job.model.key, setting.key, replicate)
            if key not in seen:
                seen.add(key)
                block.append(job)
        shuffler.shuffle(block)
        blocks.append(block)
    shuffler.shuffle(blocks)
    return [block for block in blocks if block]


def first_look(instances: list[Instance], settings: list[Setting]) -> Schedule:
    """Plan as many passes as give each K enough pairs of runs, or one if nothing is compared."""
    schedule = Schedule({}, {})
    names = [setting.name for setting in settings]
    for k in dict.fromkeys(instance.k for instance in instances):
        own = [instance.name for instance in instances if instance.k == k]
        passes = first_passes(len(own)) if len(settings) > 1 else 1
        schedule = schedule.extended(k, names, dict.fromkeys(own, passes))
    return schedule

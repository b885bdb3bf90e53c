"""The runs of an experiment, in the order in which they are made."""

import random
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

from harness.job import Instance, Job, Setting
from trackbench.errors import InputError
from trackbench.schedule import Schedule, first_passes
from trackbench.text import counted

MOST_RUNS = 1_000_000


def describe_size(instances: int, settings: int, replicates: int) -> str:
    factors = map(counted, (instances, settings, replicates), ("instance", "setting", "replicate"))
    return f"{' x '.join(factors)} = {counted(instances * settings * replicates, 'run')}"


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
        number, count = shard or (1, 1)
        pairs = [(i, replicate) for i in self.instances for replicate in range(self.replicates)]
        return _shuffled((*pair, self.settings) for pair in pairs[number - 1 :: count])

    def blocks_since(self, earlier: Schedule) -> list[list[Job]]:
        """What the schedule adds, in such an order that any beginning of it is a smaller one."""
        assert self.schedule
        due, most, ends = [], {}, (earlier, self.schedule)
        for instance in self.instances:
            spans = [
                (setting, range(*(plan.count(setting.name, instance.name) for plan in ends)))
                for setting in self.settings
            ]
            most[instance.name] = max(span.stop for _, span in spans)
            for replicate in sorted({replicate for _, span in spans for replicate in span}):
                due.append((instance, replicate, [s for s, span in spans if replicate in span]))
        return sorted(_shuffled(due), key=lambda b: b[0].replicate / most[b[0].instance.name])

    def to_json(self) -> dict[str, Any]:
        instances = [
            asdict(i) | {"models": {n: asdict(m) | {"key": m.key} for n, m in i.models.items()}}
            for i in self.instances
        ]
        return {
            "name": self.name,
            "replicates": self.replicates,
            "schedule": self.schedule and asdict(self.schedule),
            "settings": [asdict(setting) | {"key": setting.key} for setting in self.settings],
            "instances": instances,
        }


def _shuffled(due: Iterable[tuple[Instance, int, list[Setting]]]) -> list[list[Job]]:
    shuffler, blocks, seen = random.Random(0), [], set()
    for instance, replicate, settings in due:
        block = []
        for setting in settings:
            job = Job(instance, setting, replicate)
            # Settings that differ only in name, or in a default spelled out, share a run.
            if (key := (instance.content, job.model.key, setting.key, replicate)) not in seen:
                seen.add(key)
                block.append(job)
        shuffler.shuffle(block)
        blocks.append(block)
    shuffler.shuffle(blocks)
    return [block for block in blocks if block]


def first_look(instances: list[Instance], settings: list[Setting]) -> Schedule:
    """As many passes as give each K enough pairs of runs. One, if nothing is compared."""
    schedule, names = Schedule({}, {}), [setting.name for setting in settings]
    for k in dict.fromkeys(instance.k for instance in instances):
        own = [instance.name for instance in instances if instance.k == k]
        passes = first_passes(len(own)) if len(settings) > 1 else 1
        schedule = schedule.extended(k, names, dict.fromkeys(own, passes))
    return schedule

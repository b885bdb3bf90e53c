"""The runs of an experiment, in the order in which they are made."""

import random
from dataclasses import asdict, dataclass
from typing import Any

from harness.job import Instance, Job, Setting
from trackbench.errors import InputError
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

    def blocks(self, shard: tuple[int, int] | None = None) -> list[list[Job]]:
        """All settings of one instance and replicate make a block, which stays on one machine.

        Blocks are shuffled, and so is each within itself. No setting always goes first, yet the
        runs of a pair are close in time, and a folder that is still filling has complete pairs.
        """
        number, count = shard or (1, 1)
        pairs = [(i, replicate) for i in self.instances for replicate in range(self.replicates)]
        shuffler = random.Random(0)
        blocks, seen = [], set()
        for instance, replicate in pairs[number - 1 :: count]:
            block = []
            for setting in self.settings:
                job = Job(instance, setting, replicate)
                # Settings that differ only in name, or in a default spelled out, share a run.
                if (key := (instance.content, job.model.key, setting.key, replicate)) not in seen:
                    seen.add(key)
                    block.append(job)
            shuffler.shuffle(block)
            blocks.append(block)
        shuffler.shuffle(blocks)
        return [block for block in blocks if block]

    def to_json(self) -> dict[str, Any]:
        instances = [
            asdict(i) | {"models": {n: asdict(m) | {"key": m.key} for n, m in i.models.items()}}
            for i in self.instances
        ]
        return {
            "name": self.name,
            "replicates": self.replicates,
            "settings": [asdict(setting) | {"key": setting.key} for setting in self.settings],
            "instances": instances,
        }

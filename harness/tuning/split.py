"""Instances to tune on, and others to be judged on."""

from harness.job import Instance
from trackbench.errors import InputError
from trackbench.text import counted

_TUNING_SHARE = 0.5
_MOST_TO_TUNE_ON = 12


def split(instances: list[Instance]) -> tuple[list[Instance], list[Instance]]:
    """Earlier windows, and later ones that share no day with them. Other models go by hash."""
    days = {
        instance.name: (facts.window * facts.step, facts.window * facts.step + facts.in_sample)
        for instance in instances
        if (facts := instance.tracking)
    }
    if len(days) < len(instances):
        mixed = sorted(instances, key=lambda instance: instance.content)
        half = int(len(mixed) * _TUNING_SHARE)
        tuning, held_out = mixed[:half], mixed[half:]
    else:
        ordered = sorted(instances, key=lambda instance: days[instance.name])
        tuning, held_out = [], ordered
        for cut in sorted({end for _, end in days.values()}):
            earlier = [instance for instance in ordered if days[instance.name][1] <= cut]
            later = [instance for instance in ordered if days[instance.name][0] >= cut]
            if tuning and len(earlier) > _TUNING_SHARE * (len(earlier) + len(later)):
                break
            tuning, held_out = earlier, later
    if not tuning or not held_out:
        raise InputError(
            f"{counted(len(instances), 'instance')} cannot be split into some to tune on and "
            "others, sharing no days with them, to judge on. Give more windows or models."
        )
    count = min(len(tuning), _MOST_TO_TUNE_ON)
    return [tuning[position * len(tuning) // count] for position in range(count)], held_out

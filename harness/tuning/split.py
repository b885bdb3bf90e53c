"""Instances to tune on, and others to be judged on."""

from harness.job import Instance
from trackbench.errors import InputError
from trackbench.text import counted
from trackbench.tracking import Tracking

_TUNING_SHARE = 0.5
_MOST_TO_TUNE_ON = 12


def split(instances: list[Instance]) -> tuple[list[Instance], list[Instance]]:
    """Earlier windows, and later ones that share no day with them. Other models go by hash."""
    windows = [(instance.tracking, instance) for instance in instances if instance.tracking]
    if len(windows) == len(instances):
        tuning, held_out = _by_time(windows)
    else:
        mixed = sorted(instances, key=lambda instance: instance.content)
        half = int(len(mixed) * _TUNING_SHARE)
        tuning = mixed[:half]
        held_out = mixed[half:]
    if not tuning or not held_out:
        raise InputError(
            f"{counted(len(instances), 'instance')} cannot be split into some to tune on and "
            "others, sharing no days with them, to judge on. Give more windows or models."
        )
    count = min(len(tuning), _MOST_TO_TUNE_ON)
    return [tuning[position * len(tuning) // count] for position in range(count)], held_out


def _by_time(windows: list[tuple[Tracking, Instance]]) -> tuple[list[Instance], list[Instance]]:
    """Cut at the latest day that leaves no more than the tuning's share of windows before it."""
    windows = sorted(windows, key=lambda window: (window[0].first_day, window[0].end_day))
    tuning: list[Instance] = []
    held_out: list[Instance] = []
    for cut in sorted({tracking.end_day for tracking, _ in windows}):
        earlier = [instance for tracking, instance in windows if tracking.end_day <= cut]
        later = [instance for tracking, instance in windows if tracking.first_day >= cut]
        if tuning and len(earlier) > _TUNING_SHARE * (len(earlier) + len(later)):
            break
        tuning = earlier
        held_out = later
    return tuning, held_out

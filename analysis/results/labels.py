"""Short names for the settings of a matrix: what differs from the baseline."""

from collections import Counter
from collections.abc import Mapping

from analysis.results.folder import SettingFacts


def labels_of(settings: Mapping[str, SettingFacts], baseline: str) -> dict[str, str]:
    """By name. They are all different, and a setting that its user named keeps that name."""
    design = {name: setting.levels for name, setting in settings.items() if setting.levels}
    factors = list(next(iter(design.values()), {}))
    short = {factor: factor.rpartition(".")[2] for factor in factors}
    if len(set(short.values())) < len(factors):
        short = {factor: factor for factor in factors}
    usual = settings[baseline].levels
    labels = {name: name for name in settings}
    for name, levels in design.items() if len(factors) > 1 else ():
        changes = [f"{short.get(f, f)}={v}" for f, v in levels.items() if usual.get(f) != v]
        labels[name] = " ".join(changes) or "baseline"
    uses = Counter(labels.values())
    return {name: label if uses[label] == 1 else name for name, label in labels.items()}

"""Short names for the settings of a matrix: what differs from the baseline."""

from collections import Counter
from collections.abc import Mapping

from analysis.results.folder import SettingFacts


def labels_of(settings: Mapping[str, SettingFacts], baseline: str) -> dict[str, str]:
    """By name. They are all different, and a setting that its user named keeps that name."""
    design = {name: setting.levels for name, setting in settings.items() if setting.levels}
    factors = list(next(iter(design.values()), {}))
    labels = {name: name for name in settings}
    if len(factors) < 2:
        return labels
    short = {factor: factor.rpartition(".")[2] for factor in factors}
    if len(set(short.values())) < len(factors):
        short = {}
    usual = settings[baseline].levels
    for name, levels in design.items():
        changed = {factor: value for factor, value in levels.items() if usual.get(factor) != value}
        words = [f"{short.get(factor, factor)}={value}" for factor, value in changed.items()]
        labels[name] = " ".join(words) or "baseline"
    uses = Counter(labels.values())
    return {name: label if uses[label] == 1 else name for name, label in labels.items()}

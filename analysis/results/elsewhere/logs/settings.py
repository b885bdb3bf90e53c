"""Which setting each log is of: by its folder, then by what it shows, then by its file's name."""

import re
from collections import Counter
from collections.abc import Callable, Hashable

from analysis.results.elsewhere.logs.instances import Entry
from analysis.results.elsewhere.logs.solve import Signature
from analysis.results.folder import SettingFacts
from trackbench.grouping import grouped

_MOST_PARAMETERS_IN_A_NAME = 3
_COUNTER = re.compile(r"[\W_]*(run|r|s|job|log)?[\W_]*")


def name_settings(entries: list[Entry]) -> list[SettingFacts]:
    """Give each entry its setting, if that can be told. The likeliest baseline comes first."""
    by_folder = [entries]
    if _folders_are_settings(entries):
        by_folder = grouped(entries, lambda entry: entry.folders)
    shared_depth = _shared_depth([group[0].folders for group in by_folder])
    groups: dict[str, list[Entry]] = {}
    for of_folder in by_folder:
        folder = "/".join(of_folder[0].folders[shared_depth:]) if len(by_folder) > 1 else ""
        for shown, alike in _by_what_logs_show(of_folder, has_folder=bool(folder)).items():
            for stem, own in _by_file_name(alike).items():
                words = [folder, "" if stem and shown == "default" else shown, stem]
                groups.setdefault(_joined(words), []).extend(own)
    for name, group in groups.items():
        for entry in group:
            entry.setting = name
    return _unchanged_first([_facts(name, group) for name, group in groups.items()])


def _folders_are_settings(entries: list[Entry]) -> bool:
    """Folders that share no instance, such as easy/ and hard/, may only sort the instances.

    That is so if something else tells settings apart: what the logs show, or a seed that recurs.
    """
    if _meet_on_an_instance(entries, lambda entry: entry.folders):
        return True
    all_show_the_same = len({entry.logged.solve.signature for entry in _begun(entries)}) == 1
    return all_show_the_same and not _repeat_a_seed(entries)


def _begun(entries: list[Entry]) -> list[Entry]:
    return [entry for entry in entries if entry.logged.solve.has_begun]


def _meet_on_an_instance(entries: list[Entry], key: Callable[[Entry], Hashable]) -> bool:
    pairs = {(entry.instance, key(entry)) for entry in entries}
    return len(pairs) > len({entry.instance for entry in entries})


def _repeat_a_seed(entries: list[Entry]) -> bool:
    return len({(entry.instance, entry.seed) for entry in entries}) < len(entries)


def _shared_depth(paths: list[tuple[str, ...]]) -> int:
    """How many leading folders all have in common. Each keeps at least one."""
    depth = 0
    while all(len(path) > depth + 1 for path in paths) and len({p[depth] for p in paths}) == 1:
        depth += 1
    return depth


def _by_what_logs_show(entries: list[Entry], *, has_folder: bool) -> dict[str, list[Entry]]:
    """A folder stays one setting if its parameters vary only from instance to instance."""
    begun = _begun(entries)
    signatures = list(dict.fromkeys(entry.logged.solve.signature for entry in begun))
    are_rivals = _meet_on_an_instance(begun, lambda entry: entry.logged.solve.signature)
    if len(signatures) <= 1 or (has_folder and not are_rivals):
        return {"": entries}
    # A log that ends before its parameters could be of any of them, so it gets no setting.
    names = _names(signatures)
    groups = grouped(begun, lambda entry: names[entry.logged.solve.signature])
    return {names[group[0].logged.solve.signature]: group for group in groups}


def _names(signatures: list[Signature]) -> dict[Signature, str]:
    """Name each by what sets it apart: its solver, its version, and its parameters."""
    releases = grouped(signatures, lambda one: (one.solver, one.version))
    whole = {}
    short = {}
    for of_release in releases:
        shared = set.intersection(*(set(one.parameters) for one in of_release))
        for one in of_release:
            release = [one.solver, one.version] if len(releases) > 1 else []
            changes = ["=".join(pair) for pair in one.parameters if pair not in shared]
            whole[one] = _joined([*release, *changes])
            if rest := changes[_MOST_PARAMETERS_IN_A_NAME:]:
                changes = [*changes[:_MOST_PARAMETERS_IN_A_NAME], f"and {len(rest)} more"]
            short[one] = _joined([*release, *changes])
    uses = Counter(short.values())
    return {one: short[one] if uses[short[one]] == 1 else whole[one] for one in signatures}


def _joined(words: list[str]) -> str:
    return " ".join(filter(None, words)) or "default"


def _by_file_name(entries: list[Entry]) -> dict[str, list[Entry]]:
    """Most interfaces log no parameters, so only their names tell tuned_knap from default_knap.

    Names such as run1 and run2 only count, and one that does not come again may be a time stamp.
    """
    uses = Counter(entry.stem for entry in entries)
    instances = len({entry.instance for entry in entries})
    words = {re.sub(r"\d+", "", stem) for stem in uses}
    are_counters = len(words) == 1 and all(map(_COUNTER.fullmatch, words))
    come_again = instances == 1 or len(uses) <= len(entries) / 2
    if len(uses) < 2 or are_counters or not come_again or not _repeat_a_seed(entries):
        return {"": entries}
    return {group[0].stem: group for group in grouped(entries, lambda entry: entry.stem)}


def _facts(name: str, entries: list[Entry]) -> SettingFacts:
    """Its parameters are those that all its logs show."""
    signatures = {entry.logged.solve.signature for entry in _begun(entries) or entries}
    parameters = set.intersection(*(set(one.parameters) for one in signatures))
    return SettingFacts(
        name=name,
        key=name,
        solver="+".join(sorted({one.solver for one in signatures})),
        solver_version="+".join(sorted({one.version for one in signatures} - {""})),
        parameters=dict(sorted(parameters)),
    )


def _unchanged_first(settings: list[SettingFacts]) -> list[SettingFacts]:
    """Those go first that change nothing but what all the settings of their solver change."""
    unchanged = set()
    for of_solver in grouped(settings, lambda setting: setting.solver):
        shared = set.intersection(*(set(setting.parameters.items()) for setting in of_solver))
        unchanged |= {one.name for one in of_solver if len(one.parameters) == len(shared)}
    return sorted(settings, key=lambda setting: setting.name not in unchanged)

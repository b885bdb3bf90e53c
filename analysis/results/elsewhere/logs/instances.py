"""Which instance each log is of, and what its path says beside that.

The model's name in the log goes first. Without one, the path is in one of these layouts:

    SETTING/INSTANCE.log           the file's name, less its seed
    SETTING/INSTANCE/results.log   the last folder, since the file's name says nothing
    INSTANCE/default.log           the last folder, since the files name the settings
    INSTANCE/default/seed1.log     the folder before the last
    default_INSTANCE.log           the file's name, less the words of its setting
"""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain

from analysis.results.elsewhere.batch import BASELINE_NAMES
from analysis.results.elsewhere.logs.files import Logged
from analysis.results.elsewhere.text_files import bare_name, shortest_names
from trackbench.grouping import grouped

_REPEAT_WORDS = ("rep", "replicate", "trial")
_FEWEST_UNLIKE_OPTIMA = 3
"""Two could be a right answer and a wrong one."""
_NUMBERED_NAME = re.compile(
    r"(?:^|[-_.])(?P<word>seed|rep|replicate|trial)[-_=]?(?P<number>\d+)(?=$|[-_.])", re.IGNORECASE
)
_NUMBERED_FOLDER = re.compile(
    r"(?P<word>seed|s|perm|rep|replicate|trial)[-_=]?(?P<number>\d+)", re.IGNORECASE
)
_SETTING_FIRST = re.compile(r"(?P<setting>[^-_.]+)[-_.](?P<instance>.+)")
_SETTING_LAST = re.compile(r"(?P<instance>.+)[-_.](?P<setting>[^-_.]+)")
_SAYS_NOTHING = re.compile(
    r"|model|problem|prob|mip|te?mp(_?\w{8}.*)?|.*-pulp|.*\.pyomo|cplex|gurobi|scip|highs"
    r"|log|out|output|stdout|run|solver?|results?",
    re.IGNORECASE,
)
"""The names that modelling tools, solvers and scripts give to every model or log."""


@dataclass
class Entry:
    """A log on its way to being a run."""

    logged: Logged
    folders: tuple[str, ...]
    """Those of its path that may name its setting."""
    stem: str
    """What of its file's name is neither its seed nor, in the end, its instance."""
    seed: str | None
    is_repeat: bool = False
    """Its path numbers it without naming a seed, so it may time the same search again."""
    instance: str = ""
    is_named_by_log: bool = False
    setting: str = ""


def entries_of(logs: list[Logged]) -> list[Entry]:
    roots = shortest_names(list(dict.fromkeys(one.file.root for one in logs)))
    entries = [_entry(one, roots[one.file.root]) for one in logs]
    _name_by_model(entries)
    _name_by_file([entry for entry in entries if not entry.instance], entries)
    for entry in entries:
        entry.folders = tuple(name for name in entry.folders if bare_name(name) != entry.instance)
        entry.stem = _without_name(entry.stem, entry.instance)
    return entries


def _without_name(stem: str, name: str) -> str:
    """The name must stand there as whole words: the instance a is not in default."""
    return re.sub(rf"(^|[-_.]){re.escape(name)}(?=$|[-_.])", "", stem, count=1).strip("-_.")


def _entry(logged: Logged, root: tuple[str, ...]) -> Entry:
    file = logged.file
    folders = []
    numbered = None
    for name in (*root, *file.path.parent.relative_to(file.root).parts):
        if found := _NUMBERED_FOLDER.fullmatch(name):
            numbered = found
        else:
            folders.append(name)
    stem = bare_name(file.path.name)
    if found := _NUMBERED_NAME.search(stem):
        numbered = found
        stem = _NUMBERED_NAME.sub("", stem).strip("-_.")
    entry = Entry(logged, tuple(folders), stem, logged.solve.seed)
    if entry.seed is None and numbered:
        entry.seed = str(int(numbered["number"]))
        entry.is_repeat = numbered["word"].lower() in _REPEAT_WORDS
    return entry


def _name_by_model(entries: list[Entry]) -> None:
    """Where one setting has read two models of one name, their folders tell them apart."""
    paths = defaultdict(set)
    for entry in entries:
        if model := entry.logged.solve.model:
            paths[bare_name(model), entry.folders, entry.logged.solve.signature, entry.seed].add(
                model
            )
    ambiguous = {name for (name, *_), models in paths.items() if len(_parents(models)) > 1}
    for entry in entries:
        model = entry.logged.solve.model or ""
        name = bare_name(model)
        if _SAYS_NOTHING.fullmatch(name):
            continue
        entry.is_named_by_log = True
        entry.instance = f"{_parent(model)}/{name}" if name in ambiguous else name


def _parent(model: str) -> str:
    return ["", *re.split(r"[/\\]", model)][-2]


def _parents(models: set[str]) -> set[str]:
    return {_parent(model) for model in models}


def _name_by_file(unnamed: list[Entry], entries: list[Entry]) -> None:
    known = {entry.instance for entry in entries if entry.instance}
    _drop_seeds_from_stems(unnamed)
    files_name_no_instance = _files_name_settings(unnamed) or _share_a_name_in_vain(unnamed)
    last_folders_name_settings = any(_is_baseline(entry.folders[-1:]) for entry in unnamed)
    by_stem = []
    for entry in unnamed:
        if inside := _known_name_in(entry.stem, known):
            entry.instance = inside
        elif entry.folders and (files_name_no_instance or _SAYS_NOTHING.fullmatch(entry.stem)):
            has_setting_last = last_folders_name_settings and len(entry.folders) > 2
            entry.instance = bare_name(entry.folders[-2 if has_setting_last else -1])
        else:
            entry.instance = entry.stem or entry.logged.file.path.name
            by_stem.append(entry)
    if not known:  # A file's name may still hold its setting.
        _drop_settings_from_names(by_stem)
        _drop_the_baselines_word(by_stem)


def _share_a_name_in_vain(entries: list[Entry]) -> bool:
    """Whether all the files have one name, though they are of several instances.

    That shows in folders that come again under each setting, or in optima that differ.
    """
    if len({entry.stem for entry in entries}) != 1:
        return False
    paths = {entry.folders for entry in entries}
    last_folders = {path[-1:] for path in paths}
    solves = [entry.logged.solve for entry in entries]
    optima = {f"{one.objective:.2g}" for one in solves if one.status == "solved" and one.objective}
    return 1 < len(last_folders) < len(paths) or len(optima) >= _FEWEST_UNLIKE_OPTIMA


def _is_baseline(words: Iterable[str]) -> bool:
    return any(word.lower() in BASELINE_NAMES for word in words)


def _drop_the_baselines_word(entries: list[Entry]) -> None:
    """Where default_knap or knap.default has its setting, so have the other names."""
    names = {entry.instance for entry in entries}
    for pattern in (_SETTING_FIRST, _SETTING_LAST):
        parts = {name: found for name in names if (found := pattern.fullmatch(name))}
        if len(parts) < len(names) or not _is_baseline(one["setting"] for one in parts.values()):
            continue
        if len({one["instance"] for one in parts.values()}) < len(names):
            for entry in entries:
                entry.instance = parts[entry.instance]["instance"]
            return


def _known_name_in(stem: str, known: set[str]) -> str | None:
    """The longest run of the stem's words that is the name of another log's model."""
    starts = [0, *(found.end() for found in re.finditer(r"[-_.]", stem))]
    ends = [*(start - 1 for start in starts[1:]), len(stem)]
    names = [stem[start:end] for start in starts for end in ends if stem[start:end] in known]
    # knap_2 is another instance than knap, so a name that a number follows is not taken.
    names = [name for name in names if not re.search(rf"{re.escape(name)}[-_.]\d", stem)]
    return max(names, key=len, default=None)


def _drop_seeds_from_stems(entries: list[Entry]) -> None:
    """Names such as knap-0 and knap-1 end in their seeds, if all do and the seeds differ."""
    seeds = [entry.seed or "0" for entry in entries]
    ends = [re.fullmatch(r"(.+)[-_.][a-z]?0*(\d+)", entry.stem) for entry in entries]
    if len(set(seeds)) > 1 and [end and end[2] for end in ends] == seeds:
        for entry, end in zip(entries, ends, strict=True):
            entry.stem = end[1] if end else entry.stem


def _files_name_settings(entries: list[Entry]) -> bool:
    """Whether there is a folder for each instance, with a file in it for each setting."""
    if len({entry.folders for entry in entries}) < 2:
        return False
    if any(entry.stem.lower() in BASELINE_NAMES for entry in entries):
        return True
    begun = [entry for entry in entries if entry.logged.solve.has_begun]
    settings = {entry.logged.solve.signature for entry in begun}
    pairs = {(entry.stem, entry.logged.solve.signature) for entry in begun}
    stems = {entry.stem for entry in begun}
    each_name_is_one_setting = len(settings) == len(pairs) == len(stems)
    names_come_again = len(stems) < len(begun)
    return len(settings) > 1 and each_name_is_one_setting and names_come_again


def _drop_settings_from_names(entries: list[Entry]) -> None:
    """Make default_knap and tuned_knap one instance: drop the words that a setting always has."""
    settings = grouped(entries, lambda entry: (entry.folders, entry.logged.solve.signature))
    if len(settings) < 2 or _meet([{entry.instance for entry in own} for own in settings]):
        return
    in_every_name = _words_of_all(entries)
    new_names = []
    for own in settings:
        own_words = _words_of_all(own) - in_every_name
        new_names.append([_without_words(entry.instance, own_words) for entry in own])
    if _meet([set(names) for names in new_names]):
        for entry, name in zip(chain(*settings), chain(*new_names), strict=True):
            entry.instance = name


def _meet(names_by_setting: list[set[str]]) -> bool:
    """Whether some two settings have an instance in common."""
    return len(set().union(*names_by_setting)) < sum(map(len, names_by_setting))


def _words_of_all(entries: list[Entry]) -> set[str]:
    return set.intersection(*(set(_words(entry.instance)) for entry in entries))


def _without_words(name: str, unwanted: set[str]) -> str:
    return "_".join(word for word in _words(name) if word not in unwanted) or name


def _words(name: str) -> list[str]:
    return re.split(r"[-_.]", name)

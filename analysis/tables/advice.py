"""The closing words on several settings: which to use, and how to get its parameter file."""

import shlex
from collections.abc import Callable

from analysis.rendering.table import OneLine, Table
from analysis.statistics.caveats import caveats
from analysis.statistics.charges import at_k
from analysis.statistics.choice import Choice, choose
from analysis.statistics.pairs import Pairer
from analysis.statistics.verdicts import Finding
from analysis.study import Study
from trackbench.solver_names import is_function
from trackbench.text import k_in_words, listed
from trackbench.verdicts import UNDECIDED

Spelling = Callable[..., str]
"""From the words after `trackbench`, it makes a command to type."""


def as_command(*words: str) -> str:
    return shlex.join(["trackbench", *words])


def advice_tables(study: Study) -> list[Table]:
    sentences = advice(study)
    return [Table("Which setting to use", ["Setting"], [], sentences)] if sentences else []


def advice(study: Study, spelled: Spelling = as_command) -> list[str]:
    """Return a sentence for each K, and then a command. With one rival, its verdict says it all."""
    if len(study.candidates) <= 2:
        return []
    sentences = []
    leaders = []
    for k in study.results.ks:
        rivals = [finding for finding in study.rivals if finding.comparison.k == k]
        if not rivals:
            continue
        choice = choose(rivals, Pairer(at_k(study.charged, k), study.options))
        sentence = _to_change(study, choice, rivals) if choice else _to_stay(study, rivals)
        sentence += _what_it_leaves_out(study, rivals)
        sentences.append(f"At {k_in_words(k)}: {sentence}" if study.has_several_k else sentence)
        if choice:
            leaders.append(choice.leader.comparison.setting)
    return sentences + _how_to_export(study, list(dict.fromkeys(leaders)), spelled)


def _what_it_leaves_out(study: Study, rivals: list[Finding]) -> str:
    runs = at_k(study.charged, rivals[0].comparison.k)
    everything = runs.loc[runs["setting"] == study.baseline, "instance"].nunique()
    paired = {finding.comparison.setting: finding.pairs.instances for finding in rivals}
    paired[study.baseline] = everything
    partial = [
        f"{study.labels[name]} on {paired.get(name, 0):,}"
        for name in study.candidates
        if paired.get(name, 0) < everything
    ]
    if not partial:
        return ""
    return f" But of the {everything:,} instances, some ran on fewer: {listed(partial)}."


def _to_stay(study: Study, rivals: list[Finding]) -> str:
    baseline = study.baseline_label
    undecided = [study.labels[one.comparison.setting] for one in rivals if one.verdict in UNDECIDED]
    if undecided:
        return (
            f"Keep {baseline} for now. No setting is shown to be better, and it cannot yet be told "
            f"apart from {listed(undecided)}."
        )
    if any(finding.verdict == "faster" for finding in rivals):
        return (
            f"Keep {baseline}. Whatever is faster here gave wrong answers, or stops at a wider gap."
        )
    return f"Keep {baseline}. No setting is better on these instances."


def _to_change(study: Study, choice: Choice, rivals: list[Finding]) -> str:
    leader = study.labels[choice.leader.comparison.setting]
    baseline = study.baseline_label
    here = "on these instances as written" if choice.leader.is_as_written else "on these instances"
    if choice.unbeaten:
        others = listed([study.labels[setting] for setting in choice.unbeaten])
        sentence = (
            f"The best cannot be told apart {here}: {leader} leads, and is better than {baseline}, "
            f"but is not shown to be better than {others}."
        )
    elif len(rivals) < len(study.candidates) - 1:
        sentence = f"Of the settings that could be compared, {leader} is the best {here}."
    else:
        sentence = f"Use {leader}: {here}, it is better than each of the other settings."
    if clauses := caveats(choice.leader, baseline):
        sentence += f" Against {baseline}, though, {', and '.join(clauses)}."
    return sentence


def _how_to_export(study: Study, leaders: list[str], spelled: Spelling) -> list[str]:
    """Runs from elsewhere have no plan to export from, and a user's function reads no such file."""
    folder = study.results.folders[0]
    own = {setting.name: setting for setting in folder.settings}
    names = [name for name in leaders if name in own and not is_function(own[name].solver)]
    if not names or not folder.experiment_id:
        return []
    words = ["export", "--params", str(folder.path), "--experiment", folder.experiment_id]
    command = spelled(*words, "--out", "parameters", "--only", *names)
    files = "file" if len(names) == 1 else "files"
    trust = " (with --trust, if you trust whoever made the folder)" if folder.needs_trust else ""
    return [OneLine(f"For the parameter {files}{trust}, run {command}")]

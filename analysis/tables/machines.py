"""The tables of `analysis.machines`. Seconds are compared only within one machine."""

from collections import Counter
from dataclasses import asdict, replace

import numpy as np

from analysis.rendering.table import Cell, Rows, Table, number
from analysis.results.folder import SettingFacts
from analysis.results.runs import Results
from analysis.statistics.pairs import same_searches
from analysis.study import Study
from analysis.tables.carrying_over import Sides, carrying_over_table, ranking_table
from trackbench.errors import ResultsError
from trackbench.text import counted, listed


def tables(studies: list[Study]) -> list[Table]:
    sides = _sides(studies)
    if len(sides) < 2:
        raise ResultsError(
            f"{studies[0].results.folders[0].path}: holds one machine's runs. Give a second "
            "folder; `python -m harness.run --params THIS_FOLDER --out NEW` repeats it on this "
            "machine."
        )
    differences = _differences(sides)
    common = set.intersection(*(set(side.results.runs["content"]) for side in sides.values()))
    if not common:
        nothing = Table("Nothing to compare", [], [], ["No instance is the same on all machines."])
        return [machine_table(sides), differences, nothing]
    first = next(iter(sides.values()))
    # Ticks a second vary with the model, so speed too is measured on the common instances.
    sides = {name: _aligned(side, first, common) for name, side in sides.items()}
    return [
        machine_table(sides),
        differences,
        _search_paths(sides),
        carrying_over_table(sides),
        ranking_table(sides),
    ]


def split_by_machine(study: Study) -> Sides:
    results = study.results
    return {
        label: Study(results.where(results.runs["machine"] == label), study.options)
        for label in results.machines
    }


def _sides(studies: list[Study]) -> Sides:
    """Where two folders have a machine of one label, each is named with its folder."""
    found = [(label, side) for study in studies for label, side in split_by_machine(study).items()]
    uses = Counter(label for label, _ in found)
    return {
        f"{label} ({side.results.folders[0].path})" if uses[label] > 1 else label: side
        for label, side in found
    }


def _aligned(side: Study, first: Study, common: set[str]) -> Study:
    """Keep the common instances, under the names and the baseline of the first machine."""
    if first.baseline not in side.results.settings:
        folder = side.results.folders[0].path
        raise ResultsError(
            f"{folder}: has no setting {first.baseline!r}. Name a common --baseline."
        )
    names = {instance.content: name for name, instance in first.results.instances.items()}
    runs = side.results.runs[side.results.runs["content"].isin(common)]
    results = replace(side.results, runs=runs.assign(instance=runs["content"].map(names)))
    return Study(results, replace(first.options, baseline=first.baseline))


def machine_table(sides: Sides) -> Table:
    columns = [_facts_of_machine(side.results) for side in sides.values()]
    rows: Rows = [[label, *(column[label] for column in columns)] for label in columns[0]]
    first = next(iter(sides.values()))
    return Table(first.title("Machines"), ["Fact", *sides], rows)


def _facts_of_machine(results: Results) -> dict[str, Cell]:
    [machine] = results.machines.values()
    runs = results.runs
    of_cplex = runs[(runs["solver"] == "cplex") & runs["ticks"].notna()].drop_duplicates("run_id")
    ticks_a_second = of_cplex["ticks"].sum() / of_cplex["time"].sum() if len(of_cplex) else None
    solvers = {setting.solver_and_version for setting in results.settings.values()}
    return {
        "CPU": machine.cpu or "unknown",
        "Usable cores": str(machine.cores or "unknown"),
        "System": machine.system or "unknown",
        "Python": machine.python or "unknown",
        "trackbench": machine.trackbench or "unknown",
        "Memory (GB)": number(machine.memory / 1e9 if machine.memory else None, ".0f"),
        "Solvers": ", ".join(sorted(solvers)),
        "Runs": len(runs),
        "CPLEX ticks a second": number(ticks_a_second, ",.0f"),
    }


def _differences(sides: Sides) -> Table:
    (first_name, first), *others = sides.items()
    notes = []
    for name, side in others:
        notes += _differences_of_settings(first.results, first_name, side.results, name)
        notes += _differences_of_instances(first.results, side.results, name)
    agreed = ["Nothing: settings, versions and instances agree."]
    return Table("What differs in the experiment", [], [], notes or agreed)


def _differences_of_settings(
    ours: Results, our_name: str, theirs: Results, their_name: str
) -> list[str]:
    notes = [
        f"Setting {setting!r} is on only one of {our_name} and {their_name}."
        for setting in sorted(ours.settings.keys() ^ theirs.settings.keys())
    ]
    for setting in ours.settings:
        if setting not in theirs.settings:
            continue
        here = _definition(ours.settings[setting])
        there = _definition(theirs.settings[setting])
        notes += [
            f"Setting {setting!r} differs in {key}: {here.get(key, 'default')} on {our_name}, "
            f"{there.get(key, 'default')} on {their_name}."
            for key in here | there
            if here.get(key) != there.get(key)
        ]
    return notes


def _definition(setting: SettingFacts) -> dict[str, object]:
    named = {"solver": setting.solver_and_version, "formulation": setting.formulation}
    limits = asdict(setting.limits) if setting.limits else {}
    return {**named, **limits, **setting.parameters}


def _differences_of_instances(ours: Results, theirs: Results, their_name: str) -> list[str]:
    by_content = {instance.content: instance for instance in theirs.instances.values()}
    unlike = []
    rewritten = []
    absent = []
    for instance in ours.instances.values():
        if twin := by_content.get(instance.content):
            if instance.has_other_files_than(twin):
                rewritten.append(instance.name)
        elif instance.name in theirs.instances:
            unlike.append(instance.name)
        else:
            absent.append(instance.name)
    findings = {
        f"Left out, as the same name on {their_name} is a DIFFERENT problem": unlike,
        f"The same problem on {their_name}, but in a file of other bytes": rewritten,
        f"Left out, as not on {their_name}": absent,
    }
    return [f"{finding}: {listed(names)}." for finding, names in findings.items() if names]


def _search_paths(sides: Sides) -> Table:
    (first_name, first), *others = sides.items()
    rows: Rows = []
    notes = [
        "A solver repeats its search only on one platform. Elsewhere, another path is no fault: it "
        "is like another seed, so compare the effects and not single runs."
    ]
    for name, side in others:
        pairs = first.results.runs.merge(side.results.runs, on=["instance", "setting", "replicate"])
        both = {}
        for column in ("status", "model", "solver"):
            both[column] = pairs[[f"{column}_x", f"{column}_y"]].to_numpy().T
        for column in ("nodes", "ticks", "objective", "bound"):
            both[column] = pairs[[f"{column}_x", f"{column}_y"]].to_numpy(float, na_value=np.nan).T
        comparable, same_path = same_searches(both)
        ticks_here, ticks_there = both["ticks"]
        same_ticks = same_path & np.isclose(ticks_here, ticks_there, rtol=1e-9, atol=0)
        counts = [int(flags.sum()) for flags in (comparable, same_path, same_ticks)]
        rows.append([name, len(pairs), *counts])

        if cut_short := int((~comparable).sum()):
            notes.append(
                f"Not comparable with {name}, as failed or cut short by a clock: "
                f"{counted(cut_short, 'run')}. --tick-limit avoids the clock."
            )
        parted = pairs[comparable & ~same_path]
        if len(parted):
            names = parted["instance"] + " (" + parted["setting"] + ")"
            notes.append(f"Another path on {name}: {listed(names)}.")
    header = ["Machine", "Common runs", "Comparable", "Same path", "Same ticks too"]
    return Table(first.title(f"Search paths against {first_name}"), header, rows, notes)

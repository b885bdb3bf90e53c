"""The tables of `analysis.machines`. Seconds are compared only within one machine."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import stats

from analysis.rendering.table import Cell, Rows, Table, number, p_value
from analysis.results.folder import SettingFacts
from analysis.statistics.intervals import LEVEL, Estimate, contrast_of_means, holm
from analysis.statistics.pairs import same_searches
from analysis.statistics.sample import Sample
from analysis.statistics.verdicts import UNDECIDED, Finding
from analysis.study import Study
from trackbench.errors import ResultsError
from trackbench.text import counted, listed

Sides = dict[str, Study]
"""A study for each machine of each folder. The others are held against the first."""


def tables(studies: list[Study]) -> list[Table]:
    sides = _sides(studies)
    if len(sides) < 2:
        raise ResultsError(
            f"{studies[0].results.folders[0].path}: holds one "
            "machine's runs. Give a second folder; "
            "`python -m harness.run --params THIS_FOLDER --out NEW` repeats it on this machine."
        )
    differences = _differences(sides)
    common = set.intersection(*(set(side.results.runs["content"]) for side in sides.values()))
    if not common:
        nothing = Table("Nothing to compare", [], [], ["No instance is the same on all machines."])
        return [machine_table(sides), differences, nothing]
    first = next(iter(sides.values()))
    sides = {name: _aligned(side, first, common) for name, side in sides.items()}
    # Ticks a second vary with the model, so speed too is measured on the common instances.
    return [machine_table(sides), differences, _paths(sides), _effects(sides), _ranking(sides)]


def split_by_machine(study: Study) -> Sides:
    results = study.results
    return {
        m: Study(results.where(results.runs["machine"] == m), study.options)
        for m in results.machines
    }


def _sides(studies: list[Study]) -> Sides:
    found = [(label, side) for study in studies for label, side in split_by_machine(study).items()]
    uses = Counter(label for label, _ in found)
    return {
        f"{label} ({side.results.folders[0].path})" if uses[label] > 1 else label: side
        for label, side in found
    }


def _aligned(side: Study, first: Study, common: set[str]) -> Study:
    """Keep the common instances, under the names and the baseline of the first machine."""
    if first.baseline not in side.results.settings:
        raise ResultsError(
            f"{side.results.folders[0].path}: has no setting "
            f"{first.baseline!r}. Name a common --baseline."
        )
    names = {instance.content: name for name, instance in first.results.instances.items()}
    runs = side.results.runs[side.results.runs["content"].isin(common)]
    results = replace(side.results, runs=runs.assign(instance=runs["content"].map(names)))
    return Study(results, replace(first.options, baseline=first.baseline))


def machine_table(sides: Sides) -> Table:
    def facts(side: Study) -> dict[str, Cell]:
        machine, runs = next(iter(side.results.machines.values())), side.results.runs
        ticking = runs[(runs["solver"] == "cplex") & runs["ticks"].notna()].drop_duplicates(
            "run_id"
        )
        solvers = {f"{s.solver} {s.solver_version}" for s in side.results.settings.values()}
        named = {"CPU": "cpu", "Usable cores": "cores", "System": "system", "Python": "python"}
        named["trackbench"] = "trackbench"
        return {
            **{label: str(machine.get(key, "unknown")) for label, key in named.items()},
            "Memory (GB)": number(machine.get("memory", np.nan) / 1e9, ".0f"),
            "Solvers": ", ".join(sorted(solvers)),
            "Runs": len(runs),
            "CPLEX ticks a second": number(
                ticking["ticks"].sum() / ticking["time"].sum() if len(ticking) else None, ",.0f"
            ),
        }

    columns = [facts(side) for side in sides.values()]
    rows: Rows = [[label, *(column[label] for column in columns)] for label in columns[0]]
    return Table(next(iter(sides.values())).title("Machines"), ["Fact", *sides], rows)


def _definition(setting: SettingFacts) -> dict[str, object]:
    solver = f"{setting.solver} {setting.solver_version}"
    named = {"solver": solver, "formulation": setting.formulation}
    return named | setting.limits | setting.parameters


def _differences(sides: Sides) -> Table:
    (first_name, first), *others = sides.items()
    notes = []
    for name, side in others:
        ours, theirs = first.results, side.results
        notes += [
            f"Setting {s!r} is on only one of {first_name} and {name}."
            for s in sorted(ours.settings.keys() ^ theirs.settings.keys())
        ]
        for setting in (s for s in ours.settings if s in theirs.settings):
            a, b = _definition(ours.settings[setting]), _definition(theirs.settings[setting])
            notes += [
                f"Setting {setting!r} differs in {key}: {a.get(key, 'default')} on "
                f"{first_name}, {b.get(key, 'default')} on {name}."
                for key in a | b
                if a.get(key) != b.get(key)
            ]
        by_content = {instance.content: instance for instance in theirs.instances.values()}
        unlike: list[str] = []
        rewritten: list[str] = []
        absent: list[str] = []
        for instance in ours.instances.values():
            twin = by_content.get(instance.content)
            if twin is None:
                (unlike if instance.name in theirs.instances else absent).append(instance.name)
            elif instance.model_keys | twin.model_keys != twin.model_keys | instance.model_keys:
                rewritten.append(instance.name)
        for names, what in (
            (unlike, f"Left out, as the same name on {name} is a DIFFERENT problem"),
            (rewritten, f"The same problem on {name}, but in a file of other bytes"),
            (absent, f"Left out, as not on {name}"),
        ):
            if names:
                notes.append(f"{what}: {listed(names)}.")
    agreed = ["Nothing: settings, versions and instances agree."]
    return Table("What differs in the experiment", [], [], notes or agreed)


def _paths(sides: Sides) -> Table:
    (first_name, first), *others = sides.items()
    rows: Rows = []
    notes = [
        "A solver repeats its search only on one platform. Elsewhere, another path is no fault: it "
        "is like another seed, so compare the effects and not single runs."
    ]
    for name, side in others:
        pairs = first.results.runs.merge(side.results.runs, on=["instance", "setting", "replicate"])
        both = {c: pairs[[f"{c}_x", f"{c}_y"]].to_numpy().T for c in ("status", "model", "solver")}
        for column in ("nodes", "ticks", "objective", "bound"):
            both[column] = pairs[[f"{column}_x", f"{column}_y"]].to_numpy(float, na_value=np.nan).T
        comparable, same = same_searches(both)
        if cut_short := int((~comparable).sum()):
            notes.append(
                f"Not comparable with {name}, as failed or cut short by a clock: "
                f"{counted(cut_short, 'run')}. --tick-limit avoids the clock."
            )
        same_ticks = same & np.isclose(both["ticks"][0], both["ticks"][1], rtol=1e-9, atol=0)
        rows.append(
            [name, len(pairs), *(int(flags.sum()) for flags in (comparable, same, same_ticks))]
        )
        if len(parted := pairs[comparable & ~same]):
            shown = (f"{pair.instance} ({pair.setting})" for pair in parted.itertuples())
            notes.append(f"Another path on {name}: {listed(shown)}.")
    header = ["Machine", "Common runs", "Comparable", "Same path", "Same ticks too"]
    return Table(first.title(f"Search paths against {first_name}"), header, rows, notes)


def _change_of_ratio(first: Finding, other: Finding) -> Estimate | None:
    """The other machine's ratio over the first's, on the pairs of runs that both made."""
    basis = "integral" if "integral" in (first.basis, other.basis) else first.basis
    tables = [
        pd.DataFrame(f.pairs.logs(basis).T, [f.pairs.instance, f.pairs.replicate])
        for f in (other, first)
    ]
    logs = pd.concat(tables, axis=1).dropna()
    if logs.empty:
        return None
    sample = Sample.of(*(logs.index.get_level_values(level).to_numpy() for level in (0, 1)))
    powers = np.array([1.0, -1.0, -1.0, 1.0])
    return contrast_of_means(logs.to_numpy().T, powers, first.options.shift(basis), sample)


def _effects(sides: Sides) -> Table:
    (first_name, first), *others = sides.items()
    compared = []
    for name, side in others:
        theirs = {(f.comparison.setting, f.comparison.k): f for f in side.findings}
        for a in first.findings:
            b = theirs.get((a.comparison.setting, a.comparison.k))
            if b and a.verdict != "noise" and (change := _change_of_ratio(a, b)):
                compared.append((name, a, b, change))
    rows: Rows = []
    for (name, a, b, change), p in zip(
        compared, holm([c[3].p_value for c in compared]), strict=True
    ):
        differs = p < LEVEL and abs(change.log_ratio) > np.log(1 + first.options.margin)
        verdicts = {"equivalent" if f.verdict == "identical search" else f.verdict for f in (a, b)}
        if verdicts & set(UNDECIDED):
            answer = "no" if differs else "cannot tell"
        elif len(verdicts) == 1:
            answer = "in direction, not size" if differs else "yes"
        else:
            answer = "no" if differs or verdicts == {"faster", "slower"} else "cannot tell"
        found = [cell for f in (a, b) for cell in (number(f.estimate.ratio, ".3f"), f.verdict)]
        rows.append([first.label(a), name, *found, p_value(p), answer])
    header = ["Setting", "Other machine", f"Ratio on {first_name}", "Verdict", "Ratio on the other"]
    header += ["Verdict there", "p of a difference (Holm)", "Carries over"]
    note = f"Each ratio is against {first.baseline} on the same machine, over the common instances."
    return Table(first.title("Do the effects carry over?"), header, rows, [note], 2)


def _ranking(sides: Sides) -> Table:
    first = next(iter(sides.values()))
    on_integral = any(f.basis == "integral" for side in sides.values() for f in side.findings)

    def scores_of(side: Study) -> pd.Series:
        """Each setting's mean log ratio, over every K."""
        rivals = [finding for finding in side.findings if not finding.comparison.control]
        names = [first.baseline, *(finding.comparison.setting for finding in rivals)]
        estimates = [f.estimate_of("integral") if on_integral else f.cost_estimate for f in rivals]
        means = [0.0, *(estimate.log_ratio for estimate in estimates)]
        return pd.Series(means, names).groupby(level=0, sort=False).mean()

    order = scores_of(first).index
    scores = pd.DataFrame({name: scores_of(side) for name, side in sides.items()}, order).dropna()
    ranks = scores.rank(method="min").astype(int)
    notes = ["Between settings with no verdict of faster or slower, the order is chance."]
    for name in list(sides)[1:]:
        if min(ranks.iloc[:, 0].nunique(), ranks[name].nunique()) > 1:
            tau = stats.kendalltau(ranks.iloc[:, 0], ranks[name]).statistic
            notes.append(
                f"Kendall's tau between {ranks.columns[0]} and {name}: "
                f"{tau:.2f} (1 is the same order)."
            )
    rows: Rows = [[setting, *map(int, row)] for setting, row in ranks.iterrows()]
    return Table(first.title("Ranking on each machine"), ["Setting", *sides], rows, notes)

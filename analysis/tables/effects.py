"""The main effects and interactions of a matrix."""

from analysis.options import BASIS_IN_WORDS
from analysis.rendering.table import Rows, Table, p_value, ratio_cells
from analysis.study import Study


def effects_tables(study: Study) -> list[Table]:
    found = study.effects
    if found is None:
        return []
    rows: Rows = []
    for effect in found.effects:
        ratios = ratio_cells(effect.estimate.ratio, effect.estimate.interval)
        rows.append([effect.name, *ratios, p_value(effect.p_value)])
    instances = "these instances as written" if found.is_as_written else "these instances"
    measure = BASIS_IN_WORDS[found.measure]
    notes = [
        f"A main effect is the factor by which the {measure} changes on {instances}, "
        "averaged over the other factors. An interaction ('with') is how far two changes together "
        "depart from the product of their effects; 1 is none. The intervals all hold together."
    ]
    if found.is_fraction:
        notes.append(
            "In a half fraction, each effect is confounded with the interaction of all the others."
        )
    notes += study.left_out(study.complete)
    header = ["Effect", "Ratio", "95% low", "95% high", "p (Holm)"]
    return [Table(study.title("Main effects and interactions"), header, rows, notes)]

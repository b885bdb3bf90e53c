"""The main effects and interactions of a matrix."""

from analysis.rendering.table import Rows, Table, p_value, ratio_cells
from analysis.study import Study


def effects_tables(study: Study) -> list[Table]:
    if not (found := study.effects):
        return []
    rows: Rows = [
        [
            e.name,
            *ratio_cells(e.estimate.ratio, e.estimate.interval),
            p_value(e.p_value),
        ]
        for e in found.effects
    ]
    notes = [
        f"A main effect is the factor by which the {found.measure} changes on these "
        f"instances{' as written' if found.is_as_written else ''}, averaged over the other "
        "factors. An interaction ('with') is how far two "
        "changes together depart from the product of their effects; 1 is none. The intervals all "
        "hold together."
    ]
    if found.is_fraction:
        notes.append(
            "In a half fraction, each effect is confounded with the interaction of all the others."
        )
    header = ["Effect", "Ratio", "95% low", "95% high", "p (Holm)"]
    notes += study.left_out(study.complete)
    return [Table(study.title("Main effects and interactions"), header, rows, notes)]

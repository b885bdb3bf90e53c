"""A tuning folder's search: which parameters mattered, and each trial."""

from analysis.rendering.table import Cell, Rows, Table, number
from trackbench.text import counted
from trackbench.tuning import Tuning


def parameters_table(tuning: Tuning) -> Table:
    rows: Rows = []
    for parameter in tuning.parameters:
        row: list[Cell] = [parameter.name, parameter.winner, parameter.finding, parameter.value]
        row += [number(parameter.ratio), parameter.instances] if parameter.instances else ["", ""]
        rows.append(row)
    dropped = [trial.fate for trial in tuning.trials].count("dropped")
    best = next(trial for trial in tuning.trials if trial.fate == "winner")
    note = (
        "A ratio is of two trials that differ in that parameter alone; within 3% is no effect. It "
        f"is a guide, and no test. The search made {counted(len(tuning.trials), 'trial')} in "
        f"{tuning.seconds:.0f} s, and dropped {dropped} early. Where it was tuned, the winner cost "
        f"{best.ratio:.2f} of the default, which flatters it."
    )
    header = ["Parameter", "Winner", "Finding", "Value tried", "Ratio of cost", "Instances"]
    return Table("Which parameters mattered", header, rows, [note])


def trials_table(tuning: Tuning) -> Table:
    rows: Rows = [
        [trial.choices, position, number(trial.ratio), trial.instances, trial.fate]
        for position, trial in enumerate(tuning.trials)
    ]
    note = "Costs are ratios to the default's. A dropped trial's is estimated from its instances."
    return Table("The trials", ["Choices", "Trial", "Cost", "Instances", "Fate"], rows, [note])

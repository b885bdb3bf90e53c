"""Each setting against the baseline: one verdict, and the statistics behind it."""

from typing import cast

from analysis.flags import add_comparison_flags, command_parser
from trackbench.command import run_command
from trackbench.gate import GATE_CLOSED, closes_gate, parse_with_gate
from trackbench.keywords import ComparisonOptions


def main() -> int:
    parser = command_parser("compare", __doc__)
    add_comparison_flags(parser)
    flags = vars(parse_with_gate(parser))

    from analysis.rendering.formats import render
    from analysis.tables import compare, open_study
    from analysis.tables.blind_spots import blind_spots

    style = flags.pop("format")
    failing = flags.pop("fail_if")
    study = open_study(flags.pop("folders"), cast(ComparisonOptions, flags), takes_table=True)
    print(render(compare.tables(study), style), flush=True)
    return GATE_CLOSED if closes_gate(study.verdicts(), failing, blind_spots(study)) else 0


if __name__ == "__main__":
    run_command(main, resumes=False)

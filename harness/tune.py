"""Search parameters and formulations on earlier windows, and judge the winner on later ones."""

import argparse

from harness.flags import add_run_flags
from trackbench.command import command_line, given_flags, program, run_command


def main() -> int:
    parser = argparse.ArgumentParser(prog=program("harness.tune"), description=__doc__)
    add = parser.add_argument
    meaning = "wall time for the search; judging follows it"
    add("--budget", required=True, metavar="SECONDS", help=meaning)
    add("--out", metavar="DIR", help="(default: results/tuned)")
    add("--space", metavar="FILE", help='what to try, as JSON: {"probe": [-1, 2], ...}')
    add("--parameters-only", action="store_true", help="leave the formulation as it is")
    add_run_flags(parser, without=("shard", "budget"))
    flags = given_flags(parser.parse_args())

    from harness.tuning.tuner import tune

    conclusion = tune(flags.pop("out", None), flags, command_line("harness.tune"))
    print(conclusion.text)
    return 1 if conclusion.failed else 0


if __name__ == "__main__":
    run_command(main)

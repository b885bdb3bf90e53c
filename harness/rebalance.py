"""Choose the next portfolio from the latest prices and today's holdings, and list its trades."""

import argparse

from instances.flags import add_instance_flags
from trackbench.command import given_flags, program, run_command


def main() -> int:
    parser = argparse.ArgumentParser(prog=program("harness.rebalance"), description=__doc__)
    add = parser.add_argument
    add("--time-limit", metavar="SECONDS", help="for the search (default: 10)")
    add("--gap", metavar="FRACTION", help="at which it stops (default: 1e-6)")
    add("--format", choices=("text", "markdown", "csv", "json", "latex"), default="text")
    add_instance_flags(parser, without=("step", "windows", "formulation", "drift"))
    flags = given_flags(parser.parse_args())

    from harness.results.reporting import trades_as_text
    from instances.api import rebalance

    style = flags.pop("format")
    print(trades_as_text(rebalance(**flags), style))
    return 0


if __name__ == "__main__":
    run_command(main, resumes=False)

"""Solve one stored run again, with its seed and order, and show its log. Nothing is stored."""

import argparse
from pathlib import Path

from harness.flags import add_trust_flag
from trackbench.command import program, run_command


def main() -> int:
    parser = argparse.ArgumentParser(prog=program("harness.repeat"), description=__doc__)
    parser.add_argument("folder", type=Path, metavar="DIR", help="a results folder")
    parser.add_argument("run_id", metavar="RUN_ID", help="from runs.csv or the report")
    add_trust_flag(parser)
    arguments = parser.parse_args()

    from harness.repeating import repeat_run

    conclusion = repeat_run(arguments.folder, arguments.run_id, trust=arguments.trust)
    print(conclusion.text)
    return 1 if conclusion.failed else 0


if __name__ == "__main__":
    run_command(main, resumes=False)

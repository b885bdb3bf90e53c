"""Solve every instance under every setting, store each run, and compare the settings."""

import argparse

from harness.flags import add_run_flags
from trackbench.command import command_line, given_flags, program, run_command


def main() -> int:
    parser = argparse.ArgumentParser(prog=program("harness.run"), description=__doc__)
    parser.add_argument(
        "--params",
        required=True,
        metavar="FILE",
        help="an experiment file or a shipped one's name (probe_off), bare parameters as JSON, "
        "a .prm file, or a results folder to repeat",
    )
    parser.add_argument("--out", metavar="DIR", help="(default: results/<experiment name>)")
    parser.add_argument("--only", nargs="+", metavar="NAME", help="the baseline and these settings")
    parser.add_argument(
        "--experiment", metavar="NAME", help="which of that results folder's (default: the last)"
    )
    add_run_flags(parser)
    flags = given_flags(parser.parse_args())

    from harness.pipeline import carry_out

    params = flags.pop("params")
    out = flags.pop("out", None)
    conclusion = carry_out(params, out, flags, command_line("harness.run"))
    print(conclusion.text)
    return 1 if conclusion.failed else 0


if __name__ == "__main__":
    run_command(main)

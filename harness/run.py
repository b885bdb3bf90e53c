"""Solve every instance under every setting, store each run, and compare the settings."""

import argparse

from harness.flags import add_params_flags, add_run_flags
from trackbench.command import command_line, given_flags, program, run_command
from trackbench.gate import GATE_CLOSED, closes_gate, parse_with_gate


def main() -> int:
    parser = argparse.ArgumentParser(prog=program("harness.run"), description=__doc__)
    add_params_flags(parser)
    parser.add_argument("--out", metavar="DIR", help="(default: results/<experiment name>)")
    parser.add_argument("--baseline", metavar="NAME", help="(default: the first setting)")
    parser.add_argument("--only", nargs="+", metavar="NAME", help="the baseline and these settings")
    add_run_flags(parser)
    flags = given_flags(parse_with_gate(parser))

    from harness.pipeline import carry_out

    params = flags.pop("params")
    out = flags.pop("out", None)
    failing = flags.pop("fail_if")
    conclusion = carry_out(params, out, flags, command_line("harness.run"))
    print(conclusion.text, flush=True)
    if not flags["dry_run"] and closes_gate(conclusion.verdicts, failing):
        return GATE_CLOSED
    return 1 if conclusion.failed else 0


if __name__ == "__main__":
    run_command(main)

"""Write each setting of an experiment as its solver's parameter file (.prm, or .set for SCIP)."""

import argparse

from harness.flags import add_params_flags
from trackbench.command import given_flags, program, run_command


def main() -> int:
    parser = argparse.ArgumentParser(prog=program("harness.export"), description=__doc__)
    add_params_flags(parser)
    parser.add_argument("--out", required=True, metavar="DIR", help="where the files go")
    parser.add_argument("--only", nargs="+", metavar="NAME", help="these settings alone")
    flags = given_flags(parser.parse_args())

    from harness.experiment.parameter_export import export_settings

    for path in export_settings(**flags):
        print(path)
    return 0


if __name__ == "__main__":
    run_command(main)

"""Write each setting of an experiment as its solver's parameter file (.prm, or .set for SCIP)."""

import argparse

from trackbench.command import program, run_command


def main() -> int:
    parser = argparse.ArgumentParser(prog=program("harness.export"), description=__doc__)
    parser.add_argument("--params", required=True, metavar="FILE", help="as for trackbench run")
    parser.add_argument("--out", required=True, metavar="DIR", help="where the files go")
    arguments = parser.parse_args()

    from harness.experiment.parameter_export import export_settings

    for path in export_settings(arguments.params, arguments.out):
        print(path)
    return 0


if __name__ == "__main__":
    run_command(main)

"""Benchmark CPLEX settings on index tracking with at most K stocks."""

import argparse
import json
import runpy
import sys
import textwrap

from trackbench import __version__
from trackbench.installation import SHIPPED_EXPERIMENTS, look_past_users_modules

COMMANDS = {
    "run": ("harness", "solve an experiment, and compare its settings"),
    "tune": ("harness", "search for a better setting, and judge it"),
    "repeat": ("harness", "solve one stored run again, and show its log"),
    "export": ("harness", "write an experiment's settings as parameter files"),
    "generate": ("instances", "write the models as .lp and .mps files"),
    "rebalance": ("harness", "the next portfolio and its trades, from prices and holdings"),
    "status": ("analysis", "the experiments in a folder, and how far each is"),
    "compare": ("analysis", "the verdicts, of a results folder, tables or logs"),
    "report": ("analysis", "write the HTML report and the figures"),
    "holdings": ("analysis", "the portfolios: dates, tickers and weights"),
    "machines": ("analysis", "one experiment on several machines"),
    "table7": ("analysis", "the paper's Table 7"),
    "table8": ("analysis", "the paper's Table 8"),
    "portfolios": ("analysis", "the paper's Tables 1-6"),
}


def _listing(meanings: dict[str, str]) -> str:
    return "\n".join(
        textwrap.fill(meaning, 79, initial_indent=f"  {name:<15} ", subsequent_indent=" " * 18)
        for name, meaning in meanings.items()
    )


def main() -> None:
    commands = {name: meaning for name, (_, meaning) in COMMANDS.items()}
    commands["experiments"] = "list the shipped experiments, for run --params NAME"
    parser = argparse.ArgumentParser(
        prog="trackbench",
        usage="trackbench [--version] COMMAND ...",
        description=f"{__doc__}\n\ncommands, each with its own --help:\n{_listing(commands)}",
        epilog=textwrap.fill(f"Shipped experiments: {', '.join(SHIPPED_EXPERIMENTS)}.", 79)
        + "\nTo begin: trackbench run --params probe_off",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="store_true", help="show the version and exit")
    parser.add_argument(
        "command", nargs="?", choices=commands, metavar="COMMAND", help=argparse.SUPPRESS
    )
    asked = parser.parse_args(sys.argv[1:2])
    if asked.version:
        print("trackbench", __version__)
    elif asked.command is None:
        parser.print_help()
    elif asked.command == "experiments":
        shipped = {
            name: json.loads(file.read_bytes()) for name, file in SHIPPED_EXPERIMENTS.items()
        }
        print(_listing({name: content["description"] for name, content in shipped.items()}))
    else:
        look_past_users_modules()
        stage, _ = COMMANDS[asked.command]
        sys.argv[:2] = [f"trackbench {asked.command}"]
        runpy.run_module(f"{stage}.{asked.command}", run_name="__main__")


if __name__ == "__main__":
    main()

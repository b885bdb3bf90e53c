"""The flags that the commands of the harness share. Imports nothing heavy."""

import argparse

from instances.flags import add_instance_flags

_FLAGS = {
    "jobs": ("N", "runs at once (default: usable cores / threads)"),
    "threads": ("N", "solver threads a run (default: 1)"),
    "time-limit": ("SECONDS", "for each run (default: the file's, else 60)"),
    "tick-limit": ("TICKS", "a limit that repeats exactly, in place of the file's time limit"),
    "gap": (
        "FRACTION",
        "target gap (default: the file's, else 0.05; 0.0001 for models from elsewhere)",
    ),
    "memory-limit": ("SIZE", "end a run that uses more, such as 500M or 4G"),
    "replicates": (
        "N|auto",
        "runs of each instance, under other seeds; auto goes on until decided",
    ),
    "budget": ("SECONDS", "wall time for --replicates auto (default: eight passes' worth)"),
    "metric": ("time|ticks", "what the verdicts rest on (default: the file's, else time)"),
    "optima": ("reference|FILE", "known optima: prove them first, or read them from a .solu file"),
    "reader": ("cplex|highs", "whose reading of a model file to take, where the two differ"),
    "protocol": ("paper", "the paper's limits: K=20, 3,600 s, 5%% gap"),
    "machine": ("LABEL", "this machine's name in the results (default: the host name)"),
    "shard": ("I/N", "solve only part I of N, counted from 1"),
    "cluster": ("ADDRESS", "solve on this Dask scheduler"),
}


def add_trust_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--trust",
        action="store_true",
        help="let a results folder run the code, and install the releases, that it names",
    )


def add_params_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--params",
        required=True,
        nargs="+",
        metavar="FILE",
        help="an experiment file or a shipped one's name (probe_off), bare parameters as JSON, "
        "parameter files (.prm, .set), or a results folder to repeat",
    )
    parser.add_argument(
        "--experiment", metavar="NAME", help="which of that results folder's (default: the last)"
    )
    add_trust_flag(parser)


def add_run_flags(parser: argparse.ArgumentParser, *, without: tuple[str, ...] = ()) -> None:
    group = parser.add_argument_group("running (a flag overrides the file)")
    for name, (metavar, meaning) in _FLAGS.items():
        if name not in without:
            group.add_argument(f"--{name}", metavar=metavar, help=meaning)
    group.add_argument("--dry-run", action="store_true", help="check, print the plan, and stop")
    group.add_argument(
        "--no-report", dest="report", action="store_false", help="skip the HTML report"
    )
    group.add_argument(
        "--instances",
        nargs="+",
        metavar="PATH",
        help=".lp, .mps and .qps files, folders or globs, in place of generated windows",
    )
    add_instance_flags(parser)

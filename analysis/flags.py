"""What the analysis commands share. Imports nothing heavy."""

import argparse
from collections.abc import Callable
from typing import TYPE_CHECKING, NoReturn

from trackbench.command import program, run_command

if TYPE_CHECKING:
    from trackbench.keywords import TableKind

FORMATS = ("text", "markdown", "csv", "json", "latex")


def command_parser(name: str, description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog=program(f"analysis.{name}"),
        description=description,
        argument_default=argparse.SUPPRESS,
    )
    sources = "a results folder, or its shards"
    if name in ("compare", "report"):
        sources += "; or tables of runs, or folders of solvers' logs"
        _add_flags_for_other_runs(parser)
    parser.add_argument("folders", nargs="+", metavar="DIR", help=sources)
    usual = "all" if name == "status" else "the last that was run"
    parser.add_argument(
        "--experiment", metavar="NAME", help=f"as status lists it (default: {usual})"
    )
    if name != "report":
        parser.add_argument("--format", choices=FORMATS, default="text", help="(default: text)")
    return parser


def _add_flags_for_other_runs(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("runs from elsewhere").add_argument
    add("--time-limit", type=float, metavar="S", help="the seconds that each run was given")
    add("--columns", metavar="LIST", help="a table's headings: instance=problem,setting=solver")
    add("--statuses", metavar="LIST", help="a table's own status words: 2=solved,9=time_limit")


def add_paper_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--paper", action="store_true", help="put the published figures beside ours"
    )


def add_cost_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--cost", type=float, metavar="BPS", help="of each amount bought or sold (default: 0)"
    )


def add_comparison_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("comparing").add_argument
    add("--baseline", metavar="NAME", help="(default: the first setting)")
    add("--metric", choices=("time", "ticks"), help="what a verdict rests on (default: as run)")
    add("--margin", type=float, metavar="FRACTION", help="of equivalence (default: 0.1)")
    add("--shift-time", type=float, metavar="S", help="of the geometric means (default: 0.1)")
    add("--shift-ticks", type=float, metavar="N", help="(default: 100)")
    add("--shift-nodes", type=float, metavar="N", help="(default: 100)")


def print_tables(kind: "TableKind", parser: argparse.ArgumentParser) -> NoReturn:
    flags = vars(parser.parse_args())

    def command() -> str:
        from analysis.rendering.formats import render, render_alone
        from analysis.tables import build_tables

        style = flags.pop("format")
        tables = build_tables(kind, flags.pop("folders"), **flags)
        return render_alone(tables[0], style) if kind == "holdings" else render(tables, style)

    print_result(command)


def print_result(command: Callable[[], str]) -> NoReturn:
    def printing() -> int:
        print(command())
        return 0

    run_command(printing, resumes=False)

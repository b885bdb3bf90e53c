"""What the commands share: the instance flags, and how a command ends. Imports nothing heavy."""

import argparse
import logging
import os
import signal
import sys
from collections.abc import Callable
from typing import Any, NoReturn

from instances.errors import InputError
from instances.formulations import FORMULATIONS

_FLAGS: dict[str, dict[str, tuple[str, str]]] = {
    "instances": {
        "prices": ("FILE", "price files or folders (default: the built-in synthetic market)"),
        "index": ("COLUMN", "the series to track"),
        "k": ("K,...", "most assets held, such as 20,30,none (default: 30)"),
        "in_sample": ("DAYS", "days in a window (default: 150)"),
        "step": ("DAYS", "days between windows, and the holding period (default: 20)"),
        "windows": ("LIST", "windows counted from 0, such as 0,5,10-12 (default: all)"),
        "band": ("BAND", "limit on each day's error: tightest (default), none or a number"),
        "band_grid": ("STEP", "the tightest band is a multiple of this (default: 0.0005)"),
        "min_weight": ("W", "least weight of a held asset (default: 0)"),
        "max_weight": ("W", "greatest weight of an asset (default: 1)"),
        "formulation": ("NAME", f"{', '.join(FORMULATIONS)} (default: paper)"),
    },
    "reading prices": {
        "returns": ("", "the files hold simple returns, not prices"),
        "price_column": ("NAME", "which field to use (default: adjusted close, else close)"),
        "decimal": ("MARK", "point or comma, where a file leaves it in doubt"),
        "date_order": ("ORDER", "dmy, mdy or ymd, where a file leaves it in doubt"),
        "sheet": ("NAME", "the sheet of a workbook that has several"),
        "max_gap": ("DAYS", "longest gap over which a price is carried forward (default: 5)"),
    },
}
_SHAPES: dict[str, dict[str, Any]] = {
    "prices": {"nargs": "+", "metavar": "FILE"},
    "returns": {"action": "store_true", "default": None},
}


def add_instance_flags(parser: argparse.ArgumentParser) -> None:
    for title, flags in _FLAGS.items():
        group = parser.add_argument_group(title)
        for name, (metavar, meaning) in flags.items():
            shape = _SHAPES.get(name, {"metavar": metavar})
            group.add_argument("--" + name.replace("_", "-"), help=meaning, **shape)


def given_flags(arguments: argparse.Namespace) -> dict[str, Any]:
    return {name: value for name, value in vars(arguments).items() if value is not None}


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        prefix = "" if record.levelno <= logging.INFO else f"{record.levelname.lower()}: "
        return prefix + "".join(
            c if c.isprintable() or c == "\n" else "?" for c in record.getMessage()
        )


class _CurrentStderr(logging.Handler):
    """Looks `sys.stderr` up for each line, since a live progress bar replaces it."""

    def emit(self, record: logging.LogRecord) -> None:
        print(self.format(record), file=sys.stderr, flush=True)


def run_command(command: Callable[[], int]) -> NoReturn:
    """Exit with the command's status, 2 for bad input, or 130 if interrupted."""
    log = logging.getLogger("trackbench")
    handler = _CurrentStderr()
    handler.setFormatter(_Formatter())
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    log.propagate = False
    sys.stdout.reconfigure(errors="replace")  # type: ignore[union-attr]
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.default_int_handler)
    try:
        status = command()
        sys.stdout.flush()
    except InputError as error:
        log.error("%s", error)
        status = 2
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 0
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        log.error("%s%s. Whatever was finished is kept.", place, error.strerror or error)
        status = 2
    except KeyboardInterrupt:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        log.info("Interrupted. The same command resumes.")
        status = 130
    sys.exit(status)

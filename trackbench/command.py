"""How a command starts and ends. Imports nothing heavy."""

import argparse
import io
import logging
import os
import shlex
import signal
import sys
from collections.abc import Callable
from typing import Any, NoReturn

from trackbench.errors import InputError, ResultsError
from trackbench.log import log
from trackbench.text import printable

_BAD_INPUT = 2
_INTERRUPTED = 130


def program(module: str) -> str:
    """The command as it was typed. `trackbench` leaves that in the first argument."""
    return sys.argv[0] if sys.argv[0].startswith("trackbench ") else f"python -m {module}"


def command_line(module: str) -> str:
    return f"{program(module)} {shlex.join(sys.argv[1:])}"


def given_flags(arguments: argparse.Namespace) -> dict[str, Any]:
    """Their values are still as they were typed."""
    return {name: value for name, value in vars(arguments).items() if value is not None}


class _CurrentStderr(logging.Handler):
    """Looks `sys.stderr` up for each line, since a live progress bar replaces it."""

    def emit(self, record: logging.LogRecord) -> None:
        prefix = "" if record.levelno <= logging.INFO else f"{record.levelname.lower()}: "
        lines = map(printable, record.getMessage().split("\n"))
        print(prefix + "\n".join(lines), file=sys.stderr, flush=True)


def run_command(command: Callable[[], int], *, resumes: bool = True) -> NoReturn:
    """Exit with the command's status, 2 for bad input, or 130 if interrupted."""
    log.addHandler(_CurrentStderr())
    log.setLevel(logging.INFO)
    log.propagate = False
    # Windows would write to a file in a code page that lacks most alphabets.
    encoding = "utf-8" if sys.platform == "win32" else None
    for stream, errors in ((sys.stdout, "replace"), (sys.stderr, "backslashreplace")):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=encoding, errors=errors)
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.default_int_handler)
    try:
        status = command()
        sys.stdout.flush()
    except (InputError, ResultsError) as error:
        log.error("%s", error)
        status = _BAD_INPUT
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 0
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        kept = " Whatever was finished is kept." if resumes else ""
        log.error("%s%s.%s", place, error.strerror or error, kept)
        status = _BAD_INPUT
    except KeyboardInterrupt:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        if resumes:
            log.info("Interrupted. The same command resumes.")
        status = _INTERRUPTED
    sys.exit(status)

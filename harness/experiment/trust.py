"""A results folder may be a colleague's. It runs no code and installs nothing without --trust."""

from collections.abc import Iterable
from pathlib import Path

from harness.job import Code, Setting
from harness.solving.functions.finding import find_copy
from trackbench.errors import InputError
from trackbench.plans import StoredSetting, damaged_plan
from trackbench.solver_names import is_function, is_release
from trackbench.text import listed


def refuse_without_trust(solvers: Iterable[str], folder: Path, *, trust: bool) -> None:
    actions = []
    for solver in solvers:
        if is_function(solver):
            actions.append(f"run the code {solver!r} (see {folder / 'solvers'})")
        elif is_release(solver):
            actions.append(f"install {solver!r}")
    if actions and not trust:
        raise InputError(
            f"{folder}: this would {listed(actions)}. If you trust whoever made the folder, "
            "add --trust."
        )


def stored_codes(settings: Iterable[StoredSetting], folder: Path) -> dict[str, Code]:
    """Return the folder's own copy of each function, by the words that named it."""
    try:
        codes = [Setting.from_json(stored).code for stored in settings]
        return {code.written: find_copy(code, folder) for code in codes if code}
    except (KeyError, TypeError, AttributeError) as error:
        raise damaged_plan(folder, InputError, error) from None

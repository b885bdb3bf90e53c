"""Running experiments.

Public: the names in `__all__`, and the commands run, tune, export and repeat.
"""

import sys
from typing import TYPE_CHECKING

from trackbench.errors import InputError
from trackbench.installation import look_past_users_modules
from trackbench.lazy import imported_on_first_use

__all__ = ["InputError", "run_experiment", "tune_settings"]

if TYPE_CHECKING:
    from harness.api import run_experiment, tune_settings
else:
    __getattr__, __dir__ = imported_on_first_use(__name__, __all__)

# `python -m` searches the working folder first, and is still searching while it imports this.
if sys.argv[:1] == ["-m"] and any("harness." in word for word in sys.orig_argv):
    look_past_users_modules()

"""Faults that the user can mend."""


class ResultsError(ValueError):
    """A folder or an option that cannot be analysed. The message says which, and why."""

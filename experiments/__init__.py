"""The shipped experiment files, which `--params` finds by their bare names."""

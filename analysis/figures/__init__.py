"""A `Study` in; its `Drawing`s out, to be saved as SVG, PDF or PNG."""

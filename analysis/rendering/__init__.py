"""A `Table` in; text, Markdown, CSV or LaTeX out."""

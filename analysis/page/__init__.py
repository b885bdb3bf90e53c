"""A `Study` in; the report out, as one HTML page that works offline."""

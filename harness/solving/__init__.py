"""Inside a solving process: a `Job` in; a checked and judged `RunResult` out."""

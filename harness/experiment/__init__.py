"""What the user asked for in (`--params` and the flags); a `ValidatedExperiment` out."""

"""A table of runs in; a verdict for each setting out, by way of charges, pairs and intervals."""

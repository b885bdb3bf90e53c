"""Results folders in; one audited table of runs out."""

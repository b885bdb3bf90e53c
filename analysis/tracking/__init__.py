"""Runs and their returns in; how the portfolios did out of sample, beside the paper's, out."""

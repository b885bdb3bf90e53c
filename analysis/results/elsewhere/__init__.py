"""Runs that trackbench did not make: tables and solver logs in, audited `Results` out."""

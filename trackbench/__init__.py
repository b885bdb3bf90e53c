"""The `trackbench` command, and what every stage needs once: errors, files, text and records."""

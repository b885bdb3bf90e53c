"""What every stage needs once: errors, files, text, hashes, records and how a command ends."""

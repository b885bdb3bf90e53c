"""The release. The build reads it here."""

VERSION = "0.2.0"

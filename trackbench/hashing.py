"""Content hashes, by which models and runs are recognised."""

import hashlib
import json


def sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def fingerprint(*parts: object) -> str:
    """A 96-bit hash of JSON values, whatever the order of their keys."""
    return sha256(json.dumps(parts, sort_keys=True, separators=(",", ":")).encode())[:24]

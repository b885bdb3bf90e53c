"""Writing what the analysis makes."""

import os
from pathlib import Path


def replace_file(path: Path, content: bytes) -> Path:
    """A reader sees the old file or the new one, never a part."""
    staged = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        staged.write_bytes(content)
        staged.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        if os.path.lexists(staged):
            staged.unlink()
    return path

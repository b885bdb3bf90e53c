"""How many cores this process may use."""

import joblib
import psutil


def physical_cores() -> int:
    """joblib knows the quotas. Its own count of physical cores needs PowerShell on Windows."""
    allowed = int(joblib.cpu_count())
    return min(allowed, psutil.cpu_count(logical=False) or allowed)

"""Price files as people save them in; one `Market` out.

    sources -> grid -> table -> layouts -> universe -> quotes -> cleaning -> plausibility

Only `table` and `layouts` (with its `headers`, `columns` and `fields`) guess. What they decide is
printed, and each part of it has a flag.
"""

from instances.prices.loading import load_market

__all__ = ["load_market"]

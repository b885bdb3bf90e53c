"""Price files as people save them in; one `Market` out.

    sources -> grid -> table -> layouts -> universe -> quotes -> cleaning -> plausibility

Only `table`, `layouts` (with its `headers`, `columns` and `fields`) and the `adjustments` of the
quotes guess. `roles` puts what they decide in words, `account` keeps that, and each has a flag.
"""

from instances.prices.loading import load_market

__all__ = ["load_market"]

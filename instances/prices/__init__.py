"""Price files as people save them in; one `Market` out.

    sources -> grid -> table -> layouts -> universe -> quotes -> cleaning -> plausibility

Only three steps guess: `table` (with its `calendars`), `layouts` (with its `headers`, `columns` and
`fields`) and the quotes' `adjustments` (with their `factors`). Each guess has a flag that overrides
it. `roles` puts the guesses in words, and `account` keeps those words.
"""

from instances.prices.loading import load_market

__all__ = ["load_market"]

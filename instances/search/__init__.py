"""A `Problem` in; portfolios, bands and bounds out, found without a general solver."""

"""The built-in market: a seeded factor model with fat tails, shaped like the 2009-2012 Ibovespa."""

import numpy as np

from instances.market import Market
from trackbench.arrays import Floats

STOCKS = 67
DAYS = 871
SECTORS = 9
_SEED = 2014
_MARKET_VOLATILITY = 0.0128
_SECTOR_VOLATILITY = 0.00444
_OWN_VOLATILITY = 0.0177
_UNTRACKABLE_VOLATILITY = 0.0012
_WEIGHT_DECAY = 0.095
_BETA_DECAY = 0.537
_SIZE_SPREAD = 0.308


def synthetic_market() -> Market:
    # RandomState's streams are frozen across NumPy releases; Generator's are not.
    random = np.random.RandomState(_SEED)
    days = DAYS - 1

    def shocks(*shape: int, freedom: int = 5) -> Floats:
        return np.asarray(random.standard_t(freedom, shape) * np.sqrt(1 - 2 / freedom))

    weights = np.exp(-_WEIGHT_DECAY * np.arange(STOCKS))
    weights /= weights.sum()
    # Heavy members move with the market; light ones have more risk of their own.
    lightness = np.linspace(0, 1, STOCKS) ** 0.5
    size = np.exp(_SIZE_SPREAD * random.standard_normal(STOCKS))
    beta = size * (1.15 - _BETA_DECAY * lightness) * np.exp(0.15 * random.standard_normal(STOCKS))
    own = size * _OWN_VOLATILITY * (0.35 + 0.7 * lightness)
    season = np.sin(2 * np.pi * np.arange(days) / 520 + 0.6)

    market = 0.0004 + _MARKET_VOLATILITY * shocks(days) * (1 + 0.2 * season)
    sector = _SECTOR_VOLATILITY * shocks(days, SECTORS)[:, np.arange(STOCKS) % SECTORS]
    assets = market[:, None] * beta + sector + own * shocks(days, STOCKS)
    untrackable = _UNTRACKABLE_VOLATILITY * shocks(days, freedom=8) * (1 + 0.45 * season)
    index = (assets * weights).sum(axis=1) + untrackable

    order = random.permutation(STOCKS)
    # Rounding removes the last-bit differences between platforms' maths libraries.
    return Market(
        source="the synthetic market",
        days=tuple(str(day) for day in range(1, DAYS)),
        index_name="SYNTHETIC",
        tickers=tuple(f"SYN{number:02}" for number in range(1, STOCKS + 1)),
        index=index.round(7),
        assets=assets[:, order].round(7),
        usable=np.ones((days, STOCKS), dtype=bool),
        synthetic=True,
    )

"""The headings and month names that price files use, in lower case and without accents."""

import re
import unicodedata


def plain(cell: object) -> str:
    """Lower case, without accents, and with one space for any punctuation."""
    letters = unicodedata.normalize("NFKD", str(cell)).encode("ascii", "ignore").decode()
    return re.sub(r"[^a-z0-9]+", " ", letters.lower()).strip()


def _words(text: str) -> list[str]:
    return [word.strip() for word in text.split(",")]


DATE_HEADINGS = _words(
    "date, dates, data, datetime, timestamp, time, day, dia, fecha, datum, period, week, t, "
    "trade date, ref date, data pregao"
)
TICKER_HEADINGS = _words(
    "ticker, tickers, symbol, symbols, asset, stock, ativo, papel, codigo, acao, code, security, "
    "ric, tic, permno, id, name"
)
# In order of preference.
PRICE_HEADINGS = _words(
    "adj close, adjclose, adjusted close, adjusted, price adjusted, adj price, "
    "fechamento ajustado, close, close last, closing price, fechamento, ultimo, last, px last, "
    "price, price close, preco, cotacao, value, valor"
)
RETURN_HEADINGS = _words("return, returns, ret, retorno, change, var, variacao")
FIELD_HEADINGS = {
    *PRICE_HEADINGS,
    *RETURN_HEADINGS,
    *_words(
        "open, high, low, volume, vol, dividends, stock splits, capital gains, repaired, average, "
        "abertura, maxima, minima, maximo, minimo, medio, media, vwap"
    ),
}
INDEX_NAMES = _words("index, indice, benchmark, ibov, ibovespa, bvsp, spx, gspc, sp500, s p 500")

# The first letters of each month in English, Portuguese, Spanish, French and German.
MONTHS = {
    prefix: number
    for number, prefixes in enumerate(
        _words(
            "jan ene, feb fev, mar mrz, apr abr avr, may mai, jun juin, jul juil, aug ago aou, "
            "sep set, oct out okt, nov, dec dez dic"
        ),
        start=1,
    )
    for prefix in prefixes.split()
}

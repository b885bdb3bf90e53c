"""The headings and month names that price files use, in lower case and without accents."""

import re
import unicodedata
from functools import lru_cache


@lru_cache(maxsize=4096, typed=True)
def plain(cell: str | float) -> str:
    """Lower case, without accents, and with one space for any punctuation."""
    letters = unicodedata.normalize("NFKD", str(cell).casefold())
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.sub(r"[\W_]+", " ", bare).strip()


def alternatives(flag: str | None) -> list[str]:
    """A flag that names a column may list several, for files with different headings."""
    return [flag, *map(str.strip, flag.split(","))] if flag else []


def _words(text: str) -> list[str]:
    return [plain(word) for word in text.split(",")]


DATE_HEADINGS = _words(
    "date, dates, data, datetime, timestamp, time, day, dia, fecha, datum, period, week, t, "
    "trade date, ref date, data pregao, month, caldt, dlycaldt, mthcaldt, datadate, "
    "日期, 交易日期, 日付, 날짜, 일자, дата"
)
# Each list is in order of preference.
TICKER_HEADINGS = _words(
    "ticker, tickers, symbol, symbols, asset, stock, ativo, papel, codigo, acao, code, security, "
    "ric, tic, permno, id, name"
)
VENDOR_CODE_HEADINGS = _words(
    "ts code, stock code, isin, secid, 股票代码, 代码, 銘柄コード, 종목코드"
)
PERMANENT_HEADINGS = _words("permno, gvkey")
"""Unlike a ticker, such a number is never changed or given to another company."""
PRICE_HEADINGS = _words(
    "adj close, adjclose, adjusted close, adjusted, price adjusted, adj price, closeadj, "
    "close adj, adjusted closing price, fechamento ajustado, close, close last, closing price, "
    "close price, fechamento, cierre, cloture, schluss, schlusskurs, 收盘, 收盘价, 終値, 종가, "
    "закрытие, zamkniecie, "
    "ultimo, last, px last, last price, price, price close, prc, dlyprc, mthprc, prccd, "
    "clsprc, clsindex, preco, cotacao, value, valor"
)
VENDORS_RAW_PRICES = _words("prccd, prccm, prchd, prcld, prcod, prc, dlyprc, mthprc, close, price")
"""Compustat and CRSP never adjust their prices."""
FACTOR_POWERS = {
    **dict.fromkeys(_words("ajexdi, ajexm, cfacpr, dlycumfacpr, mthcumfacpr"), -1),
    **dict.fromkeys(_words("trfd, trfm"), 1),
}
"""Their factors: 1 to multiply, and -1 to divide."""
ADJUSTED_WORDS = "|".join(
    _words("adj, ajust, bereinigt, rettific, скорр, 复权, 復權, 還原, 調整, 수정")
)
"""A pattern that finds such a word anywhere in a heading."""
VAGUE_HEADINGS = _words("value, valor")
RETURN_HEADINGS = _words("return, returns, ret, dlyret, mthret, retorno, change, var, variacao")
FIELD_HEADINGS = {
    *PRICE_HEADINGS,
    *RETURN_HEADINGS,
    *FACTOR_POWERS,
    *_words(
        "open, high, low, volume, vol, dividends, stock splits, capital gains, repaired, average, "
        "abertura, maxima, minima, maximo, minimo, medio, media, vwap, open price, high price, "
        "low price, prev close, pre close, px open, px high, px low, px volume, amount, turnover, "
        "开盘, 最高, 最低, 成交量, 成交额, 换手率, 始値, 高値, 安値, 出来高, "
        "시가, 고가, 저가, 거래량, otwarcie, najwyzszy, najnizszy, wolumen"
    ),
}
ATTRIBUTE_HEADINGS = _words("sector, industry, country, currency, exchange, unit, units, setor")
"""Of header rows that describe a stock, and do not name it."""
INDEX_NAMES = _words("index, indice, benchmark, ibov, ibovespa, bvsp, spx, gspc, sp500, s p 500")

# The first letters of each month in English, Portuguese, Spanish, French and German.
_MONTH_PREFIXES = _words(
    "jan ene, feb fev, mar mrz, apr abr avr, may mai, jun juin, jul juil, aug ago aou, sep set, "
    "oct out okt, nov, dec dez dic"
)
MONTHS = {
    prefix: number
    for number, prefixes in enumerate(_MONTH_PREFIXES, start=1)
    for prefix in prefixes.split()
}

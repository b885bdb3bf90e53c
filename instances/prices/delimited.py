"""Text as a grid: its code page and its separator."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress

from instances.prices import account
from instances.prices.dates import looks_like_date
from instances.prices.grid import Grid, refuse_beyond_limit
from instances.prices.words import DATE_HEADINGS, plain
from instances.spec import InstanceSpec
from trackbench.errors import InputError
from trackbench.files import decode

_CODE_PAGES = ("gb18030", "cp932", "cp949", "cp950", "cp1251", "cp1250", "cp1253", "cp1254")


def delimited_grid(data: bytes, source: str, stem: str, spec: InstanceSpec) -> Grid:
    text = decode(data, source, lambda data: _in_code_page(data, source, spec))
    return Grid.of(source, stem, _rows(text, source))


def _in_code_page(data: bytes, source: str, spec: InstanceSpec) -> str:
    """Bytes cannot tell their code page, so one is taken only if a word in it is expected."""
    if spec.encoding:
        try:
            return data.decode(spec.encoding)
        except UnicodeDecodeError as error:
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{source}, row {line}: is not {spec.encoding} (--encoding)."
            ) from None
    given = [spec.index, spec.price_column, spec.date_column, spec.ticker_column, *spec.stocks]
    named = [word for word in given if word and not word.isascii()]
    foreign = [word for word in DATE_HEADINGS if not word.isascii()]
    western = data.decode("cp1252", errors="replace")
    is_western = any(word in western for word in named)
    for code_page in () if is_western else _CODE_PAGES:
        with suppress(UnicodeDecodeError):
            text = data.decode(code_page)
            heading = plain(text[:5000]).split()
            if any(word in text for word in named) or any(word in heading for word in foreign):
                account.note("%s: is read as %s; --encoding names another.", source, code_page)
                return text
    is_doubtful = re.search(rb"[\x80-\xff]{3}|\xc3[\x80-\xbf]", data)
    message = "%s: is not Unicode, and is read as Windows-1252; --encoding names another."
    tell = account.warn if is_doubtful else account.note
    tell(message, source)
    return western


def _rows(text: str, path: str) -> Iterator[tuple[int, list[str]]]:
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    separator = declared[1] if declared else _separator(text)
    refuse_beyond_limit(text.count(separator) if separator != " " else 0, path)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    row = 1
    try:
        for cells in reader:
            yield row, cells
            row = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, row {row}: a quotation mark is not closed ({error}).") from None


def _separator(text: str) -> str:
    """The separator that sets a date apart in most rows. Decimal commas fool a plain count."""
    lines = [line[:2000] for line in text[:2_000_000].split("\n", 200)[:200]]

    def merit(separator: str) -> tuple[int, int]:
        rows = [next(csv.reader([line], delimiter=separator), []) for line in lines]
        split = [row for row in rows if len(row) > 1]
        dated = [row for row in split if any(looks_like_date(cell.strip()) for cell in row)]
        return len(dated), len(split)

    best = max("\t;|,", key=merit)
    _, rows_split = merit(best)
    return best if rows_split > 1 else " "

"""Beasley's OR-Library format: `N T`, then T+1 index values, then T+1 prices for each stock."""

import re

import numpy as np

from instances.prices import account
from instances.prices.grid import Grid, Row
from trackbench.errors import InputError
from trackbench.files import decode


def is_orlib(data: bytes) -> bool:
    head = data[:400].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    return re.match(rb"\s*\d+[ \t]+\d+[ \t]*[\r\n]\s*\d[\d.eE+]*\s", head) is not None


def orlib_grid(data: bytes, path: str) -> Grid:
    numbers = []
    rows = []
    for row, line in enumerate(decode(data, path).split("\n"), start=1):
        for word in line.split():
            if not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?", word):
                raise InputError(f"{path}, row {row}: {word!r} is not a number.")
            numbers.append(float(word))
            rows.append(row)
    declared = int(numbers[0])
    length = int(numbers[1]) + 1
    series, left_over = divmod(len(numbers) - 2, length)
    if left_over or series <= declared:
        raise InputError(
            f"{path}: row {rows[0]} declares an index and {declared} stocks of {length} prices "
            f"each, which is {(declared + 1) * length} numbers, but {len(numbers) - 2} follow."
        )
    if series > declared + 1:
        account.warn(
            "%s declares %d stocks and holds %d; all are read.", path, declared, series - 1
        )
    values = np.reshape(numbers[2:], (series, length))
    if (values <= 0).any():
        position = (values.ravel() <= 0).argmax()
        raise InputError(f"{path}, row {rows[2 + position]}: a price must be positive.")
    header = Row(1, ["period", "INDEX", *(f"S{n}" for n in range(1, series))])
    body = [Row(2 + n, [float(n), *prices]) for n, prices in enumerate(values.T.tolist())]
    return Grid(path, "", [header, *body])

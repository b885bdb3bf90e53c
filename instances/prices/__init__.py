"""Price files as people save them in; one `Market` out."""

from pathlib import Path

from instances.market import Market
from instances.prices.cleaning import market_from_quotes
from instances.prices.grid import MOST_BYTES, read_grid
from instances.prices.layouts import quotes_in_grid
from instances.prices.orlib import is_orlib, orlib_quotes
from instances.prices.quotes import Quotes
from instances.prices.synthetic import synthetic_market
from instances.spec import InstanceSpec
from trackbench.errors import InputError
from trackbench.files import read_bytes

_SUFFIXES = {".csv", ".tsv", ".txt", ".xlsx", ".parquet"}


def load_market(spec: InstanceSpec) -> Market:
    if not spec.prices:
        if spec.index or spec.returns:
            raise InputError("--index and --returns describe a file: give it with --prices.")
        return synthetic_market()
    files = [file for given in spec.prices for file in _files(Path(given))]
    source = spec.prices[0] + (" and the other price files" if len(spec.prices) > 1 else "")
    return market_from_quotes([q for file in files for q in _read(file, spec)], source, spec)


def _files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    files = [file for file in sorted(path.glob("[!.~]*")) if file.suffix.lower() in _SUFFIXES]
    if not files:
        raise InputError(f"{path}: holds no price file ({', '.join(sorted(_SUFFIXES))}).")
    return files


def _read(path: Path, spec: InstanceSpec) -> list[Quotes]:
    data = read_bytes(path, MOST_BYTES)
    if is_orlib(data):
        return orlib_quotes(data, path)
    return quotes_in_grid(read_grid(data, path, spec.sheet), spec)

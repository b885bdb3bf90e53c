"""An instance folder: its model files, and the details that make sense of them."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, fields
from pathlib import Path

from trackbench.errors import InputError
from trackbench.files import write_if_changed
from trackbench.optima import GENERATED_SOLU, load_optima, solu_text
from trackbench.text import csv_text
from trackbench.tracking import USUAL_FACTORS, Origin, Tracking, in_oldest_format

NEWEST_FORMAT = 2
FORMATS = ("mps", "lp", "mps.gz", "lp.gz")


@dataclass(frozen=True)
class ModelDetails:
    """One window, K and formulation. Stored as `details/<stem>.json`; see docs/formats.md."""

    stem: str
    instance: str
    formulation: str
    window: int
    k: int | None
    band: float | None
    band_lower_bound: float | None
    band_proved: bool | None
    scale: float
    min_weight: float
    max_weight: float
    in_sample: int
    step: int
    first_day: str
    last_day: str
    synthetic: bool
    returns: str
    positions: list[int]
    """For x1, x2, ...: which asset of the returns file it weighs, from 0."""
    tickers: list[str]
    recipe: str
    """Hash of all that went into the problem, before its band was chosen."""
    content: str
    """Hash of the problem: its returns, K, band and weight limits."""
    lazy_rows: list[str]
    start: dict[str, float]
    prepared: bool
    """Whether the formulation computed anything, whose time then counts in comparisons."""
    files: dict[str, str]
    """The SHA-256 of each file, by suffix."""
    turnover: float | None = None
    holdings: list[float] | None = None
    holdings_from: Origin | None = None
    cash: float = 0.0
    drift: bool = False
    shrinkage: float = 0.0
    factors: int = USUAL_FACTORS

    @property
    def is_of_a_fund(self) -> bool:
        return self.turnover is not None or self.shrinkage > 0

    @property
    def tracking(self) -> Tracking:
        return Tracking(**{field.name: getattr(self, field.name) for field in fields(Tracking)})


_MANIFEST = [
    "instance",
    "formulation",
    "window",
    "k",
    "band",
    "band_lower_bound",
    "band_proved",
    "scale",
    "min_weight",
    "max_weight",
    "in_sample",
    "step",
    "first_day",
    "last_day",
    "synthetic",
    "returns",
]
_MANIFEST_OF_A_FUND = ["turnover", "holdings_from", "drift", "shrinkage", "factors"]


def details_path(folder: Path, stem: str) -> Path:
    return folder / "details" / f"{stem}.json"


def save_details(folder: Path, details: ModelDetails) -> None:
    """A release that knows only format 1 would check a fund's portfolio by the paper's model."""
    number = 2 if details.is_of_a_fund else 1
    content = json.dumps({"format": number, **in_oldest_format(asdict(details))})
    write_if_changed(details_path(folder, details.stem), content + "\n")


def load_details(folder: Path, stem: str) -> ModelDetails | None:
    """None where the details are missing or damaged."""
    path = details_path(folder, stem)
    try:
        stored = json.loads(path.read_bytes())
        newer = stored.pop("format") > NEWEST_FORMAT
        details = None if newer else ModelDetails(**stored)
    except (OSError, ValueError, TypeError, KeyError, AttributeError):
        return None
    if newer:
        raise InputError(
            f"{path}: was written in a newer format than {NEWEST_FORMAT}. Upgrade trackbench."
        )
    return details


def all_details(folder: Path) -> list[ModelDetails]:
    found = (load_details(folder, path.stem) for path in sorted(folder.glob("details/*.json")))
    return [details for details in found if details]


def manifest_rows(models: Sequence[ModelDetails]) -> Iterator[dict[str, object]]:
    has_fund = any(model.is_of_a_fund for model in models)
    columns = _MANIFEST + _MANIFEST_OF_A_FUND if has_fund else _MANIFEST
    for model in models:
        shared = {name: getattr(model, name) for name in columns}
        for suffix, digest in sorted(model.files.items()):
            yield {"file": f"{model.stem}.{suffix}", **shared, "sha256": digest}


def describe_folder(folder: Path, models: Sequence[ModelDetails]) -> None:
    """Write the manifest, the map from columns to tickers, and a word for whoever finds them."""
    rows = list(manifest_rows(models))
    header = list(rows[0])
    body = [list(row.values()) for row in rows]
    write_if_changed(folder / "manifest.csv", csv_text([header, *body]))
    columns = [
        (model.stem, f"x{number}", ticker)
        for model in models
        for number, ticker in enumerate(model.tickers, start=1)
    ]
    write_if_changed(folder / "columns.csv", csv_text([("model", "column", "ticker"), *columns]))
    if optima := load_optima(folder):
        known = {m.stem: optima[m.content].times(m.scale) for m in models if m.content in optima}
        write_if_changed(folder / GENERATED_SOLU, solu_text(known))
    readme = _README
    if any(model.turnover is not None for model in models):
        readme += _TURNOVER
    if any(model.shrinkage for model in models):
        readme += _SHRINKAGE
    if any(model.synthetic for model in models):
        readme += _SYNTHETIC
    if any(model.returns.startswith("equal-weight") for model in models):
        readme += _EQUAL
    write_if_changed(folder / "README.txt", readme)


_README = """\
Index-tracking models written by trackbench, one for each window, K and formulation.

    minimise    scale * (1/T) sum_t e_t^2,   where e_t = sum_i r_it x_i - R_t
    subject to  -band <= e_t <= band    rows top*, bottom*
                sum x = 1               row budget
                sum z <= K              row cardinality
                x_i <= z_i              rows link* (and least*, for a least weight)

x holds the weights and z is binary. The column "one" is fixed at 1 and carries the constant.

manifest.csv   a row a file. Divide a solver's objective by "scale" for the mean squared error.
columns.csv    the ticker behind each x (and the z of the same number).
*returns*.csv  the index's and the stocks' simple returns.
details/       per model: which rows may be lazy, and a selection of assets to start from.

Solve them with:  python -m harness.run --params probe_off --instances THIS_FOLDER
With another solver, set its absolute gap to 0 and count holdings from x, not z.
"""
_TURNOVER = """
Under a limit t on turnover, keep_i is what stays of the holding h_i:

                keep_i <= x_i,  keep_i <= h_i z_i    rows within*, stays*
                sum keep >= 1 - t                    row turnover

details/ has each model's holdings, and chain/ the portfolios that they come from.
"""
_SHRINKAGE = """
Under a shrinkage s, the objective is scale * x'Gx, where G = (1 - s) S + s (F + diag(S - F)). S is
the mean square of the returns in excess of the index. F is its part along the largest eigenvectors.
Where there are columns y, the rows factor* define them, and they carry all of G but a diagonal.
"""
_SYNTHETIC = "\nFiles named synthetic* come from a simulated market, not from real prices.\n"
_EQUAL = "\nIn equal-weight-returns*.csv the index is no real one, but the mean of the stocks.\n"

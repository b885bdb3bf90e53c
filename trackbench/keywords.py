"""The keywords of the public functions. Each is a command's flag, with underscores for hyphens.

They are types, so that an editor offers them and a type checker catches a misspelled one. None
leaves a keyword at its default, wherever the type allows it. For `k` and `band`, it is no limit.
"""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import wraps
from os import PathLike
from typing import Literal, ParamSpec, Protocol, SupportsIndex, TypedDict, TypeVar, get_args

from trackbench.errors import suggestion


class Frame(Protocol):
    """A pandas DataFrame or Series. It is told by this attribute, so pandas need not be loaded."""

    @property
    def iloc(self) -> object: ...


FilePath = str | PathLike[str]
Prices = FilePath | Frame | Sequence[FilePath | Frame]
Name = str | int
Names = Name | FilePath | Frame | Sequence[Name | FilePath] | set[str]
Metric = Literal["time", "ticks"]
FigureFormat = Literal["svg", "pdf", "png"]
TableKind = Literal["table7", "table8", "compare", "portfolios", "machines", "holdings"]


class PriceOptions(TypedDict, total=False):
    """How price files are read. docs/prices.md says when each is needed."""

    index: Name | None
    """The series to track, or "equal" for the mean of the stocks."""
    stocks: Names
    """Use only these: tickers, or a file of them."""
    exclude: Names
    """Leave these out: tickers, or a file of them."""
    members: FilePath | Frame | None
    """The index's members: as spells, as additions and removals, or as snapshots."""
    returns: bool
    """The files hold simple returns, and not prices."""
    percent: bool
    """The files hold returns in percent."""
    header_row: int | None
    """The row that names the columns, counted from 1, or 0 for none."""
    date_column: Name | None
    """Its heading or its number, or "none"."""
    ticker_column: Name | None
    """Its heading or its number, in a file with a row for each stock and day."""
    price_column: Name | None
    """The field to read. By default it is the adjusted close, or else the close."""
    adjustment: Name | None
    """The column of factors that adjusts the prices, or "none"."""
    missing: str | float | Sequence[str | float]
    """More values that mean a blank, such as -99.99."""
    decimal: Literal["point", "comma"] | None
    """The decimal mark, where a file leaves it in doubt."""
    date_order: Literal["dmy", "mdy", "ymd"] | None
    """The order of day, month and year, where a file leaves it in doubt."""
    encoding: str | None
    """That of text which is not Unicode, such as "gbk" or "cp1251"."""
    sheet: Name | None
    """The sheet of a workbook that has several."""
    max_gap: int
    """The most days over which a price is carried forward. The default is 5."""


class WindowOptions(PriceOptions, total=False):
    """The model of one window."""

    in_sample: int
    """The days in a window. The default is 150."""
    band: float | str | None
    """The limit on each day's error: "tightest" (the default), a number, or None for no limit."""
    band_grid: float
    """The tightest band is a multiple of this. The default is 0.0005."""
    min_weight: float
    """The least weight of a stock that is held. The default is 0."""
    max_weight: float
    """The greatest weight of a stock. The default is 1."""
    holdings: FilePath | Frame | Mapping[str, float] | None
    """What is held at first, as tickers and weights. By default it is cash."""
    factors: int
    """How many factors the shrinkage leaves whole. The default is 5."""


class ModelOptions(WindowOptions, total=False):
    """Which windows are cut from the prices, and which models are made of each."""

    k: SupportsIndex | str | Iterable[SupportsIndex | str | None] | None
    """The most stocks held, or several such numbers. None is no limit. The default is 30."""
    step: int
    """The days between windows, which are also the holding period. The default is 20."""
    windows: SupportsIndex | str | Iterable[SupportsIndex | str] | None
    """Which windows, counted from 0, as in [0, 5] or "0,5,10-12". The default is all."""
    formulation: str | Sequence[str]
    """One of "paper" (the default), "lazy" and "lifted". Generating takes several."""
    turnover: float | str | Iterable[float | str | None] | None
    """The limit on half the sum of the weights' changes, or several. By default there is none."""
    drift: bool
    """Let the holdings move with the prices from one window to the next."""
    shrinkage: float | str | Iterable[float | str] | None
    """From the sample matrix, 0 (the default), toward a factor model, 1; or several such."""


class RebalanceOptions(WindowOptions, total=False):
    k: SupportsIndex | str | None
    """The most stocks held. None is no limit. The default is 30."""
    turnover: float | str | None
    """The limit on half the sum of the weights' changes. By default there is none."""
    shrinkage: float | str | None
    """From the sample matrix, 0 (the default), toward a factor model, 1."""
    time_limit: float | None
    """Seconds for the search. The default is 10."""
    gap: float | None
    """It stops once its portfolio is proved to be this near the best. The default is 1e-6."""


class InstanceOptions(ModelOptions, total=False):
    prices: Prices
    """Files, folders, globs or DataFrames. The default is the built-in synthetic market."""


class SolvingOptions(InstanceOptions, total=False):
    """How the runs are made. Each overrides the experiment's own value."""

    instances: FilePath | Sequence[FilePath]
    """Model files, folders or globs, in place of generated windows."""
    only: str | Sequence[str]
    """Run the baseline and these settings."""
    jobs: int | None
    """How many runs are made at once. The default is the usable cores over `threads`."""
    threads: int | None
    """The solver's threads for each run. The default is 1."""
    time_limit: float | None
    """Seconds for each run. Without any limit, it is 60."""
    tick_limit: float | None
    """A limit that repeats exactly, in place of the time limit."""
    gap: float | None
    """The target gap, as a fraction. The default is 0.05, or 0.0001 for models from elsewhere."""
    memory_limit: str | float | None
    """End a run that uses more, such as "500M" or "4G". A bare number is in megabytes."""
    replicates: int | Literal["auto"] | None
    """The runs of each instance, under other seeds. "auto" goes on until all is decided."""
    metric: Metric | None
    """What the verdicts rest on."""
    optima: FilePath | None
    """Known optima: "reference" proves them first, and a .solu file gives them."""
    reader: Literal["cplex", "highs"] | None
    """Whose reading of a model file to take, where the two differ."""
    protocol: Literal["paper"] | None
    """The paper's limits: K=20, 3,600 s and a 5% gap."""
    machine: str | None
    """This machine's name in the results. The default is the host name."""
    cluster: str | None
    """The address of a Dask scheduler, on whose workers to solve."""
    dry_run: bool
    """Check everything, and solve nothing."""
    report: bool
    """Whether to write the HTML report. The default is True."""


class RunOptions(SolvingOptions, total=False):
    budget: float | None
    """Wall seconds for replicates="auto". The default is about eight passes."""
    shard: str | None
    """Solve only one part, as in "2/8"."""
    experiment: str | None
    """Which experiment to repeat, where `params` is a results folder. The default is the last."""
    baseline: str | None
    """The setting that the others are held against. The default is the first."""
    trust: bool
    """Let that folder run the code, and install the releases, that it names."""


class TuneOptions(SolvingOptions, total=False):
    space: FilePath | Mapping[str, Sequence[bool | float | str]] | None
    """The values to try, as in {"probe": [-1, 2]}, or a JSON file of them."""
    parameters_only: bool
    """Leave the formulation as it is."""


class ComparisonOptions(TypedDict, total=False):
    """The choices behind a verdict. docs/statistics.md explains them."""

    experiment: str | None
    """Which of a folder's experiments, as `trackbench status` names it. The default is the last."""
    baseline: str | None
    """The setting that the others are held against. The default is the first."""
    metric: Metric
    """What the verdicts rest on. The default is the experiment's own."""
    margin: float
    """Within this fraction, two settings are equivalent. The default is 0.1."""
    shift_time: float
    """The shift of the geometric means of time. The default is 0.1 s."""
    shift_ticks: float
    """The same for ticks. The default is 100."""
    shift_nodes: float
    """The same for nodes. The default is 100."""
    time_limit: float | None
    """The seconds that runs from elsewhere were given. A shorter limit of their own holds."""
    columns: str | Mapping[str, str] | None
    """A table's headings, by our names for them: `{"instance": "problem"}`."""
    statuses: str | Mapping[str, str] | None
    """Our statuses, by a table's words for them: `{"9": "time_limit"}`."""


class TableOptions(ComparisonOptions, total=False):
    """Each of these is for the kinds of table that it names."""

    paper: bool
    """Put the published figures beside ours, in table7, table8 and portfolios."""
    drift: bool
    """Let weights drift within a period, in table8 and portfolios."""
    setting: str | None
    """Whose portfolios, in portfolios and holdings."""
    out: FilePath | None
    """The folder for the figures of portfolios. By default there are none."""
    figures: FigureFormat
    """Their format. The default is "svg"."""
    cost: float
    """Basis points on each amount that is bought or sold, in portfolios. The default is 0."""


Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")


def checks_keywords(
    fault: type[ValueError],
) -> Callable[[Callable[Parameters, Result]], Callable[Parameters, Result]]:
    """Have a function raise `fault` at a keyword that it lacks, and offer the nearest one."""

    def decorate(function: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
        known = keywords_of(function)

        @wraps(function)
        def checked(*arguments: Parameters.args, **keywords: Parameters.kwargs) -> Result:
            for name in keywords:
                if name not in known:
                    offer = suggestion(name, known)
                    raise fault(f"{function.__name__}: unknown keyword {name!r}. {offer}")
            return function(*arguments, **keywords)

        return checked

    return decorate


def keywords_of(function: Callable[..., object]) -> list[str]:
    """Its parameters' names, with the keys of a `**options: Unpack[...]` in place of that."""
    names = []
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind is parameter.VAR_KEYWORD:
            [options] = get_args(parameter.annotation)
            names += list(options.__annotations__)
        else:
            names.append(name)
    return names

"""The look of every figure, and saving them."""

import io
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, TypedDict

import matplotlib as mpl
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from matplotlib.typing import LineStyleType

from analysis.figures.names import NAME_WIDTH, fitted
from trackbench.files import write_atomically
from trackbench.keywords import FigureFormat

# Okabe and Ito's colours, which stay apart under every common colour blindness.
BLUE = "#0072B2"
VERMILION = "#D55E00"
GREY = "#808080"
_COLOURS = (BLUE, VERMILION, "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_DASHES: tuple[LineStyleType, ...] = ("-", "--", "-.", (0, (5, 1, 1, 1, 1, 1)))
_STYLE = {
    "text.parse_math": False,  # A dollar sign in a setting's name is a dollar sign.
    "svg.hashsalt": "trackbench",
    "pdf.fonttype": 42,
    "font.family": "DejaVu Sans",
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "axes.titlelocation": "left",
}


class LineStyle(TypedDict):
    color: str
    linestyle: LineStyleType
    linewidth: float


@contextmanager
def styled() -> Iterator[None]:
    style: Any = {**sns.axes_style("whitegrid"), **sns.plotting_context("paper", 1.1), **_STYLE}
    with mpl.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


@dataclass(frozen=True)
class Drawing:
    name: str
    caption: str
    figure: Figure

    @cached_property
    def svg(self) -> bytes:
        return self._saved("svg", {"Date": None})

    def as_bytes(self, suffix: FigureFormat) -> bytes:
        return self.svg if suffix == "svg" else self._saved(suffix, None)

    def _saved(self, suffix: str, metadata: dict[str, None] | None) -> bytes:
        buffer = io.BytesIO()
        with styled():
            self.figure.savefig(buffer, format=suffix, dpi=150, metadata=metadata)
        return buffer.getvalue()


def save_figures(drawings: Iterable[Drawing], folder: Path, suffix: FigureFormat) -> list[Path]:
    files = {folder / f"{drawing.name}.{suffix}": drawing.as_bytes(suffix) for drawing in drawings}
    for path, content in files.items():
        write_atomically(path, content)
    return list(files)


def new_figure(title: str, height: float) -> Figure:
    figure = Figure(figsize=(8.5, height), layout="constrained")
    figure.suptitle(title, x=0.01, ha="left", fontsize=11)
    return figure


def new_axes(title: str, height: float = 4.0) -> tuple[Figure, Axes]:
    figure = new_figure(title, height)
    return figure, figure.subplots()


def line_styles(
    names: Sequence[str], baseline: str, controls: Sequence[str] = ()
) -> dict[str, LineStyle]:
    others = [name for name in names if name != baseline and name not in controls]
    styles = {baseline: LineStyle(color="black", linestyle="-", linewidth=2)}
    styles |= {name: LineStyle(color=GREY, linestyle=":", linewidth=2) for name in controls}
    for position, name in enumerate(others):
        dash, colour = divmod(position, len(_COLOURS))
        styles[name] = {
            "color": _COLOURS[colour],
            "linestyle": _DASHES[dash % len(_DASHES)],
            "linewidth": 1.5,
        }
    return {name: styles[name] for name in names}


def add_legend(axes: Axes, styles: dict[str, LineStyle]) -> None:
    handles = [Line2D([], [], **style) for style in styles.values()]
    legend = axes.legend(
        handles, ["x"] * len(styles), loc="upper left", bbox_to_anchor=(1.01, 1), fontsize=8
    )
    # Set afterwards, since matplotlib hides a label that starts with an underscore.
    for text, name in zip(legend.get_texts(), legend_texts(styles), strict=True):
        text.set_text(name)


def legend_texts(names: Iterable[str]) -> list[str]:
    return list(fitted(names, NAME_WIDTH, lines=2).values())


def plain_log_ticks(axis: Axis, span: float) -> None:
    """Label a log axis 0.5, 1, 2, not in powers. `span` is its largest over its least value."""
    steps: tuple[float, ...]
    if span > 300:
        steps = (1,)
    elif span > 6:
        steps = (1, 2, 5)
    else:
        steps = (1, 1.25, 1.5, 2, 3, 4, 5, 6.5, 8)
    axis.set_major_locator(LogLocator(subs=steps, numticks=20))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())

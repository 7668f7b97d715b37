"""The look of every plot, and how one is saved. Nothing here touches pyplot or leaves matplotlib's settings changed."""

import contextlib
import functools
import io
import re
import threading
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tolgen.display import printable
from tolgen.errors import InputError
from tolgen.files import PathLike, replacing

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

INK, MUTED, FAINT, GRID = "#1c2530", "#5b6673", "#aab3bd", "#e4e8ec"
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = "#1f5fa8", "#d9730d", "#1b7f5c", "#b8322a", "#7a4fa3", "#a9c9ea"
SERIES = (BLUE, ORANGE, GREEN, PURPLE, RED, MUTED)
HEAT = "YlOrBr"  # darker is worse, on grey paper too
SUFFIXES = (".png", ".svg")
PANEL = 4.3  # inches: two fit across a sheet of paper, and one can be read on a phone

_MOST_LINES = 4
_SETTINGS: dict[str, Any] = {
    "text.parse_math": False,  # a name with $ in it is a name
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "font.size": 9.5,
    "text.color": INK,
    "axes.edgecolor": FAINT,
    "axes.labelcolor": INK,
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": GRID,
    "xtick.color": FAINT,
    "ytick.color": FAINT,
    "xtick.labelcolor": MUTED,
    "ytick.labelcolor": MUTED,
    "lines.linewidth": 1.8,
    "figure.constrained_layout.h_pad": 0.06,
    "legend.frameon": False,
    "image.cmap": HEAT,
    "savefig.dpi": 160,
    "svg.fonttype": "none",  # text stays text, and the viewer's fonts supply any script
    "svg.hashsalt": "tolgen",
}
# matplotlib's settings belong to the whole process.
_LOCK = threading.RLock()


@contextlib.contextmanager
def figure(width: float = 6.4, height: float = 4.0) -> Iterator["Figure"]:
    """A new figure, in inches. Draw everything inside the block, where the style holds and text is never mathtext."""
    with _styled():
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure

        made = Figure((width, height), layout="constrained")
        FigureCanvasAgg(made)
        vars(made)["_repr_svg_"] = functools.partial(svg, made)  # for notebooks
        yield made


@contextlib.contextmanager
def panel(height: float) -> Iterator[tuple["Figure", "Axes"]]:
    """A `figure` as wide as a panel of the page, and its one pair of axes."""
    with figure(PANEL, height) as made:
        yield made, made.subplots()


def label(name: str, most: int = 24) -> str:
    """A user's name in lines of at most so many letters, broken between its words. Lines beyond four are cut."""
    lines = [""]
    for word in re.findall(rf"[^ ._-]{{1,{most - 1}}}[ ._-]?|.", printable(name).replace("\n", " ")):
        if len(lines[-1] + word.rstrip()) > most:
            lines.append("")
        lines[-1] += word
    return "\n".join(line.strip() for line in lines[:_MOST_LINES]) + "…" * (len(lines) > _MOST_LINES)


def text_width(text: str, size: float, weight: str = "normal") -> float:
    """The width of the longest line, in inches."""
    with _styled():
        from matplotlib.font_manager import FontProperties
        from matplotlib.textpath import text_to_path

        font = FontProperties(size=size, weight=weight)
        sizes = (text_to_path.get_text_width_height_descent(line, font, ismath=False) for line in text.split("\n"))
        return max(width for width, _, _ in sizes) / 72


def plain_log_ticks(axis: "Axis") -> None:
    """Label a logarithmic axis with ordinary numbers. matplotlib's own labels are mathtext, which is turned off."""
    from matplotlib import ticker

    low, high = sorted(axis.get_view_interval())
    steps = (1,) if high > 300 * low else (1, 3) if high > 30 * low else (1, 2, 5)
    axis.set_major_locator(
        ticker.LogLocator(subs=steps) if high > 6 * low else ticker.MaxNLocator(4, steps=[1, 2, 5, 10])
    )
    axis.set_major_formatter(ticker.StrMethodFormatter("{x:,g}"))
    axis.set_minor_locator(ticker.NullLocator())


def check_plot_path(path: PathLike) -> None:
    """Raise, before long work, if a plot could not be saved under this name."""
    if Path(path).suffix.lower() not in SUFFIXES:
        raise InputError(f"cannot write a plot to {path}: its name must end in {' or '.join(SUFFIXES)}")


def save_plot(plot: "Figure", path: PathLike) -> None:
    """Write the figure `plot` to `path`, as PNG or SVG by the suffix. The same plot gives the same bytes."""
    check_plot_path(path)
    data = _rendered(plot, Path(path).suffix.lower()[1:])
    with replacing(path) as scratch:
        scratch.write_bytes(data)


def svg(plot: "Figure") -> str:
    """A figure as an `<svg>` element."""
    text = _rendered(plot, "svg").decode()
    return text[text.index("<svg") :]


def _rendered(plot: "Figure", kind: str) -> bytes:
    data = io.BytesIO()
    unstamped = dict.fromkeys(("Software",) if kind == "png" else ("Creator", "Date", "Format", "Type"))
    with _styled():
        if plot.get_layout_engine() is not None:
            # Laying out again starts from the last layout and ends a hair from it, so it is done once.
            plot.draw_without_rendering()
            plot.set_layout_engine(None)
        with warnings.catch_warnings():
            if kind == "png":
                warnings.filterwarnings("default", "Glyph .* missing")
            plot.savefig(data, format=kind, metadata=unstamped)
    return data.getvalue()


@contextlib.contextmanager
def _styled() -> Iterator[None]:
    import matplotlib.style
    from matplotlib.rcsetup import cycler

    settings = {**_SETTINGS, "axes.prop_cycle": cycler(color=SERIES)}
    with _LOCK, matplotlib.style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # it matters only in a PNG
        yield

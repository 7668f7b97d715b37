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
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

INK, MUTED, FAINT, GRID = "#1c2530", "#5b6673", "#aab3bd", "#e4e8ec"
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = "#1f5fa8", "#d9730d", "#1b7f5c", "#b8322a", "#7a4fa3", "#a9c9ea"
SERIES = (BLUE, ORANGE, GREEN, PURPLE, RED, MUTED)
HEAT = "YlOrBr"  # darker is worse, on grey paper too
SUFFIXES = (".png", ".svg")
PANEL = 4.3  # inches: two fit across a sheet of paper, and one can be read on a phone
LINE = 0.155  # inches, from one line of text to the next
FONT_SIZE = 9.5

_MOST_LINES = 4
_SETTINGS: dict[str, Any] = {
    "text.parse_math": False,  # a name with $ in it is a name
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "font.size": FONT_SIZE,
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
_STYLE_HOLDS = threading.Event()  # only the thread that has the lock reads or changes it


@contextlib.contextmanager
def figure(width: float = 6.4, height: float = 4.0, constrained: bool = True) -> Iterator["Figure"]:
    """A new figure, in inches. Draw everything inside the block, where the style holds and text is never mathtext.

    If it is `constrained`, matplotlib lays it out, which is slow. Otherwise the caller places all that is in it.
    """
    with styled():
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure

        made = Figure((width, height), layout="constrained" if constrained else None)
        FigureCanvasAgg(made)
        vars(made)["_repr_svg_"] = functools.partial(svg, made)  # for notebooks
        yield made


def label(name: str, most: int = 24) -> str:
    """A user's name in lines of at most so many letters, broken between its words. Lines beyond four are cut."""
    lines = [""]
    for word in re.findall(rf"[^ ._-]{{1,{most - 1}}}[ ._-]?|.", printable(name).replace("\n", " ")):
        if len(lines[-1] + word.rstrip()) > most:
            lines.append("")
        lines[-1] += word
    return "\n".join(line.strip() for line in lines[:_MOST_LINES]) + "…" * (len(lines) > _MOST_LINES)


def text_width(text: str, size: float = FONT_SIZE, weight: str = "normal") -> float:
    """The width of the longest line, in inches. Kerning is left out, so it may be a little less."""
    return size / 72 * max(sum(_letter_width(letter, weight) for letter in line) for line in text.split("\n"))


@functools.cache
def _letter_width(letter: str, weight: str) -> float:
    """As a share of the font's size."""
    with styled():
        from matplotlib.font_manager import FontProperties
        from matplotlib.textpath import text_to_path

        # Only ink is measured, so the letter stands between two bars to count the space around it.
        font = FontProperties(size=1, weight=weight)
        wide, narrow = (text_to_path.get_text_width_height_descent(x, font, False)[0] for x in (f"|{letter}|", "||"))
        return wide - narrow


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
    with styled():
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
def styled() -> Iterator[None]:
    """The style holds inside the block. Setting it is slow, so one block around many figures saves time."""
    import matplotlib.style
    from matplotlib.rcsetup import cycler

    with _LOCK:
        if _STYLE_HOLDS.is_set():
            yield
            return
        settings = {**_SETTINGS, "axes.prop_cycle": cycler(color=SERIES)}
        with matplotlib.style.context(["default", settings]), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")  # it matters only in a PNG
            _STYLE_HOLDS.set()
            try:
                yield
            finally:
                _STYLE_HOLDS.clear()

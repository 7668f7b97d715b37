"""The frame of a plot with a named row for each tolerance, part or operation."""

import contextlib
from collections.abc import Iterator, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tolgen.case import Case
from tolgen.report import style

MOST_ROWS = 20
_LETTERS = 24
_LINE = 0.15  # inches


@contextlib.contextmanager
def rows_figure(title: str, names: Sequence[str], below: float = 0.3) -> Iterator[tuple[Figure, Axes]]:
    """Row k, from the top, is at y = k. `below` is the room in inches for an axis or a legend."""
    title, labels = style.label(title, 46), [style.label(name, _LETTERS) for name in names]
    pitch = 0.205 + _LINE * max((each.count("\n") for each in labels), default=0)
    with style.panel(0.5 + _LINE * title.count("\n") + below + pitch * len(names)) as (figure, axes):
        figure.suptitle(title, x=0.012, ha="left", size=10, weight="bold")
        axes.set_yticks(range(len(names)), labels)
        axes.tick_params(axis="y", length=0, labelcolor=style.INK)
        axes.spines[["left", "bottom"]].set_visible(False)
        yield figure, axes
        axes.set_ylim(len(names) - 0.4, -0.6)


def write_right(axes: Axes, texts: Sequence[str]) -> None:
    """A column of text beside the rows."""
    margin = axes.secondary_yaxis("right")
    margin.set_yticks(range(len(texts)), texts)
    margin.tick_params(length=0)
    margin.spines["right"].set_visible(False)


def row_name(case: Case, tolerance: str) -> str:
    """A tolerance's name and label; or its label alone, if that is unique and both are too long for a line."""
    label = case.model.tolerances[tolerance].label
    if not label:
        return tolerance
    both = f"{tolerance}: {label}"
    unique = sum(each.label == label for each in case.model.tolerances.values()) == 1
    return label if unique and len(both) > _LETTERS else both

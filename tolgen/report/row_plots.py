"""Plots with a row for each tolerance or part: widths, costs and the error budget."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from tolgen.case import Case
from tolgen.report import style
from tolgen.studies.design.allocation import AllocatedTolerance
from tolgen.studies.design.finished import Design
from tolgen.views.common import parts_by_tolerance
from tolgen.views.units import scale_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_ROWS = 20
_LETTERS = 24
_LINE = 0.15  # inches


@contextlib.contextmanager
def rows_figure(title: str, names: Sequence[str], below: float = 0.3) -> Iterator[tuple["Figure", "Axes"]]:
    """Row k, from the top, is at y = k. `below` is the room in inches for an axis or a legend."""
    title, labels = style.label(title, 46), [style.label(name, _LETTERS) for name in names]
    pitch = 0.205 + _LINE * max((each.count("\n") for each in labels), default=0)
    with style.figure(style.PANEL, 0.5 + _LINE * title.count("\n") + below + pitch * len(names)) as figure:
        axes = figure.subplots()
        figure.suptitle(title, x=0.012, ha="left", size=10, weight="bold")
        axes.set_yticks(range(len(names)), labels)
        axes.tick_params(axis="y", length=0, labelcolor=style.INK)
        axes.spines[["left", "bottom"]].set_visible(False)
        yield figure, axes
        axes.set_ylim(len(names) - 0.4, -0.6)


def write_right(axes: "Axes", texts: Sequence[str]) -> None:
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


def _priced_lines(design: Design) -> list[AllocatedTolerance]:
    return [design.lines[name] for name in design.costs]


def _most_costly(costs: dict[str, float]) -> list[str]:
    """The names that get a row, in their given order."""
    kept = set(sorted(costs, key=lambda name: -costs[name])[:MOST_ROWS])
    return [name for name in costs if name in kept]


def widths_plot(design: Design, angle: bool) -> "Figure | None":
    """The widths of lengths or of angles, as drawn and as designed. Bought parts have a table instead."""
    case, scale, bought = design.case, scale_of(design.case, angle), parts_by_tolerance(design.case)
    own = (line for line in _priced_lines(design) if line.angle == angle and line.name not in bought)
    plotted = [line for line in own if line.width > 1e-8 * line.drawn > 0]
    lines = [design.lines[name] for name in _most_costly({line.name: line.cost or 0.0 for line in plotted})]
    if not lines:
        return None
    title = f"Whole widths{' of angles' * angle} ({scale.unit})"
    with rows_figure(title, [row_name(case, line.name) for line in lines], below=0.55) as (figure, axes):
        rows = range(len(lines))
        drawn, designed = [scale.factor * x.drawn for x in lines], [scale.factor * x.width for x in lines]
        axes.hlines(rows, drawn, designed, color=style.SKY, lw=2.5, zorder=2)
        axes.plot(drawn, rows, "o", mfc="white", mec=style.MUTED, ms=6, label="as drawn")
        axes.plot(designed, rows, "o", color=style.BLUE, ms=6, label="as designed")
        axes.set(xscale="log", xlim=(min(drawn + designed) / 1.3, max(drawn + designed) * 1.3))
        style.plain_log_ticks(axes.xaxis)
        axes.grid(axis="x")
        write_right(axes, [line.grade or "" for line in lines])
        figure.legend(loc="outside lower center", ncols=2, borderpad=0, handletextpad=0.1)
    return figure


def prices(design: Design) -> dict[str, float]:
    """The costs by the names of their rows. A bought part has one, however many tolerances its class sets."""
    bought, found = parts_by_tolerance(design.case), dict[str, float]()
    for line in _priced_lines(design):
        part = bought.get(line.name)
        name = f"{part}: {design.classes[part]}" if part else row_name(design.case, line.name)
        found[name] = found.get(name, 0.0) + (line.cost or 0.0)
    return found


def costs_plot(design: Design) -> "Figure":
    priced = prices(design)
    names = _most_costly(priced)
    with rows_figure("Cost of each, as designed", names, below=0.55) as (figure, axes):
        costs = [priced[name] for name in names]
        axes.barh(range(len(names)), costs, 0.62, color=style.BLUE, label="cost, and its share of the whole")
        axes.grid(axis="x")
        axes.locator_params(axis="x", nbins=3)
        write_right(axes, [f"{100 * cost / design.cost:.1f} %" if design.cost > 0 else "" for cost in costs])
        figure.legend(loc="outside lower center", borderpad=0, handlelength=1)
    return figure

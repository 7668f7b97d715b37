"""A sweep's result against one parameter as curves, or against two as a map for each machine."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from tolgen.errors import InputError, listed
from tolgen.files import PathLike
from tolgen.report import style
from tolgen.sweeps.configurations import Grid, Range
from tolgen.sweeps.fields import SweepField, in_degrees
from tolgen.sweeps.result import Sweep
from tolgen.sweeps.study import Study

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_MARKED_POINTS = 60
_MOST_VECTOR_POINTS = 2000  # beyond this, an SVG holds them as an image
_MAPS_IN_A_ROW = 3
_DASHES = ("-", "--", "-.", ":")  # like machines have like curves, which would otherwise hide one another
_STAR: dict[str, Any] = {"marker": "*", "ms": 14, "mec": "white", "mew": 0.8, "ls": "", "zorder": 5, "clip_on": False}


def check_plottable(study: Study, path: PathLike) -> None:
    """Raise, before the work, if the sweep could not be drawn to this file."""
    style.check_plot_path(path)
    _parameters(study)


def plot_sweep(result: Sweep, path: PathLike | None = None) -> "Figure":
    """Draw the column that the sweep's `result` is ranked by, and save it as .png or .svg if there is a `path`."""
    study, parameters = result.study, _parameters(result.study)
    if not result.best:
        raise InputError(f"there is nothing to plot: no configuration has a value for {result.by.name!r}")
    fields = [*parameters, result.by]
    columns = result.columns([*(each.name for each in fields), "status"])
    points = np.column_stack([_shown(each, columns[each.name]) for each in fields])
    points[~np.isin(columns["status"], ["ok", "unproven", "unmet"]), -1] = math.nan
    by_machine = np.split(points, len(study.jobs))
    best = [float(_shown(each, np.array(result.best[0][each.name]))) for each in fields]
    winner = study.labels.index(result.best[0]["machine"]) if len(study.jobs) > 1 else 0
    across = min(len(study.jobs), _MAPS_IN_A_ROW)
    down = math.ceil(len(study.jobs) / across)
    size = (6.4, 4.2) if len(parameters) == 1 or across == 1 else (1.2 + 3.2 * across, 0.6 + 3.3 * down)
    with style.figure(*size) as figure:
        if len(parameters) == 1:
            _curves(figure.subplots(), study, fields, by_machine, best)
        else:
            panels = [figure.add_subplot(down, across, k + 1) for k in range(len(study.jobs))]
            _maps(figure, panels, study, fields, by_machine)
            figure.axes[winner].plot(*best[:2], color=style.BLUE, label=_best_label(fields, best), **_STAR)
        for job, unmet in enumerate(np.split(columns["status"] == "unmet", len(study.jobs))):
            _mark_unmet(figure.axes[job if len(parameters) == 2 else 0], by_machine[job][unmet, :2], len(unmet))
        # matplotlib leaves out a label that starts with "_", but a machine's curve, known by its gid, must be listed.
        lines = ((str(line.get_label()), line) for axes in figure.axes for line in axes.lines)
        entries = {label: line for label, line in lines if line.get_gid() or not label.startswith("_")}
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=min(len(entries), 4))
    if path is not None:
        style.save_plot(figure, path)
    return figure


def _parameters(study: Study) -> list[SweepField]:
    """The varied columns, but for a grid's axes of a single value."""
    fields, grid = study.fields[study.varied], study.configurations
    if isinstance(grid, Grid) and len(grid) > 1:
        fields = [field for field, count in zip(fields, grid.shape, strict=True) if count > 1]
    if len(fields) not in (1, 2):
        varied = f"{len(fields)}: {listed(each.name for each in fields)}" if fields else "none"
        raise InputError(f"a plot shows a sweep of one or two parameters, and this one has {varied}")
    return fields


def _shown(field: SweepField, values: np.ndarray) -> np.ndarray:
    return in_degrees(values) if field.angle else values


def _is_logarithmic(study: Study, field: SweepField) -> bool:
    grid = study.configurations
    axis = grid.axes[study.fields[study.varied].index(field)] if isinstance(grid, Grid) else None
    return isinstance(axis, Range) and axis.log


def _best_label(fields: list[SweepField], best: list[float]) -> str:
    return f"best: {fields[-1].name} {best[-1]:.5g} {fields[-1].unit}".rstrip()


def _mark_unmet(axes: "Axes", points: np.ndarray, among: int) -> None:
    if len(points):
        size = float(np.clip(120 / math.sqrt(among), 1, 8))
        ring: dict[str, Any] = {"marker": "o", "ls": "", "mfc": "none", "ms": size, "mew": size / 8}
        axes.plot(*points.T, color=style.RED, label="requirement not met", rasterized=_many(points), **ring)


def _curves(
    axes: "Axes", study: Study, fields: list[SweepField], by_machine: list[np.ndarray], best: list[float]
) -> None:
    for number, (label, points) in enumerate(zip(study.labels, by_machine, strict=True)):
        x, y = points[np.argsort(points[:, 0], kind="stable")].T
        (line,) = axes.plot(x, y, marker="o" if len(x) <= _MOST_MARKED_POINTS else "", ms=3.5)
        if len(study.jobs) > 1:
            line.set(label=label, gid=f"machine{number}", linestyle=_DASHES[number % len(_DASHES)])
        if len(missing := x[np.isnan(y)]):
            colour = style.MUTED if len(study.jobs) == 1 else line.get_color()
            marks: dict[str, Any] = {"color": colour, "ls": "", "marker": "x", "ms": 4}
            height = np.full(len(missing), 0.025 * (number + 1))
            axes.plot(missing, height, transform=axes.get_xaxis_transform(), rasterized=_many(missing), **marks)
    if any(np.isnan(points[:, 1]).any() for points in by_machine):
        axes.plot([], [], "x", ms=4, color=style.MUTED, label="no result")
    axes.plot(*best, color=style.INK, label=_best_label(fields, best), **_STAR)
    axes.set(xlabel=fields[0].heading, ylabel=fields[1].heading, title=", ".join(study.labels))
    axes.grid(True)
    if _is_logarithmic(study, fields[0]):
        axes.set_xscale("log")
        style.plain_log_ticks(axes.xaxis)


def _maps(
    figure: "Figure", panels: list["Axes"], study: Study, fields: list[SweepField], by_machine: list[np.ndarray]
) -> None:
    from matplotlib.colors import LogNorm, Normalize
    from matplotlib.ticker import MaxNLocator

    values = np.concatenate([points[:, 2] for points in by_machine])
    low, high = np.nanmin(values), np.nanmax(values)
    # Near what is infeasible a cost soars, and on an even scale the rest of the map would be one colour.
    scale = (LogNorm if 0 < 10 * low < high else Normalize)(low, high)
    for axes, label, points in zip(panels, study.labels, by_machine, strict=True):
        x, y, z = points.T
        xscale, yscale = ("log" if _is_logarithmic(study, each) else "linear" for each in fields[:2])
        axes.set(xlabel=fields[0].heading, xscale=xscale, ylabel=fields[1].heading, yscale=yscale)
        if isinstance(study.configurations, Grid) and len(study.configurations) > 1:
            drawn = _cells(axes, x, y, z, scale)
        else:
            area = float(np.clip(12_000 / len(x), 1, 40))
            drawn = axes.scatter(x, y, area, z, norm=scale, edgecolors=style.FAINT, lw=area / 100, rasterized=_many(x))
            if (missing := np.isnan(z)).any():
                axes.plot(x[missing], y[missing], "x", ms=4, color=style.FAINT, label="no result", rasterized=_many(x))
        for axis in (axes.xaxis, axes.yaxis):
            if axis.get_scale() == "log":
                style.plain_log_ticks(axis)
            elif len(panels) > 1:
                axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        axes.set_title(label)
    bar = figure.colorbar(drawn, ax=panels, label=fields[2].heading)
    bar.outline.set_visible(False)
    if isinstance(scale, LogNorm):
        style.plain_log_ticks(bar.ax.yaxis)


def _cells(axes: "Axes", x: np.ndarray, y: np.ndarray, z: np.ndarray, scale: Any) -> Any:
    """A cell around each point of a grid, whose axes may have been given in any order."""
    (xs, column), (ys, row) = np.unique(x, return_inverse=True), np.unique(y, return_inverse=True)
    cells = np.full((len(ys), len(xs)), math.nan)
    cells[row, column] = z
    edges = [_edges(values, axis.get_scale() == "log") for values, axis in ((xs, axes.xaxis), (ys, axes.yaxis))]
    mesh = axes.pcolormesh(*edges, cells, norm=scale, rasterized=True)
    if np.isnan(z).any():
        axes.set_facecolor(style.FAINT)
        axes.plot([], [], "s", ms=9, color=style.FAINT, label="no result")
    return mesh


def _edges(centres: np.ndarray, logarithmic: bool) -> np.ndarray:
    at = np.log(centres) if logarithmic else centres
    steps = np.diff(at) if len(at) > 1 else np.ones(1)
    edges = np.append(at - np.append(steps[0], np.diff(at)) / 2, at[-1] + steps[-1] / 2)
    return np.exp(edges) if logarithmic else edges


def _many(points: np.ndarray) -> bool:
    return len(points) > _MOST_VECTOR_POINTS

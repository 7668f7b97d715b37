"""Where the error is large: maps over the travel, or its course along a path."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from tolgen.case import Case
from tolgen.report import style
from tolgen.report.error_fields import ErrorField, Slice
from tolgen.report.panel import Panel, plot_panel
from tolgen.solvers.kinematics import tool_columns
from tolgen.units import shown

_MOST_STRETCHES, _MOST_DOTS = 500, 4000
_HEIGHT, _ROOM_FOR_THE_CROSS = 3.3, 0.14  # inches


def map_plot(field: ErrorField, cut: Slice) -> Figure:
    low, high = float(cut.inside.min()), float(cut.inside.max())
    locator = MaxNLocator(10, steps=[1, 2, 2.5, 5, 10])
    levels = np.asarray(
        locator.tick_values(min(low, high - 0.02 * abs(high)), high - 1e-7 * abs(high) or -1e-7 * low or 1.0)
    )
    x, y = map(field.ticks, cut.joints)
    with plot_panel(_HEIGHT) as (panel, axes):
        filled = axes.contourf(x, y, np.clip(cut.errors, levels[0], levels[-1]), levels, cmap=_colours(field))
        bar = panel.colour_bar(filled)
        if field.limit is not None and field.crosses_limit(cut):
            axes.contour(x, y, cut.errors, [field.limit], colors=style.BLUE, linewidths=1.4)
            bar.axhline(field.limit, color=style.BLUE, lw=2.5)
        if len({field.joints[joint].angle for joint in cut.joints}) == 1 and 0.7 < np.ptp(x) / np.ptp(y) < 1.4:
            axes.set_aspect("equal", anchor="N")
        if cut.outside.max() > 0:
            axes.contourf(x, y, cut.outside, [0, cut.outside.max()], colors="white", zorder=3)
        if cut.has_worst:
            pose = list(field.case.shown_pose(field.pose).values())
            _mark_worst(axes, *(pose[joint] for joint in cut.joints))
        axes.set(xlabel=_heading(field, cut.joints[0]), ylabel=_heading(field, cut.joints[1]))
        axes.locator_params(nbins=5)
        panel.title(style.label(field.title, 32), _ROOM_FOR_THE_CROSS)
    return panel.figure


def stroke_plot(field: ErrorField) -> Figure:
    """For a machine of which one joint moves."""
    (joint,) = field.moving
    poses, outside = field.grid((joint,), field.pose)
    with plot_panel(_HEIGHT) as (panel, axes):
        for case, look in _curves(field):
            axes.plot(field.ticks(joint), np.where(outside <= 0, field.at(poses, case), np.nan), **look)
        _finish(panel, field, shown(field.pose[joint], field.joints[joint].angle), _heading(field, joint))
    return panel.figure


def sequence_plot(field: ErrorField, poses: np.ndarray) -> Figure:
    """The error pose by pose. A long path is cut into stretches, each drawn by its extremes, so no peak is lost."""
    stretches = np.array_split(np.arange(len(poses)), min(len(poses), _MOST_STRETCHES))
    with plot_panel(_HEIGHT) as (panel, axes):
        for case, look in _curves(field):
            errors = field.at(poses, case)
            kept = np.unique([each[[errors[each].argmin(), errors[each].argmax()]] for each in stretches])
            axes.plot(kept + 1, errors[kept], lw=1.2, marker="o" if len(poses) < 40 else "", ms=3, **look)
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))
        _finish(panel, field, (field.index or 0) + 1, "Pose, in order")
    return panel.figure


def path_plot(field: ErrorField, poses: np.ndarray) -> Figure:
    """The tool's points, seen along the axis in which they differ least, the worst on top."""
    case = field.case
    points = case.module.nominal(poses, dimensions=case.dimensions)[:, tool_columns(case)]
    seen = sorted(np.argsort(-np.ptp(points, axis=0), kind="stable")[:2].tolist())
    errors, worst = field.at(poses), field.index or 0
    kept = np.union1d(np.linspace(0, len(poses) - 1, min(len(poses), _MOST_DOTS)).astype(int), [worst])
    with plot_panel(_HEIGHT) as (panel, axes):
        axes.plot(*points[kept][:, seen].T, color=style.FAINT, lw=0.5, zorder=1)
        kept = kept[np.argsort(-errors[kept] if field.lowest_is_worst else errors[kept], kind="stable")]
        look: dict[str, Any] = {"s": 22 if len(kept) < 200 else 7, "linewidths": 0, "rasterized": len(kept) > 500}
        # The palest colours would not show on white paper.
        low, high = np.nanmin(errors), np.nanmax(errors)
        unused = 0.35 * (high - low or 0.01 * abs(high))
        look |= {"vmax": high + unused} if field.lowest_is_worst else {"vmin": low - unused}
        dots = axes.scatter(points[kept, seen[0]], points[kept, seen[1]], c=errors[kept], cmap=_colours(field), **look)
        panel.colour_bar(dots)
        _mark_worst(axes, *points[worst, seen])
        axes.set(**{f"{side}label": f"{'xyz'[k]} ({case.model.units})" for side, k in zip("xy", seen, strict=True)})
        axes.set_aspect("equal", "datalim")
        axes.locator_params(nbins=5)
        panel.title(style.label(field.title, 32), _ROOM_FOR_THE_CROSS)
    return panel.figure


def _colours(field: ErrorField) -> str:
    """The worst is the darkest."""
    return f"{style.HEAT}_r" if field.lowest_is_worst else style.HEAT


def _mark_worst(axes: Axes, x: float, y: float) -> None:
    axes.plot(x, y, marker="X", ms=10, mfc=style.INK, mec="white", ls="none", clip_on=False, zorder=9)


def _curves(field: ErrorField) -> list[tuple[Case, dict[str, Any]]]:
    """Each case and the look of its curve. The last is the one that the page is about, and stands out."""
    colours = [style.FAINT] * (len(field.cases) - 1) + [style.BLUE]
    return [(case, {"color": x, "label": name}) for (name, case), x in zip(field.cases.items(), colours, strict=True)]


def _heading(field: ErrorField, joint: int) -> str:
    return f"{style.label(field.joints[joint].name)} ({field.case.unit(field.joints[joint].angle)})"


def _finish(panel: Panel, field: ErrorField, worst_at: float, heading: str) -> None:
    axes = panel.axes
    if field.limit is not None:
        axes.axhline(field.limit, color=style.RED, lw=1, ls="--", label="limit")
    _mark_worst(axes, worst_at, field.at(field.pose[None])[0])
    axes.set_xlabel(heading)
    panel.title(style.label(field.title, 32))
    if not field.lowest_is_worst:
        axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    axes.grid(axis="y")
    panel.legend(handlelength=1.4)

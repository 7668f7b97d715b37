"""Where the error is large: maps over the travel, or its course along a path."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from tolgen.case import Case, shown
from tolgen.report import style
from tolgen.report.evidence import Evidence
from tolgen.solvers.envelope import searchable
from tolgen.solvers.formulas import beyond_region
from tolgen.solvers.kinematics import tool_columns
from tolgen.studies.analysis.study import OutputAnalysis
from tolgen.views.known import outputs_with_known_errors
from tolgen.views.units import scale_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_GRID = 73
_MOST_STRETCHES, _MOST_DOTS = 500, 4000
_HEIGHT = 3.3
_FLAT = 0.2  # of the widest range in another map
_WORST: dict[str, Any] = {
    "marker": "X",
    "ms": 10,
    "mfc": style.INK,
    "mec": "white",
    "ls": "none",
    "clip_on": False,
    "zorder": 9,
}


@dataclass(frozen=True, eq=False)
class Cut:
    """An error on a grid of two `joints`, the others as in `through`. `outside` is positive beyond the workspace."""

    joints: tuple[int, int]
    through: np.ndarray
    errors: np.ndarray
    outside: np.ndarray

    @property
    def inside(self) -> np.ndarray:
        return self.errors[(self.outside <= 0) & np.isfinite(self.errors)]


class Field(ABC):
    """An error at any pose, in the unit that is shown. It is largest at `pose`, the case's own pose `index`."""

    pose: np.ndarray
    index: int | None = None
    limit: float | None = None

    def __init__(self, evidence: Evidence, what: str, output: OutputAnalysis | None) -> None:
        """Without an `output` it is of the tool point."""
        self.case = case = evidence.case
        self.columns = [list(case.machine.outputs).index(output.name)] if output else tool_columns(case)
        self.scale = scale_of(case, bool(output and output.angle))
        self.title = style.label(f"{what} of {output.name if output else 'the tool'} ({self.scale.unit})", 32)
        self.joints = list(case.machine.joints.values())
        self.moving = np.flatnonzero(np.ptp(case.travel, axis=1) > 0).tolist()
        self.states: list[tuple[Case, dict[str, Any]]] = [(case, {"color": style.BLUE, "label": what.lower()})]

    @abstractmethod
    def of_outputs(self, poses: np.ndarray, case: Case) -> np.ndarray:
        """(poses, outputs), in the machine's unit or radians."""

    def at(self, poses: np.ndarray, case: Case | None = None) -> np.ndarray:
        return self.scale.factor * np.linalg.norm(
            self.of_outputs(poses, case or self.states[-1][0])[:, self.columns], axis=1
        )

    def grid(self, joints: tuple[int, ...], through: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Poses, and how far each is outside the workspace."""
        poses = np.tile(through, (_GRID ** len(joints), 1))
        spread = np.meshgrid(*map(self._steps, joints))
        poses[:, joints] = np.reshape(spread, (len(joints), -1)).T
        return poses, beyond_region(self.case, poses)

    def sections(self) -> list[Cut]:
        """Two, over pairs of slides or of the rotary joints that matter most, and none that is nearly flat."""

        def influence(joint: int) -> float:
            along = self.at(self.grid((joint,), self.pose)[0])
            return float(np.ptp(along[np.isfinite(along)])) if np.isfinite(along).any() else 0.0

        linear = [joint for joint in self.moving if not self.joints[joint].angle]
        rotary = sorted(set(self.moving) - set(linear), key=lambda joint: -round(influence(joint), 12))
        first, *others = rotary + linear if len(linear) < 2 else linear + rotary
        pairs = [[first, other] for other in others[:2]]
        if len(linear) > 1 and len(rotary) > 1:
            pairs.insert(1, rotary[:2])
        found = [self._section((min(pair), max(pair))) for pair in pairs]
        found = [each for each in found if len(each.inside)]
        widest = max((np.ptp(each.inside) for each in found), default=0.0)
        return [each for each in found if np.ptp(each.inside) >= _FLAT * widest][:2]

    def _section(self, joints: tuple[int, int]) -> Cut:
        """Through the worst pose, unless that only grazes the workspace."""
        through, middle = self.pose, self.case.travel.mean(axis=1)
        (poses, outside), central = self.grid(joints, through), self.grid(joints, middle)
        if np.mean(outside <= 0) < 0.7 * np.mean(central[1] <= 0):
            through, (poses, outside) = middle, central
        return Cut(joints, through, self.at(poses).reshape(_GRID, _GRID), outside.reshape(_GRID, _GRID))

    def crosses_limit(self, section: Cut) -> bool:
        return self.limit is not None and section.inside.min() < self.limit < 0.999 * section.inside.max()

    def heading(self, joint: int) -> str:
        return f"{style.label(self.joints[joint].name)} ({self.case.unit(self.joints[joint].angle)})"

    def ticks(self, joint: int) -> np.ndarray:
        return shown(1.0, self.joints[joint].angle) * self._steps(joint)

    def _steps(self, joint: int) -> np.ndarray:
        low, high = self.case.travel[joint]
        return np.linspace(low, high, _GRID)


class SigmaField(Field):
    """The tool point's sigma, or without a tool that of the first output that matters."""

    def __init__(self, evidence: Evidence) -> None:
        tool = evidence.analysis.tool
        output = None if tool else evidence.key_outputs[0]
        super().__init__(evidence, "Sigma", output)
        worst = tool.worst if tool else evidence.key_outputs[0].sigma_peak
        self.pose, self.index = worst.pose, worst.index
        own = (x for x in self.case.requirements if (x.output, x.kind) == (output and output.name, "sigma"))
        self.limit = min((self.scale.factor * each.high for each in own), default=None)
        # As in the verdict, short waves count by their envelope. A grid would miss their crests.
        self.states = [
            (
                searchable(analysis.case),
                {"color": style.BLUE if state == evidence.state else style.FAINT, "label": state},
            )
            for state, analysis in evidence.states.items()
        ]

    def of_outputs(self, poses: np.ndarray, case: Case) -> np.ndarray:
        return case.module.std(poses, case.t, case.parameters)


class KnownField(Field):
    """The size of the tool point's known error, or else that of the first output that has one."""

    def __init__(self, evidence: Evidence) -> None:
        tool, output = evidence.analysis.tool, outputs_with_known_errors(evidence.analysis)[0]
        found = tool.volumetric if tool and tool.volumetric and tool.volumetric.size else None
        super().__init__(evidence, "Known error", None if found else output)
        self.pose = (found or output.systematic).pose
        if self.case.poses is not None:
            self.index = int(np.abs(self.case.poses.values - self.pose).sum(axis=1).argmin())

    def of_outputs(self, poses: np.ndarray, case: Case) -> np.ndarray:
        return case.module.systematic(poses, case.parameters)


def map_plot(field: Field, section: Cut) -> "Figure":
    from matplotlib.ticker import MaxNLocator

    low, high = float(section.inside.min()), float(section.inside.max())
    levels = np.asarray(
        MaxNLocator(10, steps=[1, 2, 2.5, 5, 10]).tick_values(min(low, 0.98 * high), high * (1 - 1e-7) or 1.0)
    )
    x, y = map(field.ticks, section.joints)
    with style.figure(style.PANEL, _HEIGHT) as figure:
        axes = figure.subplots()
        filled = axes.contourf(x, y, np.clip(section.errors, levels[0], levels[-1]), levels)
        bar = figure.colorbar(filled, cax=axes.inset_axes((1.06, 0, 0.045, 1)))
        bar.outline.set_visible(False)
        if field.limit and field.crosses_limit(section):
            axes.contour(x, y, section.errors, [field.limit], colors=style.BLUE, linewidths=1.4)
            bar.ax.axhline(field.limit, color=style.BLUE, lw=2.5)
        if len({field.joints[joint].angle for joint in section.joints}) == 1 and 0.7 < np.ptp(x) / np.ptp(y) < 1.4:
            axes.set_aspect("equal", anchor="N")
        if section.outside.max() > 0:
            axes.contourf(x, y, section.outside, [0, section.outside.max()], colors="white", zorder=3)
        if section.through is field.pose:
            pose = list(field.case.shown_pose(field.pose).values())
            axes.plot(*(pose[joint] for joint in section.joints), **_WORST)
        axes.set(xlabel=field.heading(section.joints[0]), ylabel=field.heading(section.joints[1]))
        axes.locator_params(nbins=5)
        axes.set_title(field.title, pad=10)
    return figure


def stroke_plot(field: Field) -> "Figure":
    """For a machine of which one joint moves."""
    (joint,) = field.moving
    poses, outside = field.grid((joint,), field.pose)
    with style.figure(style.PANEL, _HEIGHT) as figure:
        axes = figure.subplots()
        for case, look in field.states:
            axes.plot(field.ticks(joint), np.where(outside <= 0, field.at(poses, case), np.nan), **look)
        _finish(figure, axes, field, shown(field.pose[joint], field.joints[joint].angle), field.heading(joint))
    return figure


def course_plot(field: Field, poses: np.ndarray) -> "Figure":
    """The error pose by pose. A long path is cut into stretches, each drawn by its extremes, so no peak is lost."""
    from matplotlib.ticker import MaxNLocator

    stretches = np.array_split(np.arange(len(poses)), min(len(poses), _MOST_STRETCHES))
    with style.figure(style.PANEL, _HEIGHT) as figure:
        axes = figure.subplots()
        for case, look in field.states:
            errors = field.at(poses, case)
            kept = np.unique([each[[errors[each].argmin(), errors[each].argmax()]] for each in stretches])
            axes.plot(kept + 1, errors[kept], lw=1.2, marker="o" if len(poses) < 40 else "", ms=3, **look)
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))
        _finish(figure, axes, field, (field.index or 0) + 1, "Pose, in order")
    return figure


def path_plot(field: Field, poses: np.ndarray) -> "Figure":
    """The tool's points, seen along the axis in which they differ least, the worst on top."""
    case = field.case
    points = case.module.nominal(poses, dimensions=case.dimensions)[:, tool_columns(case)]
    seen = sorted(np.argsort(-np.ptp(points, axis=0), kind="stable")[:2].tolist())
    errors, worst = field.at(poses), field.index or 0
    kept = np.union1d(np.linspace(0, len(poses) - 1, min(len(poses), _MOST_DOTS)).astype(int), [worst])
    with style.figure(style.PANEL, _HEIGHT) as figure:
        axes = figure.subplots()
        axes.plot(*points[kept][:, seen].T, color=style.FAINT, lw=0.5, zorder=1)
        kept = kept[np.argsort(errors[kept], kind="stable")]
        look: dict[str, Any] = {"s": 22 if len(kept) < 200 else 7, "linewidths": 0, "rasterized": len(kept) > 500}
        # The palest colours would not show on white paper.
        palest = errors.min() - 0.35 * (np.ptp(errors) or 0.01 * errors.max())
        dots = axes.scatter(points[kept, seen[0]], points[kept, seen[1]], c=errors[kept], vmin=palest, **look)
        figure.colorbar(dots, fraction=0.06, aspect=24).outline.set_visible(False)
        axes.plot(*points[worst, seen], **_WORST)
        axes.set(**{f"{side}label": f"{'xyz'[k]} ({case.machine.units})" for side, k in zip("xy", seen, strict=True)})
        axes.set_aspect("equal", "datalim")
        axes.locator_params(nbins=5)
        axes.set_title(field.title, pad=10)
    return figure


def _finish(figure: "Figure", axes: "Axes", field: Field, worst_at: float, heading: str) -> None:
    if field.limit:
        axes.axhline(field.limit, color=style.RED, lw=1, ls="--", label="limit")
    axes.plot(worst_at, field.at(field.pose[None])[0], **_WORST)
    axes.set(xlabel=heading, title=field.title, ylim=(0, 1.05 * axes.get_ylim()[1]))
    axes.grid(axis="y")
    figure.legend(loc="outside lower center", ncols=3, borderpad=0, handlelength=1.4)

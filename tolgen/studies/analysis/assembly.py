"""What a shop needs to know beside the limits: whether the parts go together, and which shims and groups to expect."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tolgen.case import Case
from tolgen.errors import TolgenWarning
from tolgen.model.arguments import AXES
from tolgen.model.placements import Adjuster
from tolgen.model.transformations import with_fitting_gauges
from tolgen.progress import task
from tolgen.solvers.exact.figures import ExactSearch
from tolgen.solvers.exact.model import ExactModel
from tolgen.solvers.exact.samples import TAIL
from tolgen.solvers.exact.tails import LinearSum
from tolgen.solvers.formulas import at_pose
from tolgen.solvers.sampling.estimates import Estimate
from tolgen.solvers.search.measures import Measure
from tolgen.solvers.search.still import still_pose
from tolgen.studies.analysis.rejects import SCORES_FOR_INFORMATION, sampled_rejects
from tolgen.studies.analysis.supply import MatchFigures, MeasuredFigures, match_figures, measured_figures

_PARTS_FOR_PLAY, _PARTS_FOR_STOCK = 2**13, 2**16
_TOUCHING = 1e-6  # an overlap that no drawing could tell from none
_LINE_TO_LINE = 1e-7  # of a margin's range


@dataclass(frozen=True)
class Play:
    """How far a mated part can still be moved along an `axis`, or about it if it is an `angle`: from end to end.

    That is the `mean` of the assemblies that go together, and 0.135 % of them have more than the `most`.
    """

    axis: str
    angle: bool
    mean: float
    most: float


@dataclass(frozen=True)
class MateFigures:
    """So many `rejects` in a million do not go together. The `worst_margin` is that of any parts that a gauge accepts.

    An over-constrained pattern has its `plays`. `is_required` says whether any requirement is on the margin.
    """

    rejects: Estimate
    worst_margin: float
    plays: list[Play]
    is_required: bool


@dataclass(frozen=True)
class AdjusterFigures:
    """The settings that are needed by `worst_case`, and that 99.73 % of the readings ask for, which is the `usual`.

    In a million, so many ask for `too_little` and `too_much`. An assembly uses the `stock` of each shim on average.
    """

    worst_case: tuple[float, float]
    usual: tuple[float, float]
    too_little: float
    too_much: float
    stock: dict[float, float]


@dataclass(frozen=True)
class AssemblyFigures:
    """Of the `mates` that can jam, the `adjusters`, the `matches` of selective assembly, and `measured` parts.

    `overlaps` says by how much a mate's faces pass through each other at a corner: the mean, and at 99.865 %.
    """

    mates: dict[str, MateFigures] = field(default_factory=dict)
    adjusters: dict[str, AdjusterFigures] = field(default_factory=dict)
    matches: list[MatchFigures] = field(default_factory=list)
    measured: list[MeasuredFigures] = field(default_factory=list)
    overlaps: dict[str, tuple[float, float]] = field(default_factory=dict)


def assembly_figures(case: Case, search: ExactSearch | None = None, judged: Sequence[Any] = ()) -> AssemblyFigures:
    """A `search` of the case may have found some already. Requirements that were `judged` may have a mate's rejects."""
    rated = (each for each in judged if (each.requirement.low, each.requirement.high) == (0, math.inf))
    known = {each.requirement.output: each.rejects for each in rated if each.rejects}
    machine, supply = case.model, (match_figures(case), measured_figures(case))
    jamming = [name for name, each in machine.mates.items() if each.margin is not None]
    rocking = [name for name, each in machine.mates.items() if each.seating.may_overlap]
    if not jamming and not rocking and not machine.adjustments:
        return AssemblyFigures({}, {}, *supply)
    with task("putting the parts together"), warnings.catch_warnings(action="ignore", category=TolgenWarning):
        fitting = _Fitting(case, search)
        mates = {name: fitting.mate(name, known.get(f"{name}.margin")) for name in jamming}
        adjusters = {name: fitting.adjuster(each) for name, each in machine.adjusters.items()}
        overlaps = {name: own for name in rocking if (own := fitting.overlap(name))[1] > _TOUCHING}
        return AssemblyFigures(mates, adjusters, *supply, overlaps)


class _Fitting:
    """None of this depends on the pose, so one will do."""

    def __init__(self, case: Case, search: ExactSearch | None) -> None:
        self.required, self.pose = {each.output for each in case.requirements}, still_pose(case)
        self.case = case.restarted(poses=self.pose[None], requirements=[]) if case.model.joints else case
        self.search = search if search and not case.model.joints else ExactSearch(ExactModel(self.case), case.t)
        gauged = with_fitting_gauges(case.unmeasured_model)
        self.gauged = None if gauged is case.unmeasured_model else ExactModel(self.case.restarted(machine=gauged))
        self._samples: dict[int, tuple[np.ndarray, np.ndarray]] = {}

    def mate(self, name: str, rejects: Estimate | None) -> MateFigures:
        model, output = self.search.model, f"{name}.margin"
        row, worst = list(self.case.model.outputs).index(output), self._extreme(output, -1)
        centre = float(model.centres(self.pose)[row])
        room = (-centre, math.inf)
        if rejects is None and model.depends(Measure("std", row), "linear"):
            rejects = Estimate(*[1e6 * self._sum(model, row).outside(*room)] * 3)
        rejects = rejects or sampled_rejects(model, self.pose, [row], [room], SCORES_FOR_INFORMATION)
        worst = 0.0 if abs(worst) < _LINE_TO_LINE * abs(centre - worst) else worst
        return MateFigures(rejects, worst, self._plays(name), output in self.required)

    def adjuster(self, adjuster: Adjuster) -> AdjusterFigures:
        assert self.gauged is not None
        row = list(self.gauged.case.model.outputs).index(f"{adjuster.name}.wanted")
        settings, half = np.array(adjuster.settings), adjuster.step / 2
        edges = [
            adjuster.low - half,
            *((settings[1:] + settings[:-1]) / 2 if adjuster.packs else ()),
            adjuster.high + half,
        ]
        if self.gauged.depends(Measure("std", row), "linear"):
            total, centre = self._sum(self.gauged, row), float(self.gauged.centres(self.pose)[row])
            below = [total.outside(each - centre, math.inf) for each in edges[:-1]]
            above = total.outside(-math.inf, edges[-1] - centre)
            usual = [centre + side * self._sum(self.gauged, row, side).passed_by(TAIL) for side in (-1, 1)]
        else:
            values, weights = self._sample(_PARTS_FOR_STOCK)
            below = [float(weights @ (values[:, row] < each)) for each in edges[:-1]]
            above, usual = float(weights @ (values[:, row] > edges[-1])), _quantiles(values[:, row], weights)
        stock = dict.fromkeys(sorted({size for pack in adjuster.packs for size in pack}), 0.0)
        for pack, share in zip(adjuster.packs, np.diff([0.0, *below[1:], 1.0]).tolist(), strict=False):
            stock.update({size: stock[size] + share * pack.count(size) for size in pack})
        low, high = (self._extreme(f"{adjuster.name}.needed", side) for side in (-1, 1))
        return AdjusterFigures((low, high), (usual[0], usual[1]), 1e6 * below[0], 1e6 * above, stock)

    def overlap(self, name: str) -> tuple[float, float]:
        assert self.gauged is not None
        values, weights = self._sample(_PARTS_FOR_PLAY)
        own = values[:, list(self.gauged.case.model.outputs).index(f"{name}.overlap")]
        return float(weights @ own), _quantiles(own, weights)[1]

    def _plays(self, name: str) -> list[Play]:
        rows, found = list(self.gauged.case.model.outputs) if self.gauged else [], []
        for angle, axis in ((angle, axis) for angle in (False, True) for axis in AXES):
            if (output := f"{name}.play {'about' if angle else 'along'} {axis}") in rows:
                values, weights = self._sample(_PARTS_FOR_PLAY)
                fits = values[:, rows.index(f"{name}.margin")] >= 0
                own, weights = values[fits, rows.index(output)], weights[fits] / (weights[fits].sum() or 1.0)
                if own.any():
                    found.append(Play(axis, angle, float(weights @ own), _quantiles(own, weights)[1]))
        most = {angle: max((x.mean for x in found if x.angle == angle), default=0.0) for angle in (False, True)}
        return [each for each in found if each.mean > _LINE_TO_LINE * most[each.angle]]

    def _extreme(self, output: str, side: int) -> float:
        measure = Measure("worst_case", list(self.case.model.outputs).index(output), side)
        return side * self.search.everywhere(measure)[0].value

    def _sum(self, model: ExactModel, row: int, side: int = 1) -> LinearSum:
        return LinearSum(model.zones, side * at_pose(model.case, "jacobian", self.pose)[row], model.case.t)

    def _sample(self, size: int) -> tuple[np.ndarray, np.ndarray]:
        assert self.gauged is not None
        if size not in self._samples:
            (points, weights), case = self.gauged.population(min(size, self.gauged.most_parts)), self.gauged.case
            values = case.module.exact(self.pose, points * self.gauged.zones.reaches(case.t), case.parameters)
            self._samples[size] = values, weights
        return self._samples[size]


def _quantiles(values: np.ndarray, weights: np.ndarray) -> list[float]:
    order = np.argsort(values)
    return np.interp([TAIL, 1 - TAIL], np.cumsum(weights[order]), values[order]).tolist()

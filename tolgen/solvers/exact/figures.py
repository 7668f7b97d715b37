"""A limit's measure in the exact model, at its worst over the poses."""

import dataclasses
import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tolgen.case import Case
from tolgen.progress import task
from tolgen.solvers.exact.bounds import can_be_proven, proven
from tolgen.solvers.exact.extremes import Climber, Extreme
from tolgen.solvers.exact.form_climb import at_one_pose
from tolgen.solvers.exact.form_figures import FormFigures
from tolgen.solvers.exact.inspection import Inspection
from tolgen.solvers.exact.lots import Lot
from tolgen.solvers.exact.model import ExactModel
from tolgen.solvers.exact.poses import Branches, peaks, seeds
from tolgen.solvers.exact.quantiles import Quantile, learn_stations, quantile
from tolgen.solvers.exact.samples import TAIL
from tolgen.solvers.exact.statistics import FEW_PARTS, rough_heights, statistics
from tolgen.solvers.exact.tails import beyond
from tolgen.solvers.search.measures import Measure
from tolgen.solvers.search.still import still_pose
from tolgen.solvers.search.worst import PoseSearch, Worst, maxima

# The work on a search's seeds, in operations. It is a count, so that every computer finds the same.
_WORK, _LONGEST_LIST = 1e9, 10  # a list of poses may take so many times more, before each gets fewer parts
_FEWEST_SEEDS, _MOST_SEEDS, _SEEDS_OF_A_MECHANISM = 128, 2048, 96
_ROUGH_PARTS, _FEWEST_ROUGH_PARTS, _PARTS_FOR_SLOPES = 512, 32, 2**14
NO_POSES = np.empty((1, 0))  # but for the one of an assembly without joints
_STARTS, _FINALISTS, _FINEST_STEP = 5, 3, 2e-3


@dataclass(frozen=True, eq=False)
class Figure:
    """A measure's largest value and where it is. A sampled one includes its `margin`; a worst case has its `extreme`.

    It is `unassembled` if parts within their zones give no result or, for a statistic, more than its tail's share do.
    It is `proven` if no pose and no parts pass it, or the level that was asked about. A figure for a reject rate is
    a `quantile` of whole machines, which were inspected from these `stations`.
    """

    value: float
    pose: np.ndarray
    unassembled: bool
    margin: float = 0.0
    proven: bool = False
    extreme: Extreme | None = None
    sign: int = 0
    quantile: Quantile | None = None
    stations: np.ndarray | None = None


class ExactSearch:
    """At the widths `t`. Each method gives the peaks that it finds, the highest first."""

    def __init__(self, model: ExactModel, t: np.ndarray, effort: float = 1.0) -> None:
        self.model, self.t, self.effort = model, t, effort
        self.found: dict[tuple[Measure, float], list[Figure]] = {}
        self._at: dict[tuple[Measure, bytes, int], Figure] = {}
        self.of_form = functools.cache(lambda row: FormFigures(model, row, t))
        self._smaller: ExactSearch | None = None
        self._shared: tuple[_Together, int] | None = None

    @classmethod
    def of_each(cls, models: Sequence[ExactModel], t: np.ndarray) -> list["ExactSearch"]:
        """For many configurations. If they have no joints, what is asked of one is searched for all at once."""
        searches = [cls(*each) for each in zip(models, t, strict=True)]
        if searches and not models[0].case.model.joints:
            together = _Together(Lot(models, t))
            for row, search in enumerate(searches):
                search._shared = together, row
        return searches

    def serving(self, measure: Measure) -> "ExactSearch":
        """That of `ExactModel.serving`, to whose deviations a figure's parts belong."""
        if (model := self.model.serving(measure)) is self.model:
            return self
        self._smaller = self._smaller or ExactSearch(model, self.t, self.effort)
        return self._smaller

    @functools.cached_property
    def lot(self) -> Lot:
        return Lot.of(self.model, self.t)

    @functools.cached_property
    def branches(self) -> Branches:
        return Branches(self.lot)

    def everywhere(self, measure: Measure, enough: float = math.inf) -> list[Figure]:
        """Over all the poses. A worst case is then proven to stay below `enough`, if that is finite and it can be.

        This depends on nothing but the case and the widths, so that every study finds the same.
        """
        if (own := self.serving(measure)) is not self:
            return own.everywhere(measure, enough)
        if (measure, enough) not in self.found:
            with task(f"searching the exact model of {_subject(self.model.case, measure)}"):
                found = self._unproven(measure)
                if measure.spread == "worst_case" and enough < math.inf:
                    found = [self._proven(measure, each, enough) for each in found]
                self.found[measure, enough] = highest_first(found) if measure.spread == "worst_case" else found
        return self.found[measure, enough]

    def first_order_maxima(self, measures: Sequence[Measure]) -> dict[Measure, Worst]:
        if self._shared is None:
            return maxima(self.model.case, measures, self.t)
        (together, row), pose = self._shared, NO_POSES[0]
        return {each: Worst.only(float(together.lot.first_order(each, pose)[row]), pose) for each in measures}

    def _unproven(self, measure: Measure) -> list[Figure]:
        model, is_mechanism = self.model, self.model.depends(measure, "linear", "chain", "loop")
        if not model.case.model.joints:
            if self._is_by_machines(measure):
                return [self._quantile(measure, NO_POSES, learns=True)]
            together, row = self._shared = self._shared or (_Together(self.lot), 0)
            return together.figures(measure)[row]
        if model.stands_still(measure):
            return self._standing_still(measure)
        hints = first_order_peaks(PoseSearch(model.case, [measure]).worst(self.t)[0])
        by_zones = measure.spread == "worst_case"
        evaluations = 12 * model.zones.count + 64 if by_zones else 2 * _ROUGH_PARTS
        affordable = max(int(_WORK / (evaluations * model.cost)), _FEWEST_SEEDS)
        poses = seeds(model, _SEEDS_OF_A_MECHANISM if is_mechanism else min(affordable, _MOST_SEEDS))
        if model.poses_are_free:
            poses = np.vstack([hints, poses, *([] if is_mechanism else [self.branches.peaks[0]])])
        if not by_zones:
            poses = self._likely(measure, poses, hints, affordable)
            if self._is_by_machines(measure):
                return [self._quantile(measure, poses, learns=True)]
            return self._statistics(measure, poses)
        if len(poses) > _LONGEST_LIST * affordable:
            poses = self._shortlist(measure, poses, hints, affordable)
        return _extremes(self.branches, measure, poses)[0]

    def _standing_still(self, measure: Measure) -> list[Figure]:
        poses, has_form = still_pose(self.model.case)[None], self.has_form(measure)
        if self._is_by_machines(measure):
            return [self._quantile(measure, poses)]
        if measure.spread != "worst_case":
            figure = self.at(measure, poses[0])
            return [dataclasses.replace(figure, proven=not figure.margin)]
        if has_form:
            return [_figure(self.of_form(measure.output).extreme(measure, sign), sign) for sign in _signs(measure)]
        starts = self.branches.extremes if self.model.case.model.defined else None
        climbers = {sign: at_one_pose(self.lot, measure, sign) for sign in _signs(measure)}
        return [_figure(climber.highest(poses, starts)[0], sign) for sign, climber in climbers.items()]

    def has_form(self, measure: Measure) -> bool:
        return measure.spread != "sigma" and self.model.form_of(measure.output) is not None

    def _proven(self, measure: Measure, figure: Figure, enough: float) -> Figure:
        if self.has_form(measure):
            return _figure(self.of_form(measure.output).extreme(measure, figure.sign, enough), figure.sign)
        if figure.extreme is None or not can_be_proven(self.model, figure.extreme):
            return figure
        climber = Climber(self.lot, measure, figure.sign, poses_are_free=not self.model.stands_still(measure))
        return _figure(proven(climber, figure.extreme, enough, self.effort), figure.sign)

    def near(self, measure: Measure, hints: np.ndarray, known: Sequence[Figure]) -> list[Figure]:
        """Only from these poses, and from the figures that are `known` for similar widths."""
        if (own := self.serving(measure)) is not self:
            return own.near(measure, hints, known)
        if self.model.stands_still(measure):
            return highest_first(self._standing_still(measure))
        poses = _distinct(np.vstack([hints, *(each.pose for each in known)]))
        if stations := [each.stations for each in known if each.stations is not None]:
            return [self._quantile(measure, stations[0])]
        if measure.spread != "worst_case":
            return self._statistics(measure, poses)
        found = []
        for sign in _signs(measure):
            extremes = [each.extreme for each in known if each.extreme and each.sign == sign]
            starts = (np.array([x.pose for x in extremes]), np.array([[x.point for x in extremes]]))
            climber = Climber(self.lot, measure, sign, poses_are_free=True)
            found.append(_figure(climber.highest(poses, starts)[0], sign))
        return highest_first(found)

    def _likely(self, measure: Measure, poses: np.ndarray, hints: np.ndarray, affordable: int) -> np.ndarray:
        """The peaks of a statistic's rough heights."""
        model = self.model
        if len(poses) == 1:
            return poses
        parts = int(np.clip(_ROUGH_PARTS * _LONGEST_LIST * affordable / len(poses), _FEWEST_ROUGH_PARTS, _ROUGH_PARTS))
        if parts < _ROUGH_PARTS:
            poses = self._shortlist(measure, poses, hints, affordable, parts)
        starts = 2 if model.poses_are_free and model.depends(measure, "chain", "loop") else _STARTS
        heights = rough_heights(model, measure, self.t, _ROUGH_PARTS)
        finest = _FINEST_STEP if model.zones.count else _FINEST_STEP**3
        return _distinct(np.vstack([peaks(model, heights, poses, starts, finest)[0], hints]))

    def _shortlist(
        self, measure: Measure, poses: np.ndarray, hints: np.ndarray, count: int, parts: int = _FEWEST_ROUGH_PARTS
    ) -> np.ndarray:
        """Of a list that is too long for more, those poses that a few parts show to be highest."""
        rough = dataclasses.replace(measure, spread="std", factor=3.0) if measure.spread == "worst_case" else measure
        heights = rough_heights(self.model, rough, self.t, parts)(poses)
        return np.vstack([poses[np.unique(np.argsort(-heights, axis=0, kind="stable")[:count])], hints])

    def _statistics(self, measure: Measure, poses: np.ndarray) -> list[Figure]:
        """Each pose from some parts, and those that come out highest from as many as it takes."""
        model, size = self.model, FEW_PARTS if self.model.depends(measure, "chain", "loop") else _PARTS_FOR_SLOPES
        ranked = highest_first([self.at(measure, pose, size, False) for pose in poses]) if len(poses) > 1 else []
        doubt = 2 * self.at(measure, ranked[0].pose, size).margin if ranked else 0.0
        finalists = [x.pose for x in ranked[:_FINALISTS] if not x.value < ranked[0].value - doubt or x.unassembled]
        found = highest_first([self.at(measure, pose) for pose in finalists or poses[:1]])
        alone = not model.poses_are_free and len(seeds(model, 0)) <= len(poses)
        return [dataclasses.replace(each, proven=alone and not each.margin) for each in found] + ranked[len(found) :]

    def at(self, measure: Measure, pose: np.ndarray, size: int = 0, with_margin: bool = True) -> Figure:
        if (key := (measure, pose.tobytes(), size)) not in self._at:
            if self.has_form(measure):
                value, margin = self.of_form(measure.output).statistic(measure)
                self._at[key] = Figure(value + margin, pose, False, margin)
            else:
                (self._at[key],) = _statistics(self.lot, measure, pose, size)
        figure = self._at[key]
        return figure if with_margin else dataclasses.replace(figure, value=figure.value - figure.margin, margin=0.0)

    def _is_by_machines(self, measure: Measure) -> bool:
        """A reject rate is, unless the output's tail has the shape of its first-order one."""
        model = self.model
        return measure.by_share and bool(model.zones.count) and not model.depends(measure, "linear", "chain", "loop")

    def _quantile(self, measure: Measure, stations: np.ndarray, learns: bool = False) -> Figure:
        def outward(poses: np.ndarray, errors: np.ndarray) -> np.ndarray:
            return measure.side * (errors + self.model.offsets(measure, poses)[:, None])

        inspection, share = Inspection(self.model, self.t, measure.output, outward, stations), beyond(measure.factor)
        if learns:
            learn_stations(inspection, share)
        found = quantile(inspection, share)
        value = found.value + found.margin
        return Figure(value, found.pose, value == math.inf, found.margin, quantile=found, stations=inspection.stations)


class _Together:
    """The searches of configurations that have no joints, and so a single pose."""

    def __init__(self, lot: Lot) -> None:
        self.lot, self._branches, self._found = lot, Branches(lot), dict[Measure, list[list[Figure]]]()

    def figures(self, measure: Measure) -> list[list[Figure]]:
        if measure in self._found:
            return self._found[measure]
        if measure.spread == "worst_case":
            return self._found.setdefault(measure, _extremes(self._branches, measure, NO_POSES))
        return self._found.setdefault(measure, [[x] for x in _statistics(self.lot, measure, NO_POSES[0], alone=True)])


def _extremes(branches: Branches, measure: Measure, poses: np.ndarray) -> list[list[Figure]]:
    """For each configuration of the branches' lot, a figure for each sign."""
    starts = None if branches.model.depends(measure, "linear", "chain", "loop") else branches.extremes
    climbers = [Climber(branches.lot, measure, sign, poses_are_free=True) for sign in _signs(measure)]
    found = [[_figure(each, climber.sign) for each in climber.highest(poses, starts)] for climber in climbers]
    return [list(each) for each in zip(*found, strict=True)]


def _statistics(lot: Lot, measure: Measure, pose: np.ndarray, size: int = 0, alone: bool = False) -> list[Figure]:
    """For each configuration. At a pose that is `alone`, a figure without a sampling error is proven."""
    found = np.transpose(statistics(lot, measure, pose, size))
    most_lost = beyond(measure.factor) if measure.side else TAIL
    return [
        Figure(value + margin, pose, lost > most_lost, margin, alone and not margin)
        for value, margin, lost in found.tolist()
    ]


def first_order_peaks(worst: Worst) -> np.ndarray:
    return _distinct(np.vstack([worst.pose, *worst.peaks[:_FINALISTS]]))


def value_at(model: ExactModel, measure: Measure, figure: Figure, t: np.ndarray) -> np.ndarray:
    """A figure for each row of other widths, with its pose and its parts' places held. It serves for differences."""
    if found := figure.quantile:
        made = model.as_made
        errors = np.array([made.errors(found.poses, found.parts * each) for each in made.zones.reaches(t)])
        changes = np.nan_to_num(errors[..., measure.output] - found.errors)
        return min(found.value, 1e300) + measure.side * changes.sum(axis=1) / max(len(found.parts), 1)
    if figure.extreme is None:
        return statistics(Lot.of(model, t), measure, figure.pose, _PARTS_FOR_SLOPES).values
    errors = model.errors(figure.pose, figure.extreme.point * model.zones.reaches(t))[:, measure.output]
    return figure.sign * (errors + model.offsets(measure, figure.pose[None]))


def _subject(case: Case, measure: Measure) -> str:
    return "the tool point" if measure.spread == "sigma" else repr(list(case.model.outputs)[measure.output])


def _signs(measure: Measure) -> list[int]:
    """A worst case ± has a peak on each side."""
    return [measure.side] if measure.side else [1, -1]


def _figure(extreme: Extreme, sign: int) -> Figure:
    return Figure(extreme.value, extreme.pose, extreme.unassembled, 0.0, extreme.proven, extreme, sign)


def highest_first(figures: list[Figure]) -> list[Figure]:
    return sorted(figures, key=lambda each: (not each.unassembled, -each.value))


def _distinct(poses: np.ndarray) -> np.ndarray:
    return np.unique(poses, axis=0) if poses.size else poses[:1]

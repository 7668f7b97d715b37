"""A design's rows at other dimensions, with the poses and the extreme parts held.

At a maximum, moving the pose changes nothing to first order. So these rows have the true slopes by the dimensions.
"""

import dataclasses
import functools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from tolgen.case import Case
from tolgen.model.chain_ends import symbols_in
from tolgen.model.ties import has_mean_shifts
from tolgen.solvers.allocation.variables import variables
from tolgen.solvers.envelope import searchable
from tolgen.solvers.exact.designer import ExactDesigner
from tolgen.solvers.exact.figures import ExactSearch, Figure, value_at
from tolgen.solvers.exact.form_figures import FormFigures
from tolgen.solvers.exact.model import ExactModel
from tolgen.solvers.formulas import for_each
from tolgen.solvers.optimiser import Optimiser
from tolgen.solvers.search.engine import Rows
from tolgen.solvers.search.measures import Measure, limits_of, tangent_kernel
from tolgen.solvers.search.state import Status
from tolgen.solvers.search.worst import PoseSearch
from tolgen.studies.case_arrays import CaseArrays
from tolgen.studies.knobs import Knob

_SAME_PLACE, _PEAKS_KEPT = 3, 6  # decimals of a share of the travel; and for each limit
_ON_THE_EDGE, _NUDGE, _STEPS_TO_THE_EDGE = 1e-5, 1e-6, 4  # as shares of the travel
_FAR_FROM_BINDING = 0.3  # of its room: an exact limit that has more left is not followed


class Places(NamedTuple):
    """Poses as `shares` of the travel, each for one `limit`. `edges` marks the region's conditions that it lies on."""

    limit: np.ndarray
    shares: np.ndarray
    edges: np.ndarray

    def joined(self, other: "Places") -> "Places":
        """Of two that are all but the same, the `other`'s is kept."""
        both = Places(*map(np.concatenate, zip(other, self, strict=True)))
        keys = np.column_stack([both.limit, both.shares.round(_SAME_PLACE)])
        kept = np.sort(np.unique(keys, axis=0, return_index=True)[1])
        return Places(*(each[kept] for each in both))


class Moved(NamedTuple):
    """For each configuration: rows as in `Rows`, the lines of a menu, and the dimensions' prices. NaN if it is none."""

    linear: np.ndarray
    squares: np.ndarray
    limits: np.ndarray
    lines: np.ndarray
    prices: np.ndarray

    @property
    def valid(self) -> np.ndarray:
        return np.isfinite((self.limits + (self.linear + self.squares).sum(axis=-1)).sum(axis=-1) + self.prices)

    def apart(self) -> list["Moved"]:
        """Each configuration by itself, without that axis."""
        return [Moved(*each) for each in zip(*self, strict=True)]

    def spreads(self, t: np.ndarray) -> np.ndarray:
        return self.linear @ t + np.sqrt(np.maximum(self.squares @ t**2, 0.0))


class ExactRow(NamedTuple):
    """The tangent of a `figure` at the widths `t`."""

    figure: Figure
    row: Rows
    t: np.ndarray


def places_of(case: Case, limit: np.ndarray, poses: np.ndarray) -> Places:
    low, spans = _frame(case, case.travel)
    shares = (poses - low) / np.where(spans > 0, spans, 1.0)
    if not _has_region(case) or not len(poses):
        return Places(limit, shares, np.zeros((len(poses), len(case.model.region) * _has_region(case)), dtype=bool))
    values, slopes = _conditions(case, case.parameters[None], case.travel[None], shares[None])
    return Places(limit, shares, values[0] > -_ON_THE_EDGE * np.linalg.norm(slopes[0], axis=2))


def held_places(optimiser: Optimiser, t: np.ndarray) -> Places:
    """Where the limits that first order stands for are highest at these widths, and where they bound the design."""
    rows, worst = optimiser.rows, optimiser.first_order.worst(t)
    pairs = [(k, pose) for k, x in enumerate(worst) for pose in (x.pose, *x.ties[:_PEAKS_KEPT], *x.peaks[:_PEAKS_KEPT])]
    pairs += zip(rows.limit[rows.multipliers > 0].tolist(), rows.poses[rows.multipliers > 0], strict=True)
    pairs = [(k, pose) for k, pose in pairs if k >= 0 and optimiser.limits[k].requirement not in optimiser.exact]
    poses = np.reshape([pose for _, pose in pairs], (len(pairs), len(optimiser.case.travel)))
    places = places_of(optimiser.case, np.array([k for k, _ in pairs], dtype=int), poses)
    return places.joined(places)


def exact_rows(optimiser: Optimiser, t: np.ndarray, most_left: float = _FAR_FROM_BINDING) -> list[ExactRow]:
    """For the limits that are kept in the exact model, and that may bind."""
    if not isinstance(designer := optimiser.designer, ExactDesigner):
        return []
    left = optimiser.rooms(t)[1]
    near = [k for k in designer.exact if left[k] < max(most_left, left.min() + 1e-9)]
    return [ExactRow(*each, t) for k in near for each in designer.known_rows(k, t)]


class HeldRows:
    """The rows at these `places`, and then the `exact` ones, as the `knobs` of a `case` are turned.

    Tied parts have the slopes that they have at the widths `t`. Each requirement may leave only its share of
    `factors` of its room. The exact rows are for the `case` and for those. If every setting `is_near`, the features
    that no row needs are not cut, and so not known to be in reach.
    """

    def __init__(
        self,
        case: Case,
        knobs: Sequence[Knob],
        hold: Sequence[str],
        places: Places,
        t: np.ndarray,
        exact: Sequence[ExactRow] = (),
        factors: np.ndarray | None = None,
        is_near: bool = False,
    ) -> None:
        self.case, self.knobs, self.hold, self.places, self.exact = case, knobs, hold, places, exact
        self.searched, self.limits, self.factors, self.t = searchable(case), limits_of(case), factors, t
        self.limit = np.concatenate([places.limit, *(each.row.limit for each in exact)])
        self.variables = variables(case, hold=hold)
        self._model = ExactModel(self.searched) if exact else None
        self._figures = self._exact_figures(self.searched.parameters, case.travel) if exact else np.empty(0)
        outputs = list(case.model.outputs.values())
        used = {x for k in self.limit.tolist() for x in symbols_in(outputs[self.limits[k].measure.output].expression)}
        self._callouts = [k for k, symbol in enumerate(case.model.callouts) if symbol in used] if is_near else None

    @property
    def is_slow(self) -> bool:
        """Whether each configuration takes milliseconds, and not microseconds."""
        return bool(self.exact) or self.case.model.has_tables

    @property
    def is_smooth(self) -> bool:
        """Whether no row has a kink where a dimension passes a value, as a worst case and a distance may."""
        requirements, machine = self.case.requirements, self.case.model
        exact = (requirements[self.limits[each.row.limit[0]].requirement].output for each in self.exact)
        has_worst_case = any(self.limits[k].measure.spread == "worst_case" for k in self.limit)
        return not has_worst_case and all(name and machine.stands_still(name) for name in exact)

    def with_worst_poses(self, search: PoseSearch, values: np.ndarray, t: np.ndarray) -> "HeldRows":
        """With further places: those that the `search` finds in each of these configurations, at its widths."""
        arrays = CaseArrays(self.case, self.knobs, values, self.searched, is_trial=True)
        own, chain = arrays.valid, np.zeros(arrays.valid.sum(), dtype=int)
        status, _, poses = search.worst_many(arrays.parameters[own], t[own], arrays.travel[own], chain, long=False)
        places = self.places
        for p, travel, found in (
            each[1:]
            for each in zip(status, arrays.parameters[own], arrays.travel[own], poses, strict=True)
            if each[0] == Status.OPTIMAL
        ):
            places = places_of(self.searched.with_numbers(p, travel), np.arange(len(found)), found).joined(places)
        return HeldRows(self.case, self.knobs, self.hold, places, self.t, self.exact, self.factors)

    def at(self, values: np.ndarray, anew: bool = False) -> Moved:
        """`values` has a row for each configuration, and a column for each knob.

        If the exact figures are searched for `anew`, as a kink between two peaks needs, the first row must be the case.
        """
        case, places, count = self.searched, self.places, len(values)
        arrays = CaseArrays(self.case, self.knobs, values, case, is_trial=True, callouts=self._callouts)
        p, travel = arrays.parameters, arrays.travel
        p[~arrays.valid], travel[~arrays.valid] = case.parameters, case.travel
        linear, squares = np.zeros((2, count, len(self.limit), len(case.t)))
        centres = np.zeros((count, len(self.limit)))
        if own := len(places.limit):
            self._fill(p, self._poses(p, travel), linear[:, :own], squares[:, :own], centres[:, :own])
        limits = self._bounds(arrays.limits, centres) - centres
        if self.exact:
            rows = self.exact[0].row.joined(*(each.row for each in self.exact[1:]))
            linear[:, own:], squares[:, own:] = rows.linear, rows.squares
            bounds = np.array([self.limits[k].bound for k in rows.limit])
            factors = 1.0 if self.factors is None else self.factors[[self.limits[k].requirement for k in rows.limit]]
            before = self._exact_figures(p[0], travel[0], anew) if anew else None
            for row in np.flatnonzero(arrays.valid).tolist():
                rise = self._exact_figures(p[row], travel[row]) - self._figures
                if anew and row and not self.is_smooth:  # the higher, so that a sample's luck promises nothing
                    rise = np.maximum(rise, self._exact_figures(p[row], travel[row], anew) - before)
                limits[row, own:] = rows.limits + (limits[row, own:] - bounds) * factors - rise[0]
                limits[row, own:] += rise[1] * (1 - factors)
        limits[~arrays.valid] = np.nan
        found = variables(self.case, dimensions=sizing, hold=self.hold) if (sizing := arrays.sizing) else self.variables
        lines = np.broadcast_to(found.lines, (count, *found.lines.shape[-3:]))
        return Moved(linear, squares, limits, lines, np.where(arrays.valid, found.prices, np.nan))

    def _fill(
        self, p: np.ndarray, poses: np.ndarray, linear: np.ndarray, squares: np.ndarray, centres: np.ndarray
    ) -> None:
        case, results = self.searched, dict[str, np.ndarray]()
        shifted = has_mean_shifts(case.model)

        def result(kernel: str, widths: np.ndarray | None = None) -> np.ndarray:
            if kernel not in results:
                results[kernel] = for_each(case, p, kernel, poses, widths)
            return results[kernel]

        for k in np.unique(self.places.limit):
            measure, own = self.limits[k].measure, self.places.limit == k
            if name := tangent_kernel(case, measure):
                tangents = result(name, self.t[None, None])[:, own, measure.output]
                by_zones, factors = measure.spread == "worst_case", measure.factor * _rising_slopes(tangents, self.t)
                per_width = np.divide(factors, self.t, out=np.zeros(factors.shape), where=self.t > 0)
                (linear if by_zones else squares)[:, own] = (
                    factors if by_zones else per_width * (factors @ self.t)[..., None]
                )
            elif measure.spread == "sigma":  # at widths of one, its slopes add up to itself
                slopes = result("sigma_gradient", np.ones((1, 1, len(case.t))))[:, own]
                squares[:, own] = slopes * slopes.sum(axis=2, keepdims=True)
            elif measure.spread == "std":
                squares[:, own] = measure.factor**2 * result("weights")[:, own, measure.output]
            else:
                linear[:, own] = measure.factor * result("worst_case_weights")[:, own, measure.output]
            if measure.side:
                centres[:, own] = measure.side * result(measure.about)[:, own, measure.output]
            if measure.side and measure.drift and shifted:
                linear[:, own] += measure.side * result("drift_weights")[:, own, measure.output]

    def _bounds(self, ends: np.ndarray, centres: np.ndarray) -> np.ndarray:
        """For each row. Those of the exact ones are as stated."""
        bounds = np.empty(centres.shape)
        for k in np.unique(self.limit):
            limit, own = self.limits[k], self.limit == k
            has_ends = self.case.requirements[limit.requirement].kind == "limits"
            low, high = ends[:, limit.requirement].T[..., None]
            bounds[:, own] = -low if has_ends and limit.measure.side < 0 else high
            if self.factors is not None and k in self.places.limit:
                base = centres[:, own].max(axis=1, keepdims=True) * has_ends
                room = bounds[:, own] - base
                bounds[:, own] = base + np.where(room > 0, self.factors[limit.requirement], 1.0) * room
        return bounds

    def _poses(self, p: np.ndarray, travel: np.ndarray) -> np.ndarray:
        """They move with the travel, and follow the edge of the region by Newton's method."""
        case, places = self.searched, self.places
        shares = np.tile(places.shares, (len(p), 1, 1))
        can_move = (places.shares > _ON_THE_EDGE) & (places.shares < 1 - _ON_THE_EDGE)
        for _ in range(_STEPS_TO_THE_EDGE if _has_region(case) else 0):
            values, slopes = map(np.nan_to_num, _conditions(case, p, travel, shares))
            off = np.where(places.edges | (values > 0), values, 0.0)
            if not (np.abs(off) > _NUDGE**2 * np.linalg.norm(slopes, axis=3)).any():
                break
            # Only a pose that has been left outside may leave an end of the travel.
            moving = can_move | ((values > 0) & ~places.edges).any(axis=2, keepdims=True)
            slopes = slopes * (places.edges | (values > 0))[..., None] * moving[:, :, None]
            shares = np.clip(shares - (np.linalg.pinv(slopes, 1e-6) @ off[..., None])[..., 0], 0, 1)
        low, spans = _frame(case, travel[:, None])
        return low + spans * shares

    def _exact_figures(self, p: np.ndarray, travel: np.ndarray, anew: bool = False) -> np.ndarray:
        """Each exact row's figure, and the part of it which is a centre that its room counts from."""
        assert self._model is not None
        case, found = self.searched.with_numbers(p, travel), []
        model = self._model.for_case(case, case.kernels.reaches(p[None])[0])
        (low, spans), (new_low, new_spans) = _frame(case, self.case.travel), _frame(case, travel)
        search = ExactSearch(model, self.exact[0].t)

        @functools.cache
        def highest(k: int) -> Figure:
            known = [each.figure for each in self.exact if each.row.limit[0] == k]
            return search.near(self.limits[k].measure, known[0].pose[None], known)[0]

        for figure, row, t in self.exact:
            measure: Measure = self.limits[row.limit[0]].measure
            pose = new_low + (figure.pose - low) * new_spans / np.where(spans > 0, spans, 1.0)
            centre = measure.side * model.offsets(measure, pose[None])[0]
            if measure.spread != "sigma" and model.form_of(measure.output) and not figure.quantile:
                form = FormFigures(model, measure.output, t)
                value = form.extreme(measure, figure.sign).value if figure.extreme else form.statistic(measure)[0]
            elif anew and (figure.extreme or figure.quantile):
                value = math.nan if highest(row.limit[0]).unassembled else highest(row.limit[0]).value
            else:
                value = value_at(model.serving(measure), measure, dataclasses.replace(figure, pose=pose), t[None])[0]
                value += centre if figure.quantile else 0.0  # its machines are held as errors from the centre
            found.append((value, centre * (measure.about == "centre")))
        return np.transpose(found)


def interpolated(
    rows_at: Callable[[np.ndarray], Moved], x: np.ndarray, steps: np.ndarray
) -> Callable[[np.ndarray], Moved]:
    """For rows that are slow to get: a parabola along each knob, through `x` and so far to either side of it."""
    stencil = rows_at(x + np.vstack([0 * steps, np.diag(steps), -np.diag(steps)]))
    valid, terms = stencil.valid[1:].reshape(2, len(x)), []
    for values in stencil:
        with np.errstate(invalid="ignore"):
            rises = (
                np.nan_to_num(values[1:] - values[0], posinf=0.0, neginf=0.0).reshape(2, len(x), -1) * valid[..., None]
            )
        up, down = np.where(valid[..., None], rises, -rises[::-1])
        terms.append((values[0], np.vstack([(up - down) / 2, (up + down) / 2])))

    def at(values: np.ndarray) -> Moved:
        moves = (values - x) / steps
        powers = np.hstack([moves, moves**2])
        return Moved(*(middle + (powers @ each).reshape(-1, *np.shape(middle)) for middle, each in terms))

    return at


def _has_region(case: Case) -> bool:
    return bool(case.model.region and case.model.joints) and case.poses is None


def _frame(case: Case, travel: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """What shares count from, and of. Listed poses stay where they are."""
    low, high = np.moveaxis(travel, -1, 0)
    return (low, high - low) if case.poses is None else (0 * low, np.ones(low.shape))


def _conditions(case: Case, p: np.ndarray, travel: np.ndarray, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(configurations, poses, conditions), and their slopes by the shares along a last axis."""
    (low, spans), joints = _frame(case, travel[:, None, None]), shares.shape[2]
    poses = low + spans * (shares[:, :, None] + _NUDGE * np.eye(joints + 1, joints, -1))
    values = for_each(case, p, "region", poses.reshape(len(p), -1, joints)).reshape(*poses.shape[:3], -1)
    return values[:, :, 0], (values[:, :, 1:] - values[:, :, :1]).swapaxes(2, 3) / _NUDGE


def _rising_slopes(tangents: np.ndarray, t: np.ndarray) -> np.ndarray:
    """A spread's slopes by the widths. A single row stands for it, so none may be negative, but they keep its value."""
    linear, squares = np.split(tangents, 2, axis=-1)
    slopes = linear + squares * t / (np.sqrt(squares @ t**2)[..., None] + 1e-300)
    rising = slopes.clip(0)
    return np.asarray(rising * ((slopes @ t).clip(0) / (rising @ t + 1e-300))[..., None])

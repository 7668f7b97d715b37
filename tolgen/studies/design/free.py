"""Choosing dimensions too. The program on held rows proposes them, and a whole design there judges and adds rows.

That is the exchange method once more. It is not convex, so it starts from several places, and from other classes.
"""

import contextlib
import dataclasses
import functools
import itertools
import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tolgen.case import Case, UnreachablePose
from tolgen.errors import InputError, TolgenWarning, listed, warn
from tolgen.progress import task
from tolgen.solvers.allocation.layout import LOW
from tolgen.solvers.allocation.menu import Menu
from tolgen.solvers.allocation.variables import variables
from tolgen.studies.design.allocation import LOOSER, Allocation
from tolgen.studies.design.bounds import KEPT, Bounds
from tolgen.studies.design.held import HeldRows, Moved, Places, exact_rows, held_places, interpolated, places_of
from tolgen.studies.design.obstacles import ImpossibleError
from tolgen.studies.design.program import INSIDE, Program, Proposal
from tolgen.studies.design.rooms import Rooms
from tolgen.studies.design.starts import Rank, hollows_among, other_choices, other_valleys, screened
from tolgen.studies.design.widths import Trial, Wishes
from tolgen.units import shown

_MOST_ROUNDS, _MOST_CHANGES_OF_CLASS = 25, 20
_MOST_CHOICES, _CHOICES_WITH_JOINTS = 150, 24  # that are tried after each change of class
_SAMPLES_A_DIMENSION, _MOST_SAMPLES = 32, 96
_FEWEST_STARTS, _MOST_VALLEYS, _MOST_STARTS, _SLOW_STARTS = 3, 8, 24, 2
_OTHER_OPTIMA = 3  # the next best, from which other classes are tried too
_ANOTHER_OPTIMUM, _MOST_INSIDE = 1e-3, 3e-4  # of a cost, and of a room
_APART = 0.15  # of a range: a start that is nearer to an earlier one is left out
# Of a cost: a smaller gain is not worth a round, or a dimension that is less round.
_GAIN, _SLOW_GAIN, _FOR_ROUND_FIGURES = 2e-6, 3e-4, 2e-5
_FIRST_RADIUS, _LEAST_RADIUS, _STENCIL = 0.3, 1e-4, 0.02  # of the ranges, where the rows are only interpolated
_BROKEN, _NO_MACHINE = 1e6, (math.inf, 0.0)


@dataclass(frozen=True, eq=False)
class Point:
    """The dimensions at `x` give this `case` and this `trial`, or else that `error`.

    Its `rank` is by how much it misses the limits, and then its cost.
    """

    x: np.ndarray
    rank: Rank
    case: Case | None = None
    trial: Trial | None = None
    error: InputError | None = None


class FreeSearch:
    """It keeps the poses that it has met, and its best point, from one call to the next."""

    def __init__(self, case: Case, free: Mapping[str, Sequence[float]], wishes: Wishes) -> None:
        self.case, self.bounds, self.wishes = case, Bounds(case, free), wishes
        variables(case, hold=wishes.hold)  # what is wrong with the costs is wrong at all dimensions
        self._samples = self.bounds.spread(min(_SAMPLES_A_DIMENSION * len(free), _MOST_SAMPLES))
        self._places: Places | None = None
        self._additions = 0  # to those
        self._best: Point | None = None
        self._factors: np.ndarray | None = None
        self._wishes, self._is_checked, self._unrounded = wishes, False, self.bounds.start
        self._optima: list[Proposal] = []  # the others that have turned up
        self._least_cost = math.inf
        self._too_loose: list[np.ndarray] = []  # the tightest widths of choices for which no dimensions were found
        prices = case.prices(dict(zip(self.bounds.names, self.bounds.values(self._samples).T, strict=True)))
        self._least_prices = float(np.min(prices) - np.ptp(prices))
        self._model = functools.lru_cache(2)(self._model_around)

    def allocate(self) -> Allocation:
        case = self.search()
        try:
            return self._with_savings(self.wishes.allocate(case))
        except ImpossibleError as error:
            raise self.impossible(error) from None

    def impossible(self, error: ImpossibleError) -> ImpossibleError:
        nearest = self._in_words(np.array([error.case.dimensions[name] for name in self.bounds.names]))
        message = (
            f"{error}\nNo dimensions within the bounds were found that mend it. The nearest, as above, are {nearest}."
        )
        return ImpossibleError(message, error.case, error.obstacles, error.conflicts)

    def search(self, factors: np.ndarray | None = None, everywhere: bool = True) -> Case:
        """The case with the best dimensions, if each limit leaves this share of its room; or the nearest to any."""
        self._factors, x = factors, self._best.x if self._best else self._samples[0]
        with warnings.catch_warnings(record=True), task("choosing the dimensions"):
            warnings.simplefilter("ignore", TolgenWarning)  # the design that is chosen says what holds for it
            first = self._visit(x, is_checked=True)
            best = self._searched(first, everywhere)
            if not self._is_checked and self._visit(best.x, is_checked=True).trial and self._is_checked:
                best = self._searched(self._visit(best.x), everywhere)
            self._unrounded, best = best.x, self._tidied(best)
        if first.error and not self._best:
            warn(f"the search could not start from {self._in_words(self.bounds.values(x))}, because {first.error}")
        self._best = best
        assert best.case is not None
        return self.case.replace(dimensions={name: best.case.dimensions[name] for name in self.bounds.names})

    def described(self, found: Allocation) -> Allocation:
        """With what was chosen. The bounds on the cost hold at other dimensions only if the problem is convex."""
        drawn = float(variables(self.case, hold=self.wishes.hold).whole_cost(self.case.t))
        found = dataclasses.replace(
            found, stated=self.case, drawn_cost=drawn, free=self.bounds.chosen(found.dimensions)
        )
        found = dataclasses.replace(found, binding_constraints=self.bounds.binding(self._unrounded))
        assert self._best is not None and self._best.trial is not None
        is_plain = found.budget is None and found.reject_cost is None and not self.wishes.balanced
        if not (is_plain and found.complete and self.bounds.is_convex) or self._best.trial.menu.has_alternatives:
            return dataclasses.replace(found, complete=False, dual_bound=0.0, continuous_bound=0.0)
        least = min(self._least_cost - _GAIN * abs(found.cost), found.dual_bound)
        return dataclasses.replace(found, dual_bound=least, continuous_bound=min(least, found.continuous_bound))

    def _with_savings(self, found: Allocation) -> Allocation:
        """Between classes, a limit binds the dimensions and not the widths, and they would use any more room."""
        best, achieved = self._best, list(found.requirements)
        assert best is not None and best.case is not None and best.trial is not None
        if not best.trial.menu.has_alternatives or self._rows(best)[0].is_slow or best.rank[0]:
            return found
        for k in np.flatnonzero(Rooms(best.case).used_by(best.trial) > 1 - LOOSER / 10)[:_MOST_VALLEYS].tolist():
            if not achieved[k].binding:
                self._factors = 1 + LOOSER * (np.arange(len(achieved)) == k)
                self._model.cache_clear()
                looser = self._program(best, _choice_of(best.trial)).solve(
                    best.x, best.trial.t, 0 * best.x, 0 * best.x + 1
                )
                achieved[k] = dataclasses.replace(
                    achieved[k], binding=True, saving=max(best.rank[1] - looser.cost, 0.0)
                )
        self._factors = None
        self._model.cache_clear()
        return dataclasses.replace(found, requirements=achieved)

    def _program(self, around: Point, choice: np.ndarray, inside: float = INSIDE) -> Program:
        assert around.trial is not None
        (held, rows_at), menu, bounds = self._rows(around), around.trial.menu, self.bounds
        scales, processes = self._scales(around.trial)[held.limit], menu.process[np.arange(len(choice)), choice]
        links = held.variables.links
        return Program(
            rows_at,
            scales,
            bounds.conditions,
            bounds.are_equations,
            menu.table(choice),
            processes,
            links,
            inside=inside,
        )

    def _searched(self, first: Point, everywhere: bool) -> Point:
        """With any widths first, since values for a drawing leave the cost flat between their steps."""
        self._wishes = dataclasses.replace(self.wishes, balanced=False, grades=(), preferred=None)
        has_values = bool(self.wishes.grades) or self.wishes.preferred is not None
        best = self._visit(first.x) if has_values or self.wishes.balanced else first
        best = self._descended(best if best.trial else self._any_machine(first))
        best = self._with_other_choices(best)
        if everywhere and (other := self._from_other_starts(best)) is not best:
            best = self._with_other_choices(other)
        starts = [best.x]
        for optimum in sorted(self._optima * everywhere, key=lambda each: each.rank):
            if len(starts) <= _OTHER_OPTIMA and np.linalg.norm(optimum.x - starts, axis=1).min() > _APART:
                starts.append(optimum.x)
                best = self._with_other_choices(best, optimum.x)
        if has_values:
            self._wishes = dataclasses.replace(self.wishes, balanced=False)
            best = self._with_other_choices(self._descended(min(self._visit(best.x), self._visit(first.x), key=_rank)))
        self._least_cost = best.rank[1]
        return best

    def _any_machine(self, first: Point) -> Point:
        for x in self._samples[1:]:
            if (point := self._visit(x, is_checked=True)).trial:
                return point
        raise InputError(
            f"the bounds of {listed(self.bounds.names)} leave no machine, at any of {len(self._samples)} points that "
            f"were tried. With {self._in_words(self.bounds.values(first.x))}: {first.error}"
        )

    def _visit(self, x: np.ndarray, is_checked: bool = False, values: np.ndarray | None = None) -> Point:
        values = self.bounds.values(x) if values is None else values
        case = None
        try:
            case = self.case.replace(dimensions=dict(zip(self.bounds.names, values.tolist(), strict=True)))
            scaled = case if self._factors is None else Rooms(case).case_with(self._factors)
            trial = self._wishes.trial(scaled, is_checked or self._is_checked)
            optimiser = trial.optimiser
            # Without a design the widths are the tightest, which may be zero and then favour no pose.
            for t in [trial.t] if trial.optimum else [trial.t, np.maximum(trial.t, case.t)]:
                self._add(held_places(optimiser, t))
        except InputError as error:
            if case and isinstance(error, UnreachablePose) and error.pose.size and self._places:
                with contextlib.suppress(InputError):
                    self._add(places_of(case, np.zeros(1, dtype=int), error.pose[None]))
            return Point(x, _NO_MACHINE, error=error)
        self._is_checked |= bool(optimiser.exact)
        if (violation := float(self.bounds.violation(x))) > KEPT:
            return Point(x, (_BROKEN + violation, 0.0), case, trial)
        if trial.optimum:
            return Point(x, (0.0, trial.cost), case, trial)
        excesses = np.subtract(
            [each.value for each in optimiser.search.worst(trial.t)], [each.bound for each in optimiser.limits]
        )
        return Point(
            x,
            (
                float(np.nan_to_num(np.clip(excesses / self._scales(trial), 2e-6, _BROKEN / 2).max(), nan=_BROKEN / 2)),
                0.0,
            ),
            case,
            trial,
        )

    def _add(self, places: Places) -> None:
        self._places = self._places.joined(places) if self._places else places
        self._additions += 1

    def _scales(self, trial: Trial) -> np.ndarray:
        """For each limit, the size of the room that it may leave. It is the same at all dimensions."""
        if "_known_scales" not in vars(self):
            optimiser, ends = trial.optimiser, np.array([(x.low, x.high) for x in self.case.requirements], dtype=float)
            rows = optimiser.first_order.rows(self.case.t)
            drawn = np.maximum(np.abs(rows.limits), optimiser.problem_of(rows).values(self.case.t))
            stated = np.where(
                [x.kind == "limits" for x in self.case.requirements], np.ptp(ends, axis=1) / 2, ends[:, 1]
            )
            stated = stated[[each.requirement for each in optimiser.limits]]
            self._known_scales = np.where(np.isfinite(stated), stated, np.where(drawn > 0, drawn, 1.0))
        return self._known_scales

    def _model_around(self, point: Point, _additions: int) -> tuple[HeldRows, Callable[[np.ndarray], Moved]]:
        assert point.case is not None and point.trial is not None and self._places is not None
        optimiser, places = point.trial.optimiser, self._places
        is_linear = ~np.isin([optimiser.limits[k].requirement for k in places.limit], list(optimiser.exact))
        t = point.trial.t if point.trial.optimum else np.maximum(point.trial.t, point.case.t / 10)
        exact = exact_rows(optimiser, t)
        places = Places(*(each[is_linear] for each in places))
        held = HeldRows(point.case, self.bounds.knobs, self.wishes.hold, places, t, exact, self._factors)

        def rows_at(x: np.ndarray) -> Moved:
            return held.at(self.bounds.values(x))

        return held, interpolated(rows_at, point.x, np.full(len(point.x), _STENCIL)) if held.is_slow else rows_at

    def _rows(self, point: Point) -> tuple[HeldRows, Callable[[np.ndarray], Moved]]:
        """Slow rows are not made again for the sake of a few more poses."""
        is_slow = self._is_checked or self.case.model.has_tables
        return self._model(point, 0 if is_slow else self._additions)

    def _descended(self, best: Point, x: np.ndarray | None = None, choice: np.ndarray | None = None) -> Point:
        """The best point so far, or a better one. The way starts there, or at `x` and with another `choice`."""
        assert best.trial is not None
        first, x, t = best, best.x if x is None else x, best.trial.t
        choice = _choice_of(best.trial) if choice is None else choice
        radius = _FIRST_RADIUS if self._rows(best)[0].is_slow else 1.0
        inside = INSIDE
        for _ in range(_MOST_ROUNDS):
            assert best.trial is not None and best.case is not None and self._places is not None
            held, menu, known = self._rows(best)[0], best.trial.menu, len(self._places.limit)
            box = np.clip(x - radius, 0, 1), np.clip(x + radius, 0, 1)
            proposal = self._program(best, choice, inside).solve(x, np.where(t > 0, t, best.case.t), *box)
            gain = _SLOW_GAIN if held.is_slow else _GAIN
            if not _is_better(proposal.rank, best.rank, gain):
                if _is_better(best.rank, proposal.rank, _ANOTHER_OPTIMUM) and (choice == _choice_of(best.trial)).all():
                    self._optima.append(proposal)
                self._too_loose += [menu.table(choice)[:, LOW]] * bool(proposal.rank[0] and radius == 1)
                if best is first or (choice == _choice_of(best.trial)).all():
                    break
                x, t, choice = best.x, best.trial.t, _choice_of(best.trial)
                continue
            new, step = self._visit(proposal.x), np.abs(proposal.x - x).max()
            if new.trial and _is_better(proposal.rank, new.rank, gain):  # other widths have other worst poses
                self._add(held_places(new.trial.optimiser, proposal.t))
            # At the very edge of a class, each round finds a pose that is a hair worse. A margin ends that.
            is_at_an_edge = step < _STENCIL and _is_better(proposal.rank, new.rank, _ANOTHER_OPTIMUM)
            if is_at_an_edge := is_at_an_edge and bool(new.trial) and inside < _MOST_INSIDE:
                inside *= 5
            if _is_better(new.rank, best.rank, gain / 10):
                assert new.trial is not None
                best, x, t = new, new.x, new.trial.t if new.trial.optimum else proposal.t
                # A choice that has only just missed, for want of a pose, is followed further.
                if not (fell_short := _is_better(proposal.rank, new.rank, 10 * gain)):
                    choice = _choice_of(new.trial)
                radius = min(2 * radius, 1.0) if step > 0.9 * radius and not fell_short else radius
            elif not held.is_slow and new.trial and (is_at_an_edge or len(self._places.limit) > known):
                x, t = proposal.x, proposal.t
            elif (radius := step / 3) < _LEAST_RADIUS:
                break
        return best

    def _from_other_starts(self, best: Point) -> Point:
        """Those that look better than their neighbours on the rows so far, and then the best of the others."""
        held, rows_at = self._rows(best)
        assert best.trial is not None
        moved, scales = rows_at(self._samples), self._scales(best.trial)[held.limit]
        found = {k: screened(each, best.trial, scales) for k, each in enumerate(moved.apart()) if each.valid}
        order = sorted(found, key=lambda k: found[k][0])
        points = self._samples[order]
        apart = np.linalg.norm(points[:, None] - points, axis=2)
        hollows = hollows_among(apart, neighbours=1 + len(best.x))
        if held.is_slow:
            others = (self._visit(x) for x in points[hollows[:_SLOW_STARTS]])
            return min([best, *(self._descended(each) for each in others if each.trial)], key=_rank)
        self._optima, taken = [], list[int]()
        for x in self._other_valleys(best):
            best = self._descended(best, x)
        for k in dict.fromkeys([*hollows, *range(len(order))]):
            # Once a second optimum has turned up, there are likely more.
            if len(taken) >= (_MOST_STARTS if self._optima else max(min(len(hollows), _MOST_VALLEYS), _FEWEST_STARTS)):
                break
            if k in hollows or apart[k, taken].min() > _APART:
                assert best.trial is not None
                taken.append(k)
                for choice in np.unique([found[order[k]][1], _choice_of(best.trial)], axis=0):
                    best = self._descended(best, points[k], choice)
        return best

    def _other_valleys(self, best: Point) -> list[np.ndarray]:
        """Those of how far the same widths pass the limits."""
        assert best.trial is not None
        (held, rows_at), t, scales = self._rows(best), best.trial.t, self._scales(best.trial)

        def excesses(points: np.ndarray) -> np.ndarray:
            moved = rows_at(points)
            return ((moved.spreads(t) - moved.limits) / scales[held.limit]).max(axis=1)

        return other_valleys(excesses, best.x)[:_MOST_VALLEYS]

    def _with_other_choices(self, best: Point, x: np.ndarray | None = None) -> Point:
        """From the best point, or from `x`. A cheaper class may need other dimensions, and a dearer may allow them."""
        most = _CHOICES_WITH_JOINTS if self.case.model.joints else _MOST_CHOICES
        for _ in range(_MOST_CHANGES_OF_CLASS):
            assert best.trial is not None and best.case is not None
            before, menu, self._too_loose = best, best.trial.menu, []
            room = best.rank[1] - self._least_prices if not best.rank[0] else math.inf
            is_open = (x for x in other_choices(menu, _choice_of(best.trial), room) if not self._is_ruled_out(menu, x))
            for choice in itertools.islice(is_open, most):
                if (best := self._descended(best, x, choice)) is not before:
                    break
            if best is before:
                break
            x = None
        return best

    def _is_ruled_out(self, menu: Menu, choice: np.ndarray) -> bool:
        tightest = menu.table(choice)[:, LOW]
        return any((tightest >= each).all() for each in self._too_loose)

    def _tidied(self, best: Point) -> Point:
        """A dimension that makes no difference is put back as drawn. All are rounded, if that costs next to nothing."""
        if best.rank[0]:
            return best
        x, start = best.x.copy(), self.bounds.start
        moved = self._rows(best)[1](np.vstack([x, np.where(np.eye(len(x), dtype=bool), start, x)]))
        for k in range(len(x)):
            is_idle = all(np.allclose(each[1 + k], each[0], rtol=1e-9, atol=0) for each in moved)
            if is_idle and self.bounds.violation(np.where(np.arange(len(x)) == k, start, x)) <= KEPT:
                x[k] = start[k]
        for values in self.bounds.rounded(x):
            point = self._visit((values - self.bounds.low) / (self.bounds.high - self.bounds.low), values=values)
            if not _is_better(best.rank, point.rank, _SLOW_GAIN if self._is_checked else _FOR_ROUND_FIGURES):
                return point
        return best

    def _in_words(self, values: np.ndarray) -> str:
        pairs = zip(self.bounds.knobs, values, strict=True)
        return ", ".join(f"{x.target} = {shown(value, x.angle):.6g} {self.case.unit(x.angle)}" for x, value in pairs)


def _rank(point: Point) -> Rank:
    return point.rank


def _is_better(new: Rank, old: Rank, gain: float) -> bool:
    if new[0] or old[0]:
        return new[0] < old[0] * (1 - 100 * gain) or (not new[0] and bool(old[0]))
    return new[1] < old[1] - gain * abs(old[1])


def _choice_of(trial: Trial) -> np.ndarray:
    return trial.optimum.choice if trial.optimum else trial.menu.tightest()

"""A bound on a serial chain's variance, by subdividing its Bernstein form (Garloff, 1986).

The variance is convex or a quartic in each slide and has two waves in a turn, so five values along each joint fix it.
On an arc of at most 180°, with s the tangent of half the angle from its middle, (1 + s²)² · (variance − level) is a
quartic in s. Where none of its Bernstein coefficients is positive, no pose passes the level; a positive one at a corner
is a pose that does.
"""

import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from tolgen.progress import Task
from tolgen.solvers.compiled import InterpretedFirst, jit

ORDER = 5
MOST_SAMPLES = ORDER**8
MOST_WORK = 2e8  # coefficients computed; a count, so that a machine gets the same bound on every computer
_DEEPEST = 24  # halvings of one arc; by then a box is smaller than rounding can tell
# The rounding error of the variance, and how much each turn's interpolation can magnify it.
_ROUNDING, _MAGNIFIED = 1e-15, 4.0
_INTERPRETED_AXES = 2
_SLIDE_REACH = 1e-9


@dataclass(frozen=True, eq=False)
class Bound:
    """No pose passes `bound`. If the level was not proven because a pose passes it, that is `pose`."""

    bound: float
    pose: np.ndarray | None = None


@dataclass(frozen=True)
class JointRange:
    """A joint's travel. A turn has up to so many `waves` in the variance; for a slide that is zero."""

    joint: int
    low: float
    high: float
    waves: int

    @property
    def samples(self) -> np.ndarray:
        if self.waves:
            return np.linspace(0, math.tau, 2 * self.waves + 1, endpoint=False)
        return self.low + (self.high - self.low) * np.linspace(0, 1, ORDER)

    @property
    def pieces(self) -> list[tuple[float, float]]:
        """The middle of each, and how far s runs from there. Along a slide s stays so small that its weight is 1."""
        if not self.waves:
            return [((self.low + self.high) / 2, _SLIDE_REACH)]
        count = 1 if self.high - self.low <= math.pi else 2
        half = min(self.high - self.low, math.tau) / (2 * count)
        return [(self.low + half * odd, math.tan(half / 2)) for odd in range(1, 2 * count, 2)]

    def at(self, middle: float, s: float) -> float:
        return middle + (2 * math.atan(s) if self.waves else s / _SLIDE_REACH * (self.high - self.low) / 2)

    def to_bernstein(self, middle: float, reach: float) -> np.ndarray:
        """The matrix from values at the `samples` to the coefficients on a piece. It drops any waves beyond two."""
        shares, powers = np.linspace(0, 1, ORDER)[:, None], np.arange(ORDER)
        s = (2 * shares - 1) * reach
        apart = middle + 2 * np.arctan(s) - self.samples
        at_shares = (1 + s**2) ** 2 * (1 + 2 * np.cos(apart) + 2 * np.cos(2 * apart)) / len(self.samples)
        basis = np.array([1, 4, 6, 4, 1]) * shares**powers * (1 - shares) ** powers[::-1]
        return np.linalg.solve(basis, at_shares if self.waves else np.eye(ORDER))


_to_bernstein = functools.lru_cache(maxsize=64)(JointRange.to_bernstein)  # every corner and every box asks for the same


def bound_root(
    root: Callable[[np.ndarray], np.ndarray],
    corners: np.ndarray,
    axes: list[JointRange],
    level: float,
    effort: float,
    task: Task,
) -> Bound | None:
    """Try to prove `root(poses)` ≤ `level`, at the `corners` of the convex slides and along the other `axes`.

    None if the variance is not of the form that this needs.
    """
    shape, work, bound = tuple(len(axis.samples) for axis in axes), effort * MOST_WORK, level**2
    if math.prod(shape) > MOST_SAMPLES:
        return None
    task.total = work
    poses = np.empty((*shape, corners.shape[1]))
    for corner in corners:
        poses[:] = corner
        for axis, samples in zip(axes, np.ix_(*(axis.samples for axis in axes)), strict=True):
            poses[..., axis.joint] = samples
        values = (root(poses.reshape(-1, len(corner))) ** 2).reshape(shape)
        noise = _MAGNIFIED * _ROUNDING * values.max()
        further = (
            np.abs(np.fft.rfft(values, axis=k).take(range(3, x.waves + 1), k)).max()
            for k, x in enumerate(axes)
            if x.waves > 2
        )
        if not np.isfinite(values).all() or any(size > _MAGNIFIED * noise for size in further):
            return None
        # A joint that changes the variance by no more than rounding is left out.
        kept = [axis for k, axis in enumerate(axes) if np.ptp(values, axis=k).max() > noise]
        values = values[tuple(slice(None) if axis in kept else 0 for axis in axes)]
        stack = np.empty((_DEEPEST * len(kept) + 2, ORDER ** len(kept)))
        for pieces, coefficients in _boxes(np.asarray(values - level**2 + noise * _MAGNIFIED ** len(axes) / 2), kept):
            found, stack[0] = np.zeros(len(kept)), coefficients.ravel()
            reaches = np.array([reach for _, reach in pieces], dtype=float)
            excess, work = _subdivide(stack, reaches, found, work, long=len(kept) > _INTERPRETED_AXES)
            task.done = task.total - max(work, 0)
            if excess == math.inf:
                pose = corner.copy()
                pose[[x.joint for x in kept]] = [
                    x.at(middle, s) for x, (middle, _), s in zip(kept, pieces, found, strict=True)
                ]
                return Bound(math.inf, pose)
            bound = max(bound, level**2 + excess)
    return Bound(math.sqrt(bound))


def _boxes(values: np.ndarray, axes: list[JointRange]) -> Iterator[tuple[list[tuple[float, float]], np.ndarray]]:
    """Each first box, as a piece of each axis, with its Bernstein coefficients."""
    if not axes:
        yield [], values
    for piece in axes[0].pieces if axes else ():
        # The product puts this axis last, so that all are back in order at the end.
        turned = values.reshape(len(axes[0].samples), -1).T @ _to_bernstein(axes[0], *piece).T
        for pieces, coefficients in _boxes(turned, axes[1:]):
            yield [piece, *pieces], coefficients


@InterpretedFirst
@jit(no_cfunc_wrapper=True)
def _subdivide(stack: np.ndarray, reach: np.ndarray, found: np.ndarray, work: float) -> tuple[float, float]:
    """Halve the box `stack[0]`, whose s run to ± `reach`, depth first. Returns an excess, and the `work` left.

    The variance passes the level by no more than that excess. It is infinite if a pose does, whose s are then `found`.
    """
    turns = len(reach)
    ends = np.empty((len(stack), turns, 2))
    for axis in range(turns):
        ends[0, axis, 0], ends[0, axis, 1] = -reach[axis], reach[axis]
    top, excess = 0, 0.0
    while top >= 0:
        box = stack[top]
        highest = _highest(box)
        if highest < 0:
            top -= 1
            continue
        axis, stride, sharpest, step, at_corner = 0, 1, -1.0, len(box), True
        for each in range(turns):
            step //= ORDER
            place = highest // step % ORDER
            at_corner &= place == 0 or place == ORDER - 1
            found[each] = ends[top, each, int(place > 0)]
            for middle in range(highest + (1 - place) * step, highest + (ORDER - 1 - place) * step, step):
                bend = abs(box[middle - step] - 2 * box[middle] + box[middle + step])
                if bend > sharpest:
                    axis, stride, sharpest = each, step, bend
        if at_corner:
            return math.inf, work
        if work <= 0 or top + 1 == len(stack):
            weight = 1.0
            for each in range(turns):
                weight *= (1 + max(ends[top, each, 0], -ends[top, each, 1], 0.0) ** 2) ** 2
            excess, top = max(excess, box[highest] / weight), top - 1
            continue
        _halve(box, stack[top + 1], stride)
        for each in range(turns):
            ends[top + 1, each, 0], ends[top + 1, each, 1] = ends[top, each, 0], ends[top, each, 1]
        ends[top, axis, 1] = ends[top + 1, axis, 0] = (ends[top, axis, 0] + ends[top, axis, 1]) / 2
        top, work = top + 1, work - 2 * len(box)
    return excess, work


@jit(no_cfunc_wrapper=True, fastmath={"nnan", "nsz", "reassoc"})
def _highest(box: np.ndarray) -> int:
    """Where the largest coefficient is, or -1 if none is positive."""
    place, highest = -1, 0.0
    for start in range(0, len(box), 125):
        run, above = box[start : start + 125], False
        for k in range(len(run)):  # this loop vectorises, and the next is seldom needed
            above |= run[k] > highest
        for k in range(len(run) if above else 0):
            if run[k] > highest:
                place, highest = start + k, run[k]
    return place


@jit(no_cfunc_wrapper=True)
def _halve(left: np.ndarray, right: np.ndarray, stride: int) -> None:
    """De Casteljau's rule along the axis with this stride. The lower half takes the place of the whole."""
    old, new = left.reshape(-1, ORDER, stride), right.reshape(-1, ORDER, stride)
    for line in range(len(old)):
        for k in range(stride):
            a, b, c, d, e = old[line, 0, k], old[line, 1, k], old[line, 2, k], old[line, 3, k], old[line, 4, k]
            ab, bc, cd, de = 0.5 * (a + b), 0.5 * (b + c), 0.5 * (c + d), 0.5 * (d + e)
            abc, bcd, cde = 0.5 * (ab + bc), 0.5 * (bc + cd), 0.5 * (cd + de)
            abcd, bcde = 0.5 * (abc + bcd), 0.5 * (bcd + cde)
            old[line, 1, k], old[line, 2, k], old[line, 3, k] = ab, abc, abcd
            old[line, 4, k] = new[line, 0, k] = 0.5 * (abcd + bcde)
            new[line, 1, k], new[line, 2, k], new[line, 3, k], new[line, 4, k] = bcde, cde, de, e

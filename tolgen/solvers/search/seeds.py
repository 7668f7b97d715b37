"""Where a search of the travel starts: a grid while that is small, and a low-discrepancy set when it is not."""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tolgen.model.arguments import AXES
from tolgen.model.chain_ends import symbols_in
from tolgen.model.elements import expressions_of
from tolgen.model.model import Model
from tolgen.solvers.search.measures import Measure

FEWEST_SMOOTH_SEEDS, FEWEST_SEEDS = 100, 400  # a coarser grid is refined: it would save little
MOST_GRID_SEEDS = 20_000
SCATTERED_SEEDS, SCATTERED_STARTS = 4096, 96
# A worst case has far more peaks than a sigma, so a limit on one gets this many times the seeds and the starts.
WORST_CASE_EFFORT = 5
MOST_STARTS = WORST_CASE_EFFORT * SCATTERED_STARTS
MOST_CORNERS = 64  # that are compared in pairs


class Pattern(NamedTuple):
    points: np.ndarray  # (seeds, joints) in the unit cube
    neighbours: np.ndarray  # (seeds, any number)
    starts: int
    # The seeds at each corner of the convex joints, where there are enough of them to determine the measure there.
    corners: np.ndarray = np.empty((0, 0), np.int64)


def is_smooth(machine: Model, measures: Sequence[Measure]) -> bool:
    """Whether the measures are sigmas of a plain serial chain, which have at most two waves in a turn of a joint."""
    if machine.tool_chain is None or machine.unknowns or machine.lines or machine.waves:
        return False
    names = list(machine.outputs)
    if not all(
        each.spread == "sigma" or (each.spread == "std" and not each.side and names[each.output] in AXES)
        for each in measures
    ):
        return False
    still = {each.symbol for each in machine.dimensions.values()} | {
        each.deviation for each in machine.lengths.values()
    }
    unused = {joint.symbol for joint in machine.joints.values()}
    for expression in (each for element in machine.tool_chain.elements for each in expressions_of(element)):
        for symbol in symbols_in(expression) - still:
            if symbol not in unused or (expression != symbol and expression.diff(symbol) not in (1, -1)):
                return False
            unused.remove(symbol)
    return True


def grid_counts(travel: np.ndarray, angle: np.ndarray, convex: np.ndarray, smooth: bool) -> np.ndarray:
    """The grid points along each joint, for travels of shape (..., joints, 2)."""
    span = travel[..., 1] - travel[..., 0]
    steps = np.ceil(np.clip(span * (12 if smooth else 24) / math.tau - 1e-9, 4, MOST_GRID_SEEDS))
    counts = np.where(convex, 2, 1 + np.where(angle, steps, 10))
    return np.where(span > 0, counts, 1).astype(np.int64)


@functools.lru_cache(maxsize=32)
def pattern(counts: tuple[int, ...], smooth: bool, for_worst_case: bool = False) -> Pattern:
    """The seeds for `grid_counts`. A joint with two points is taken at its ends only."""
    while max(counts) > 2 and math.prod(counts) < (FEWEST_SMOOTH_SEEDS if smooth else FEWEST_SEEDS):
        counts = tuple(2 * count - 1 if count > 2 else count for count in counts)
    made = (
        _grid(counts, smooth)
        if math.prod(counts) <= MOST_GRID_SEEDS
        else _scatter(counts, WORST_CASE_EFFORT if for_worst_case else 1)
    )
    made.points.flags.writeable = False
    return made


def pattern_at(poses: np.ndarray, travel: np.ndarray) -> Pattern:
    """Seeds at given poses, of which the highest few are climbed from."""
    low, high = travel.T
    points = (poses - low) / np.where(high > low, high - low, 1)
    points.flags.writeable = False
    return Pattern(points, np.empty((len(points), 0), np.int64), starts=4)


def with_poses(made: Pattern, poses: np.ndarray, travel: np.ndarray) -> Pattern:
    """With further seeds, each of which is its own neighbour and so may be climbed from."""
    if not len(poses):
        return made
    points = np.vstack([made.points, pattern_at(poses, travel).points])
    points.flags.writeable = False
    own = np.repeat(np.arange(len(made.points), len(points))[:, None], made.neighbours.shape[1], axis=1)
    return made._replace(points=points, neighbours=np.vstack([made.neighbours, own]))


def kronecker(count: int, axes: int) -> np.ndarray:
    """A low-discrepancy sequence in the unit cube."""
    primes = (n for n in range(2, 1 << 30) if all(n % factor for factor in range(2, math.isqrt(n) + 1)))
    return (0.5 + np.outer(np.arange(count), np.sqrt([next(primes) for _ in range(axes)]))) % 1


def spread_points(count: int, axes: int) -> np.ndarray:
    """The same, stretched so that many points lie on the cube's faces."""
    return np.clip(1.2 * kronecker(count, axes) - 0.1, 0, 1)


def spread_over(travel: np.ndarray, count: int) -> np.ndarray:
    """The same as poses, (..., count, joints), for travels of shape (..., joints, 2)."""
    low, high = np.moveaxis(travel[..., None, :, :], -1, 0)
    return low + spread_points(count, travel.shape[-2]) * (high - low)


def _grid(counts: tuple[int, ...], smooth: bool) -> Pattern:
    index = np.arange(math.prod(counts))
    points, neighbours, stride = np.zeros((len(index), len(counts))), [], 1
    for joint, count in enumerate(counts):
        position = index // stride % count
        points[:, joint] = position / max(count - 1, 1)
        if count > 2:  # the two ends of a convex joint are no neighbours: each may lie under its own peak
            neighbours += [index - stride * (position > 0), index + stride * (position < count - 1)]
        stride *= count
    table = np.array(neighbours, dtype=np.int64).reshape(-1, len(index)).T
    made, ends = Pattern(points, table.copy(), starts=SCATTERED_STARTS // 2), np.array(counts) == 2
    if not smooth or 2 ** ends.sum() > MOST_CORNERS:
        return made
    # Five points along each angle fix a measure of two waves a turn.
    corner = points[:, ends] @ 2.0 ** np.arange(ends.sum())
    return made._replace(corners=np.argsort(corner, kind="stable").astype(np.int64).reshape(2 ** ends.sum(), -1))


def _scatter(counts: tuple[int, ...], effort: int) -> Pattern:
    points = spread_points(effort * SCATTERED_SEEDS, len(counts))
    points = np.where(np.array(counts) == 2, np.round(points), points)
    # With this many joints the highest seeds lie far apart anyway, so none has neighbours.
    return Pattern(points, np.empty((len(points), 0), np.int64), starts=effort * SCATTERED_STARTS)

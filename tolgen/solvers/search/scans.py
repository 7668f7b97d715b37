"""Scans from a known peak for higher ones that the seeds missed: far along each joint, and close by."""

import math

from tolgen.solvers.linking import Matrix, routine
from tolgen.solvers.search.climb import NEGLIGIBLE
from tolgen.solvers.search.evaluate import evaluate
from tolgen.solvers.search.state import Configuration, Goal, Joints, Seeds

SCAN_POINTS = 32
SHUFFLED_JOINTS = 6  # neighbouring joints
PROBES = 8  # on each side of a peak, each three times as far as the last
PROBED_DISTANCE = 0.06  # in scales
NEAREST_PROBE = PROBED_DISTANCE / 3 ** (PROBES - 1)
SLOW_DROP = 0.85  # of what a lone peak would drop
HUMP_ALLOWANCE = 0.1  # of a hump's bend, by which its top may lie above its parabola


@routine
def scan(config: Configuration, goal: Goal, value: float, convex_too: bool) -> bool:
    """Look along each joint in turn for a higher value, and move the joints' pose there. False if there is none."""
    _, _, joints, poses, values, _ = config
    moved = False
    for k in range(len(joints)):
        for i in range(SCAN_POINTS):
            poses[i, k] = joints[k].pose
    for j in range(len(joints)):
        joint = joints[j]
        if joint.scale == 0 or (joint.convex and not convex_too):
            continue
        count = 2 if joint.convex else SCAN_POINTS
        start = max(min(joint.pose - joint.scale / 2, joint.high - joint.scale), joint.low)
        spacing = joint.scale / (count - 1)
        for i in range(count):
            poses[i, j] = min(start + i * spacing, joint.high)
        evaluate(config, goal, poses, 0, count, values)
        noise = 10 * NEGLIGIBLE * abs(value)
        hump, promise = 0.0, -math.inf
        here = joint.pose
        for i in range(count):
            if values[i] > value + noise:
                value, joint.pose, moved = values[i], poses[i, j], True
            if 0 < i < count - 1:
                # The top of another hump may be higher although no sample of it is, so try that of its parabola.
                rise, bend = values[i + 1] - values[i - 1], 2 * values[i] - values[i - 1] - values[i + 1]
                if noise < bend < math.inf and abs(rise) <= bend:
                    top = poses[i, j] + spacing * rise / (2 * bend)
                    height = values[i] + rise * rise / (8 * bend) + HUMP_ALLOWANCE * bend
                    if height > promise and abs(top - here) > spacing / 2:
                        hump, promise = top, height
        if promise > value:
            poses[0, j] = hump
            evaluate(config, goal, poses, 0, 1, values)
            if values[0] > value + noise:
                value, joint.pose, moved = values[0], hump, True
        for i in range(count):
            poses[i, j] = joint.pose
    return moved


@routine
def visit_kinks(config: Configuration, goal: Goal, kinks: Matrix, value: float) -> bool:
    """Like `scan`, at the points of the measured curves. A climb only comes near such a peak, if it finds it."""
    _, _, joints, poses, values, _ = config
    moved = False
    for j in range(len(joints)):
        size = 0
        for i in range(kinks.shape[1]):
            if joints[j].low < kinks[j, i] < joints[j].high:
                for k in range(len(joints)):
                    poses[size, k] = kinks[j, i] if k == j else joints[k].pose
                size += 1
            if size == goal.batch or i == kinks.shape[1] - 1:
                evaluate(config, goal, poses, 0, size, values)
                for row in range(size):
                    if values[row] > value + NEGLIGIBLE * abs(value):
                        value, joints[j].pose, moved = values[row], poses[row, j], True
                size = 0
    return moved


@routine
def probe(config: Configuration, goal: Goal, value: float, starts: Matrix) -> int:
    """Put in `starts` the poses beside the joints' own where the measure falls away too slowly. Returns how many.

    That is the sign of a second peak, nearer than the seeds can tell apart. Designs make such pairs: the cheapest
    tolerances often leave two peaks level on either side of a shallow valley.
    """
    _, _, joints, poses, values, _ = config
    found = size = 0
    for j in range(len(joints)):
        joint = joints[j]
        for side in (-1, 1):
            if joint.convex or joint.pose == (joint.high if side > 0 else joint.low):
                continue
            for k in range(len(joints)):
                for i in range(size, size + PROBES):
                    poses[i, k] = joints[k].pose
            offset = side * NEAREST_PROBE * joint.scale
            for i in range(PROBES):
                poses[size + i, j] = min(max(joint.pose + offset, joint.low), joint.high)
                offset *= 3
            size += PROBES
    evaluate(config, goal, poses, 0, size, values)
    for first in range(0, size, PROBES):
        drop, further = value - values[first], value - values[first + 1]
        if not 10 * NEGLIGIBLE * abs(value) < further < math.inf:
            continue
        # The drop grows with the square of the distance, or in step with it from a boundary.
        growth = 9.0 if further > 5 * drop else 3.0
        row, least, expected = -1, SLOW_DROP, further
        for i in range(first + 2, first + PROBES):
            expected *= growth
            if value - values[i] < least * expected and values[i] != values[i - 1]:
                row, least = i, (value - values[i]) / expected
        if row >= 0:
            for k in range(len(joints)):
                starts[found, k] = poses[row, k]
            found += 1
    return found


@routine
def shuffle(joints: Joints, seeds: Seeds, first: int, starts: Matrix) -> int:
    """Put in `starts` the joints' pose with each short run of joints taken from a seed instead. Returns how many.

    A long chain has countless peaks, and a high one mostly differs from a higher one in how a few links are folded.
    """
    count = min(len(joints), 4 * seeds.starts)
    for k in range(count):
        seed, run = (first + k) % len(seeds.poses), k * len(joints) // count
        for j in range(len(joints)):
            starts[k, j] = seeds.poses[seed, j] if (j - run) % len(joints) < SHUFFLED_JOINTS else joints[j].pose
    return count

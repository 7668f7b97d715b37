"""The points of the measured curves along the edge of a region, where one joint can move only if another follows."""

import math

from tolgen.solvers.linking import Vector, routine
from tolgen.solvers.search.climb import FIRST_SPACING, NEGLIGIBLE
from tolgen.solvers.search.evaluate import evaluate
from tolgen.solvers.search.region import chart, place
from tolgen.solvers.search.state import Configuration, Goal, Scratch

MOST_POINTS, LONGEST_STRETCH = 64, 0.03  # from one chart of the edge; the second in scales


@routine
def follow_edge(config: Configuration, scratch: Scratch, goal: Goal, peak: Vector, value: float, best: Vector) -> bool:
    """Go both ways along the edge from a `peak`, through each curve's points. True if `best` is then a higher pose."""
    _, _, joints, poses, values, _ = config
    kinks, highest = scratch.kinks, value + NEGLIGIBLE * abs(value)
    for j in range(len(joints)):
        for way in (-1, 1):
            for k in range(len(joints)):
                joints[k].pose = peak[k]
            point = 0 if way > 0 else kinks.shape[1] - 1
            while 0 <= point < kinks.shape[1] and not way * (kinks[j, point] - peak[j]) > 0:
                point += way
            size = place_stretch(config, scratch, goal, j, point, way)
            while size:
                evaluate(config, goal, poses, 0, size, values)
                for row in range(size):
                    if values[row] > highest:
                        highest = values[row]
                        for k in range(len(joints)):
                            best[k] = poses[row, k]
                while size and not values[size - 1] > -math.inf:  # outside the region
                    size -= 1
                if size:
                    for k in range(len(joints)):
                        joints[k].pose = poses[size - 1, k]
                    point += way * size
                    size = place_stretch(config, scratch, goal, j, point, way)
    return highest > value + NEGLIGIBLE * abs(value)


@routine
def place_stretch(config: Configuration, scratch: Scratch, goal: Goal, joint: int, point: int, way: int) -> int:
    """Put in `config.poses` the poses on the edge at a joint's next points. Returns how many; none off the edge."""
    joints, kinks, own, size = config.joints, scratch.kinks[joint], config.joints[joint], 0
    if not 0 <= point < len(kinks) or not own.low < kinks[point] < own.high:
        return 0
    for each in joints:
        each.condition, each.at = -1, each.pose
    scale, own.scale = own.scale, 0.0  # so that another joint is the one to follow the edge
    chart(config, goal, scratch.tableau, FIRST_SPACING)
    own.scale, follows = scale, False
    for each in joints:
        follows |= each.condition >= 0
    while follows and size < MOST_POINTS and 0 <= point < len(kinks) and own.low < kinks[point] < own.high:
        if size and abs(kinks[point] - own.pose) > LONGEST_STRETCH * scale:
            break
        for k in range(len(joints)):
            config.poses[size, k] = joints[k].ceiling if joints[k].condition >= 0 else joints[k].pose
        config.poses[size, joint], size, point = kinks[point], size + 1, point + way
    if size:
        place(config, goal, scratch.tableau, size)
    return size

"""Starting a design from those of the configurations before it, whose optima and peaks lie close by.

It is a predictor-corrector continuation: the tolerances are extrapolated, and `follow` corrects them.
"""

from tolgen.solvers.linking import Matrix, routine
from tolgen.solvers.search.evaluate import evaluate
from tolgen.solvers.search.state import Goal, Peaks, Scene

STEADY_CHANGE = 0.02  # of a width; a larger change from one design to the next says nothing of the one after
SAME_HEIGHT, SAME_WHEN_STIRRED = 1e-9, 1e-6  # a peak's pose is known less well than its height
GOLDEN_SHARE = 0.6180339887498949


@routine
def predict(scene: Scene, designs: Matrix, c: int, known: int) -> None:
    """Set `scene.t` by the trend of the `known` designs before number c: geometric, and bent if there are three."""
    for k in range(len(scene.t)):
        last = designs[c - 1, k]
        trend = last / designs[c - 2, k] if known > 1 else 1.0
        bend = trend * designs[c - 3, k] / designs[c - 2, k] if known > 2 else 1.0
        trend *= bend if abs(bend - 1) < STEADY_CHANGE * STEADY_CHANGE else 1.0
        scene.t[k] = last * trend if abs(trend - 1) < STEADY_CHANGE else last


@routine
def drop_mirror_images(scene: Scene, goal: Goal, peaks: Peaks) -> None:
    """Keep one of the peaks that were equally high, and still are in this configuration with the widths stirred.

    Such peaks are equal by symmetry. Those that a design has only levelled come apart. It spoils `scene.t`.
    """
    poses, values, g, stirred = peaks.poses, peaks.values, goal.number, scene.values
    for k in range(len(scene.t)):
        scene.t[k] *= 1.0 + (k + 1) * GOLDEN_SHARE % 1.0
    evaluate(scene, goal, poses[g], 0, goal.found, stirred)
    kept = 0
    for k in range(goal.found):
        for other in range(kept):
            same = abs(values[g, other] - values[g, k]) <= SAME_HEIGHT * goal.range
            if same and abs(stirred[other] - stirred[k]) <= SAME_WHEN_STIRRED * goal.range:
                break
        else:
            values[g, kept], stirred[kept] = values[g, k], stirred[k]
            for j in range(len(scene.joints)):
                poses[g, kept, j] = poses[g, k, j]
            kept += 1
    goal.found = kept

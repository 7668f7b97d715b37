"""The location errors that only say where the machine's frame is, and that no measurement of any kind could find."""

from dataclasses import dataclass

import numpy as np

from tolgen.solvers.estimation.separation import separate
from tolgen.studies.ballbar.error_model import TOOL, WORKPIECE, BallbarModel
from tolgen.studies.ballbar.terms import BallbarTerm, effects

_POSES = 200


@dataclass(frozen=True)
class Reference:
    """The frame is chosen to make the errors `zeroed` zero, and `terms` remain.

    `meanings` says what a remaining location error stands for in any other frame: a factor for each zeroed one.
    """

    terms: list[BallbarTerm]
    zeroed: list[BallbarTerm]
    meanings: dict[str, dict[str, float]]


def lever(model: BallbarModel) -> float:
    """A typical distance at which the machine's angular errors act."""
    return float(np.mean([np.ptp(model.case.travel[axis.column]) / 2 for axis in model.axes if not axis.turns]))


def sizes(model: BallbarModel, terms: list[BallbarTerm]) -> np.ndarray:
    """The amount of each error that moves the tool by about one unit of length."""
    return np.array([1.0 if term.kind == "length" else 1 / lever(model) for term in terms])


def choose_reference(model: BallbarModel, terms: list[BallbarTerm], tool_is_free: bool) -> Reference:
    """An error is zeroed if it looks like the set-up even when the tool's whole pose is measured everywhere."""
    arm = lever(model)
    ends = np.vstack([model.case.travel, [(-arm, arm)] * 3])
    ends[[axis.column for axis in model.axes if axis.turns]] = -np.pi, np.pi
    poses = np.random.default_rng(0).uniform(ends[:, 0], ends[:, 1], (_POSES, len(ends)))
    sensitivities = model.sensitivities(poses)
    located = [term for term in terms if term.is_location]
    size = sizes(model, located)
    free = [sensitivities[:, :, model.site(name)] / np.repeat([1, arm], 3) for name in (WORKPIECE, TOOL)]
    found = separate(
        (effects(located, poses, sensitivities) * size).reshape(3 * _POSES, -1),
        np.concatenate(free[: 1 + tool_is_free], axis=2).reshape(3 * _POSES, -1),
    )
    zeroed = [located[index] for index in found.dropped]
    names = [term.name for term in located]
    meanings = {names[index]: each for index, each in zip(found.kept, found.combinations(names, size), strict=True)}
    return Reference([term for term in terms if term not in zeroed], zeroed, meanings)

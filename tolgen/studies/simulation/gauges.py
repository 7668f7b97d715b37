"""What it means for one machine to pass a requirement, and where the gauges sit at each pose."""

import math
from typing import NamedTuple

import numpy as np

from tolgen.case import Case
from tolgen.model.requirements import Requirement
from tolgen.solvers.exact.model import known_part


class Gauges(NamedTuple):
    """Gauge g passes an error of channel `channels[g]` from `low[pose, g]` to `high[pose, g]`.

    An error is an output less its centre. The channel after the outputs is the length of the tool point's error.
    """

    channels: np.ndarray
    low: np.ndarray
    high: np.ndarray


def allowance(requirement: Requirement) -> float:
    """How far one machine may be off under a limit on sigma, on the worst case or on the error."""
    return float(requirement.high) * (requirement.sigmas if requirement.kind == "sigma" else 1)


def inspected_limits(case: Case) -> list[Requirement]:
    """The requirements; and then that the parts of each mate go together, without which no machine passes."""
    return [*case.requirements, *(Requirement(name, "limits", math.inf, 0.0) for name in case.model.mate_margins)]


def gauges(case: Case, poses: np.ndarray, centres: np.ndarray) -> Gauges:
    """One for each of the `inspected_limits`, at these poses, whose outputs have these centres."""
    names, limits = list(case.model.outputs), inspected_limits(case)
    channels = [len(names) if each.output is None else names.index(each.output) for each in limits]
    low, high = np.empty((2, len(centres), len(channels)))
    for gauge, (channel, requirement) in enumerate(zip(channels, limits, strict=True)):
        if requirement.kind == "limits":
            low[:, gauge] = float(requirement.low) - centres[:, channel]
            high[:, gauge] = float(requirement.high) - centres[:, channel]
        else:
            known = known_part(case, poses)[:, channel] if requirement.kind == "error" else 0.0
            low[:, gauge], high[:, gauge] = -allowance(requirement) - known, allowance(requirement) - known
    # An output that is on its limit by construction must not fail by rounding.
    rounding = 4 * np.spacing(np.abs(np.pad(centres, [(0, 0), (0, 1)])[:, channels]))
    return Gauges(np.array(channels, dtype=np.int64), low - rounding, high + rounding)

"""Measures as compiled code evaluates them: the kernels that each needs, and room for a batch of poses."""

import functools
from collections.abc import Sequence

import numpy as np

from tolgen.case import Case
from tolgen.model.ties import has_mean_shifts
from tolgen.solvers.linking import KernelHandle
from tolgen.solvers.search import state
from tolgen.solvers.search.measures import Measure, stands_still, tangent_kernel

BATCH = 256  # poses a kernel call, so that its results stay in the processor's cache
_KINDS = {"sigma": state.SIGMA, "std": state.STD, "worst_case": state.WORST_CASE}
_WEIGHTS = {"sigma": "sigma_gradient", "std": "weights", "worst_case": "worst_case_weights"}


class Evaluator:
    """For one thread, and up to so many `poses` at a time. It holds the kernels' memos, so it must outlive `goals`."""

    def __init__(
        self,
        case: Case,
        measures: Sequence[Measure],
        poses: int,
        conditions: int,
        with_rows: bool = False,
        batch: int = BATCH,
    ) -> None:
        machine, self._handle = case.model, functools.cache(functools.partial(KernelHandle, case.kernels))
        shifted = has_mean_shifts(machine)
        joints, tolerances, outputs = len(machine.joints), len(case.t), len(machine.outputs)
        self.goals = goals = np.zeros(len(measures), dtype=state.GOAL)
        goals["number"], goals["batch"] = np.arange(len(goals)), batch
        goals["outputs"], goals["conditions"] = outputs, conditions
        for goal, measure in zip(goals, measures, strict=True):
            goal["kind"], goal["output"] = _KINDS[measure.spread], measure.output
            goal["factor"], goal["side"] = measure.factor, measure.side
            goal["stands_still"] = stands_still(case, measure)
            kernels = {
                "spread": measure.spread,
                "weights": with_rows and _WEIGHTS[measure.spread],
                "tangent": with_rows and tangent_kernel(case, measure),
                "centre": measure.side and measure.about,
                "drift": measure.side and measure.drift and shifted and "drift_weights",
                "region": conditions and "region",
            }
            for field, name in kernels.items():
                goal[field] = self._handle(name).address if name else 0
        width = outputs * max(tolerances, 1) if goals["drift"].any() else outputs
        self.config = state.Configuration(
            parameters=np.empty(len(case.parameters)),
            t=np.empty(tolerances),
            joints=np.zeros(joints, dtype=state.JOINT),
            poses=np.empty((poses, joints)),
            values=np.empty(poses),
            out=np.empty(max(batch * width, poses * conditions, 2 * outputs * tolerances)),
        )

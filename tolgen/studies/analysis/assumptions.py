"""The findings behind the notes that an analysis and a design give on their model."""

from dataclasses import dataclass

import numpy as np

from tolgen.case import Case
from tolgen.solvers.envelope import enveloped_waves, searchable
from tolgen.solvers.formulas import at_pose
from tolgen.solvers.kinematics import tool_columns


@dataclass(frozen=True)
class Assumptions:
    """`enveloped_waves` are too short to search, and count by their envelope.

    `worst_case_in_sigmas` compares the tool point's worst case with its sigma, and is 0 where no tool scatters.
    """

    enveloped_waves: list[str]
    worst_case_in_sigmas: float


def assumptions(case: Case, pose: np.ndarray) -> Assumptions:
    """`pose` is where the tool's scatter matters most."""
    machine, waves = case.model, enveloped_waves(case)
    if not (machine.tool_chain and machine.zones):
        return Assumptions(waves, 0.0)
    rows, case = tool_columns(case), searchable(case)
    worst_case = (at_pose(case, "worst_case_weights", pose)[rows] @ case.t).max()
    sigma = np.linalg.norm(at_pose(case, "jacobian", pose)[rows] * case.module.deviation_std(case.t, case.parameters))
    return Assumptions(waves, float(worst_case / sigma) if sigma > 0 else 0.0)

"""A plan of poses for a calibration in words, tables and JSON."""

import dataclasses
from typing import Any

from tolgen.display import Block, Table
from tolgen.errors import counted
from tolgen.studies.calibration.planning import CalibrationPlan
from tolgen.views.common import pose_columns


def as_blocks(plan: CalibrationPlan) -> list[Block]:
    case, unit = plan.case, plan.case.model.units
    verdict = (
        f"Measuring {case.model.name!r} at these {counted(len(plan.poses), 'pose')}, with a noise of {plan.noise:g} "
        f"{unit} in each coordinate, will leave an error of {plan.remainder.rms:.3g} {unit} RMS over the workspace, "
        f"and {plan.remainder.largest:.3g} {unit} at the worst pose. As many random poses would leave "
        f"{plan.at_random.rms:.3g} and {plan.at_random.largest:.3g} {unit}."
    )
    caution = "Errors that the model lacks add to that. The poses are not checked for collisions or a line of sight."
    rows = [list(case.shown_pose(pose).values()) for pose in plan.poses]
    return [verdict, caution, Table("Poses", pose_columns(case), rows)]


def as_data(plan: CalibrationPlan) -> dict[str, Any]:
    return {
        "machine": plan.case.model.name,
        "units": plan.case.model.units,
        "noise": plan.noise,
        "remainder": dataclasses.asdict(plan.remainder),
        "at_random": dataclasses.asdict(plan.at_random),
        "poses": [plan.case.shown_pose(pose) for pose in plan.poses],
    }

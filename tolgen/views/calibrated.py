"""What a study of a calibrated machine says of that calibration, and what else stands beside every verdict."""

import math
from collections.abc import Collection, Iterator
from pathlib import Path

import numpy as np

from tolgen.case import Case
from tolgen.errors import counted, listed
from tolgen.model.declarations import CalibrationRecord, is_within
from tolgen.units import shown
from tolgen.views.common import joined
from tolgen.views.units import scale_of

_TRAVEL_SLACK = 1e-6  # of the travel


def beside_the_verdict(case: Case) -> list[str]:
    return [*calibration_cautions(case), *case.unused]


def reservations_data(case: Case) -> dict[str, list[str]]:
    return {"unused": case.unused, "calibration_cautions": calibration_cautions(case)}


def calibration_notes(case: Case) -> list[str]:
    machine = case.model
    if (record := machine.calibration) is None:
        return []
    before, after = map(scale_of(case).text, (record.before, record.after))
    notes = [
        f"The machine is calibrated from {counted(record.readings, 'reading')} in {Path(record.source).name}. "
        f"The readings' RMS error was {before} before and is {after} after, judged on {record.judged_on}."
    ]
    if machine.compensated and not any(is_within(name, "calibrated") for name in machine.compensated):
        notes.append('No calibrated error is compensated; name those as in m.compensate("calibrated.X").')
    return notes


def calibration_cautions(case: Case, varied: Collection[str] = ()) -> list[str]:
    """Why the calibrated errors may not be this case's. A sweep has `varied` these dimensions, or joints' travels."""
    if (record := case.model.calibration) is None:
        return []
    cautions = [record.caution] if record.caution else []
    if record.has_own_frame:
        cautions.append(
            "The calibration's readings were not in the machine's frame, so they do not show a shift or a turn of the "
            "whole machine. The figures hold once the workpiece has been aligned to it."
        )
    if other := list(_measured_otherwise(case, record, varied)):
        cautions.append(
            f"The calibration was made with {joined(other)}. Beyond that it is extrapolated, and may not hold."
        )
    now = case.compensated_known
    then = now if record.compensated is None else record.compensated
    if names := [name for name in then if not math.isclose(then[name], now.get(name, 1.0))]:
        cautions.append(
            f"The calibration's readings count as made with the compensation of {listed(names)} switched on, which is "
            "now otherwise. If it was off then, calibrate again without it."
        )
    return cautions


def _measured_otherwise(case: Case, record: CalibrationRecord, varied: Collection[str]) -> Iterator[str]:
    machine, reached = case.model, case.travel.T if case.poses is None else case.poses.values
    for name, value in record.dimensions.items():
        if name in varied or not math.isclose(value, case.dimensions.get(name, value), abs_tol=1e-12):
            angle = machine.dimensions[name].angle
            yield f"{name} = {shown(value, angle):g} {case.unit(angle)}"
    for joint, values in zip(machine.joints.values(), reached.T, strict=True):
        low, high = record.travel.get(joint.name, (-math.inf, math.inf))
        is_beyond = np.maximum(low - values, values - high).max() > _TRAVEL_SLACK * max(high - low, 1.0)
        if (is_beyond or joint.name in varied) and high - low < (math.tau - 1e-9 if joint.angle else math.inf):
            low, high = (shown(end, joint.angle) for end in (low, high))
            yield f"{joint.name} from {low:g} to {high:g} {case.unit(joint.angle)}"

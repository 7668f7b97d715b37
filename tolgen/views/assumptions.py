"""What an analysis and a design say of the model behind their figures, so that neither is taken for more than it is."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from tolgen.case import Case
from tolgen.errors import counted, listed
from tolgen.model.arguments import AXES
from tolgen.model.elements import Revolute
from tolgen.studies.analysis.assumptions import Assumptions
from tolgen.studies.analysis.known import Systematic
from tolgen.views.units import scale_of

_SEATINGS = {
    "priority": "Guide-ways are seated by priority, the papers' rule, which gives no credit for their spacing; "
    'seating="fit" does, and mostly gives a smaller sigma.',
    "fit": "Guide-ways are seated by a least-squares fit.",
}
_REMARKABLE_RATIO = 8  # of a worst case to sigma


def left_out(case: Case, known: Mapping[str, Systematic]) -> list[str]:
    """For verdicts on scatter alone, the known error that comes on top of it."""
    covered = {each.output for each in case.requirements if each.kind in ("error", "limits")}
    scatter = {
        name
        for each in case.requirements
        if each.kind in ("sigma", "worst_case")
        for name in ([each.output] if each.output else AXES)
    }
    sizes = [
        f"{scale_of(case, case.model.outputs[name].angle).text(each.size)} in {name}"
        for name, each in known.items()
        if name in scatter - covered and each.size > 0
    ]
    advice = "to limit the total, require error= or use --error"
    note = f"The verdict is on the scatter alone. It leaves out a known error of up to {', '.join(sizes)}; {advice}."
    return [note] if sizes else []


def calibration_notes(case: Case) -> list[str]:
    if (record := case.model.calibration) is None:
        return []
    before, after = map(scale_of(case).text, (record.before, record.after))
    return [
        f"The machine is calibrated from {counted(record.readings, 'reading')} in {Path(record.source).name}. "
        f"Its RMS error was {before} before and is {after} after, judged on {record.judged_on}."
    ]


def model_notes(case: Case, assumed: Assumptions) -> list[str]:
    machine, notes = case.model, calibration_notes(case)
    if machine.zero_pose:
        notes.append(f"The tool's error counts from the work zero, at {case.describe(work_zero(case))}.")
        if turning := _turning_tables(case):
            notes.append(
                f"That correction turns with the workpiece on {listed(turning)}. A lathe's tool offset does not, "
                "so model a lathe's spindle at a fixed angle."
            )
    for share in dict.fromkeys(machine.compensated.values()):
        names = listed(name for name, each in machine.compensated.items() if each == share)
        notes.append(f"The control compensates {names}, and leaves {100 * case.evaluate([share])[0]:g} %.")
    if waves := assumed.enveloped_waves:
        sources = dict.fromkeys(zone.tolerance.name for zone in machine.zones if zone.name in waves)
        notes.append(
            f"The waves of {listed(sources, 6)} are short against the travel, so their envelope is taken: "
            "no pose is worse."
        )
    if any(seat.guideways for seat in machine.seats):
        notes.append(_SEATINGS[machine.seating])
    if assumed.worst_case_in_sigmas > _REMARKABLE_RATIO:
        notes.append(
            f"The worst case is about {assumed.worst_case_in_sigmas:.0f} times sigma, because it puts all "
            f"{len(machine.zones)} toleranced features at their limits at once, each the worst way, "
            "which made parts practically never are."
        )
    return notes


def _turning_tables(case: Case) -> list[str]:
    machine = case.model
    moving = {each.symbol for each, (low, high) in zip(machine.joints.values(), case.travel, strict=True) if low < high}
    return [
        name
        for seat, name in machine.seats.items()
        if isinstance(seat, Revolute) and seat.carries == "workpiece" and seat.coordinate.free_symbols & moving
    ]


def model_data(case: Case, assumed: Assumptions) -> dict[str, Any]:
    zero = case.shown_pose(work_zero(case)) if case.model.zero_pose else None
    return {
        "seating": case.model.seating,
        "work_zero": zero,
        "enveloped_waves": assumed.enveloped_waves,
        "illustrative_classes": [name for name, each in case.model.accuracy_classes.items() if each.illustrative],
    }


def work_zero(case: Case) -> np.ndarray:
    """The pose of the work zero. A joint that was added later, such as a tool's length, is at its lowest."""
    zero = case.model.zero_pose
    return case.evaluate([zero.get(name, joint.low) for name, joint in case.model.joints.items()])

"""A calibration as C99 for a controller: where the tool really goes, and the commands that put it right."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from tolgen.case import Case
from tolgen.compiler.build import write_generated
from tolgen.compiler.c_target import c_name, rendered_c
from tolgen.errors import warn
from tolgen.files import PathLike
from tolgen.model.arguments import AXES
from tolgen.runtime.c_printer import CSource, CStage, c_names
from tolgen.runtime.c_terms import CTracer
from tolgen.runtime.description import OTHERS, Entries
from tolgen.runtime.kernels import NOTHING
from tolgen.runtime.lanes import isolated
from tolgen.solvers.kinematics import drawn_positions, tool_columns
from tolgen.studies.calibration import correction as limits
from tolgen.studies.calibration.correction import UNKNOWN_TRUST, Correction
from tolgen.units import shown

_POSES, _SMALL_MOVE, _NO_MOVE = 50, 1e-3, 1e-12


def write_c_correction(correction: Correction, folder: PathLike, *, force: bool = False) -> list[Path]:
    """Write NAME_correction.h and NAME_correction.c to the `folder`. They give the commands that `correction` does.

    One that may do more harm than good over the workspace is refused, unless you `force` it.
    """
    model, case = correction.model, correction.model.case
    correction._check("the correction is", correction._doubts_overall(fewest_axes=1), force)
    if correction.trust is None:
        warn(UNKNOWN_TRUST)
    machine, source, name = case.model, CSource(), c_name(case.model.name)
    _add(source, "drawn_position", case, "nominal", tool_columns(case))
    _add(source, "calibrated_position", model.with_values(correction.values), "exact", range(3))
    conditions = len(machine.region) if case.poses is None else 0
    if conditions:
        _add(source, "workspace_conditions", case, "region", range(conditions))
    uncorrected, immovable = correction._uncorrected(), _immovable(correction)
    files = rendered_c(
        "correction",
        f"{name}_correction",
        prefix=name,
        machine=machine,
        record=correction.record,
        source=source,
        conditions=conditions,
        travel=_trusted_travel(case).T.tolist(),
        moves=[(int(row.argmax()), float(row.max())) for row in correction._moves()],
        uncorrected=uncorrected,
        immovable=immovable,
        conditions_of_use=list(_conditions_of_use(correction, sorted({*uncorrected, *immovable}))),
        limits=limits,
    )
    write_generated(Path(folder), files)
    return [Path(folder, each) for each in files]


def _immovable(correction: Correction) -> list[int]:
    """The coordinates along which no joint moves the tool, as z of a lathe or of a planar linkage."""
    model = correction.model
    poses = model.workspace(_POSES)
    here, *moved = (drawn_positions(model.case, poses + _SMALL_MOVE * each) for each in (0, *correction._moves()))
    return np.flatnonzero(np.nanmax(np.abs(moved - here), axis=(0, 1)) < _NO_MOVE * model.lever).tolist()


def _conditions_of_use(correction: Correction, left_alone: list[int]) -> Iterator[str]:
    """The controller's programmer may have only the header."""
    case, record = correction.model.case, correction.record
    if left_alone:
        yield f"The tool's error in {' and '.join(AXES[each] for each in left_alone)} is not corrected."
    for each in record.unplaced:
        yield f"The readings do not show where the {each} is, so teach that again once the correction is in use."
    for name in case.compensated_known:
        yield f"The control's own compensation of {name!r} must stay switched on."
    for name in record.dimensions:
        angle = case.model.dimensions[name].angle
        yield f"It holds only with {name} = {shown(case.dimensions[name], angle):.10g}{' deg' * angle}."


def _add(source: CSource, function: str, case: Case, kernel: str, columns: Sequence[int]) -> None:
    """`function(q, out)` gives these columns of a kernel, with the case's dimensions worked in."""
    kernel, parameters = case.kernels.resolved(kernel, case.parameters)
    at_pose = isolated(case.kernels.formula, kernel, parameters, NOTHING)

    def trace(tracer: CTracer) -> Entries:
        entries = at_pose(tracer.inputs("q", c_names("q_", case.model.joints)), ())
        return {place: entries.get(column, entries.get(OTHERS, 0.0)) for place, column in enumerate(columns)}

    source.add([CStage(function, ("q",), "out")], trace, len(columns))


def _trusted_travel(case: Case) -> np.ndarray:
    """That over which the calibration was judged. A joint that makes a whole turn has no ends."""
    travel = case.joint_ranges
    is_endless = [
        each.angle and span >= math.tau - 1e-9
        for each, span in zip(case.model.joints.values(), np.ptp(travel, axis=1), strict=True)
    ]
    travel[is_endless] = -math.inf, math.inf
    return travel

"""A calibration as C99 for a controller: where the tool really goes, and the commands that put it right."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from tolgen.case import Case
from tolgen.compiler.build import write_generated
from tolgen.compiler.c_target import c_name, rendered_c
from tolgen.errors import warn
from tolgen.files import PathLike
from tolgen.runtime.c_printer import CSource, CStage, c_names
from tolgen.runtime.c_terms import CTracer
from tolgen.runtime.description import OTHERS, Entries
from tolgen.runtime.kernels import NOTHING
from tolgen.runtime.lanes import isolated
from tolgen.solvers.kinematics import tool_columns
from tolgen.studies.calibration import correction as limits
from tolgen.studies.calibration.correction import UNKNOWN_TRUST, Correction


def write_c_correction(correction: Correction, folder: PathLike, *, force: bool = False) -> list[Path]:
    """Write NAME_correction.h and NAME_correction.c to the `folder`. They give the commands that `correction` does.

    One that may do more harm than good over the workspace is refused, unless you `force` it.
    """
    model, case = correction.model, correction.model.case
    doubts = correction._doubts_on_average(correction._uncertainty_overall, "over the whole workspace", fewest_axes=1)
    correction._check("the correction is", doubts, force)
    if correction.trust is None:
        warn(UNKNOWN_TRUST)
    machine, source, name = case.model, CSource(), c_name(case.model.name)
    _add(source, "drawn_position", case, "nominal", tool_columns(case))
    _add(source, "calibrated_position", model.with_values(correction.values), "exact", range(3))
    conditions = len(machine.region) if case.poses is None else 0
    if conditions:
        _add(source, "workspace_conditions", case, "region", range(conditions))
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
        uncorrected=correction._uncorrected(),
        limits=limits,
    )
    write_generated(Path(folder), files)
    return [Path(folder, each) for each in files]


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
    values = case.travel.T if case.poses is None else case.poses.values
    travel = np.column_stack([values.min(axis=0), values.max(axis=0)])
    is_endless = [
        each.angle and span >= math.tau - 1e-9
        for each, span in zip(case.model.joints.values(), np.ptp(travel, axis=1), strict=True)
    ]
    travel[is_endless] = -math.inf, math.inf
    return travel

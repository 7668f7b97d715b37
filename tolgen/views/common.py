"""What the studies' results show in the same way: requirements, widths and tables."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from tolgen.case import Case
from tolgen.display import Cell, Column, ShownText, Table
from tolgen.errors import counted
from tolgen.model.requirements import Requirement
from tolgen.studies.analysis.exact import Estimate
from tolgen.studies.analysis.verdicts import Proof, Verdict
from tolgen.units import shown
from tolgen.views.units import DIGITS, resolved, scale_of, significant, width_text

SIZE = ".7g"
METHOD_WORDS = {"worst_case": "worst case", "rss": "RSS"}
LABEL = "What it is"

LIMIT_DIGITS = 5
_MOST_DIGITS = 12


class WidthColumn(Column):
    """Widths in the unit of the heading, rounded down."""

    def text(self, cell: Cell) -> str:
        return width_text(cell) if isinstance(cell, float) and math.isfinite(cell) else super().text(cell)


def compact_table(title: str, columns: Sequence[Column | str], rows: Sequence[Sequence[Cell]]) -> Table:
    """A table without its empty columns."""
    used = [k for k in range(len(columns)) if k == 0 or any(row[k] is not None for row in rows)]
    kept = [each if isinstance(each := columns[k], Column) else Column(each) for k in used]
    return Table(title, kept, [[row[k] for k in used] for row in rows])


def joined(items: Sequence[str]) -> str:
    return f"{', '.join(items[:-1])} and {items[-1]}" if len(items) > 1 else "".join(items)


def labels(case: Case) -> dict[str, str | None]:
    return {name: each.label or None for name, each in case.model.tolerances.items()}


def named(case: Case, tolerance: str) -> str:
    """A tolerance's name, with its label if it has one."""
    label = case.model.tolerances[tolerance].label
    return f"{tolerance} ({label})" if label else tolerance


def parts_by_tolerance(case: Case) -> dict[str, str]:
    """The bought part whose class sets a tolerance."""
    return {each.name: name for name, part in case.model.accuracy_classes.items() for each in part.values()}


def pose_columns(case: Case) -> list[Column]:
    return [Column(f"{joint.name} ({case.unit(joint.angle)})", ".3f") for joint in case.model.joints.values()]


def place_of(case: Case, index: int | None) -> str | None:
    """Where a pose came from, if it is one of the case's own."""
    return None if case.poses is None or index is None else case.poses.place(index)


def pose_cells(case: Case, pose: np.ndarray, decimals: int = 3) -> list[float]:
    """Rounded, which drops the sign of a maximum at zero that was found just below it."""
    return [round(value, decimals) for value in case.shown_pose(pose).values()]


def pose_data(case: Case, pose: np.ndarray, index: int | None, prefix: str = "") -> dict[str, Any]:
    """A pose for JSON, with its line if it is from a file."""
    data: dict[str, Any] = {f"{prefix}pose": case.shown_pose(pose)}
    if case.poses is not None and case.poses.lines is not None and index is not None:
        data[f"{prefix}line"] = int(case.poses.lines[index])
    return data


def estimate_data(name: str, estimate: Estimate | None, angle: bool = False) -> dict[str, Any]:
    value, *interval = [finite(each, angle) for each in estimate] if estimate else [None]
    return {name: value, f"{name}_interval": interval or None}


def finite(value: float | None, angle: bool = False) -> float | None:
    """A value as it is shown, or None if it is not finite."""
    return shown(float(value), angle) + 0.0 if value is not None and math.isfinite(value) else None


def scope(case: Case) -> str:
    """Where a result holds, as the end of a sentence."""
    if not case.model.joints:
        return ""
    if case.poses is None:
        return f" over the whole {'workspace' if case.model.region else 'travel'}"
    source = f" of {case.poses.source}" if case.poses.source else ""
    return f" over {counted(len(case.poses), 'pose')}{source}"


def is_angular(case: Case, requirement: Requirement) -> bool:
    return requirement.output is not None and case.model.outputs[requirement.output].angle


def span(case: Case, requirement: Requirement, low: float | None, high: float | None) -> str:
    """A value or a range in the terms of this requirement, without its unit."""
    low, high = (finite(end, is_angular(case, requirement)) for end in (low, high))
    if requirement.kind != "limits":
        return f"{'±' * (requirement.kind in ('worst_case', 'error'))}{high:.6g}"
    if low is None or high is None:
        return f"≤ {high:{SIZE}}" if low is None else f"≥ {low:{SIZE}}"
    return f"{low:{SIZE}} to {high:{SIZE}}"


def required(case: Case, requirement: Requirement) -> str:
    text = span(case, requirement, float(requirement.low), float(requirement.high))
    return text if requirement.kind == "limits" else f"≤ {text}"


def limit(case: Case, requirement: Requirement) -> ShownText:
    """`required`, which people read with its unit."""
    stored, scale = required(case, requirement), scale_of(case, is_angular(case, requirement))
    if requirement.kind == "limits":
        return ShownText(stored, f"{stored} {scale.size_unit}")
    most = scale.text(float(requirement.high), LIMIT_DIGITS)
    return ShownText(stored, f"≤ {'±' * (requirement.kind != 'sigma')}{most}")


def reached(case: Case, requirement: Requirement, low: float | None, high: float | None) -> ShownText:
    """`span`, which people read with its unit, and with the digits that it takes to tell it from the limit."""
    stored, scale = span(case, requirement, low, high), scale_of(case, is_angular(case, requirement))
    if requirement.kind != "limits":
        error, most = scale.factor * (high or 0.0), scale.factor * float(requirement.high)
        text = _on_its_side_of(functools.partial(significant, error), error, most, 1, LIMIT_DIGITS)
        return ShownText(stored, f"{'±' * (requirement.kind != 'sigma')}{text} {scale.unit}")
    bottom, top, least, most = (
        shown(float(each), scale.angle) if each is not None and math.isfinite(each) else math.nan
        for each in (low, high, requirement.low, requirement.high)
    )
    lower, upper = (
        _on_its_side_of(functools.partial(resolved, end, top - bottom), end, bound, side)
        for end, bound, side in ((bottom, least, -1), (top, most, 1))
    )
    text = f"≤ {upper}" if math.isnan(bottom) else f"≥ {lower}" if math.isnan(top) else f"{lower} to {upper}"
    return ShownText(stored, f"{text} {scale.size_unit}")


def reached_by(case: Case, verdict: Verdict) -> ShownText:
    """What a verdict rests on: the exact figures where first order does not hold."""
    reach = verdict.exact or verdict
    return reached(case, verdict.requirement, reach.low, reach.high)


def _on_its_side_of(written: Callable[[int], str], value: float, bound: float, side: int, digits: int = 7) -> str:
    """In the fewest digits that show the value beyond an upper (`side` 1) or lower bound exactly if it is.

    The bound is read with so many `digits`.
    """
    beyond = side * (value - bound) > 0 and not math.isclose(value, bound, rel_tol=1e-9, abs_tol=1e-12)
    texts = [written(count) for count in range(DIGITS, _MOST_DIGITS)]
    stated = float(significant(bound, digits))
    return next((text for text in texts if (side * (float(text) - stated) > 0) == beyond), texts[-1])


def span_data(case: Case, requirement: Requirement, low: float | None, high: float | None) -> Any:
    """`span` for JSON: both ends for limits, and otherwise one number."""
    ends = [finite(end, is_angular(case, requirement)) for end in (low, high)]
    return ends if requirement.kind == "limits" else ends[1]


def requirement_data(case: Case, requirement: Requirement) -> dict[str, Any]:
    unit = case.unit(is_angular(case, requirement))
    stated = span_data(case, requirement, float(requirement.low), float(requirement.high))
    data = {"name": requirement.name, "output": requirement.output, "kind": requirement.kind, "unit": unit}
    if requirement.kind != "limits":
        return data | {"limit": stated} | ({"method": requirement.method} if requirement.kind == "error" else {})
    margin = {"sigma_level": requirement.sigma_level, "rss_factor": requirement.rss_factor}
    return data | {"method": requirement.method, "limits": stated} | (margin if requirement.method == "rss" else {})


def shown_tolerances(case: Case) -> dict[str, float | None]:
    return {name: finite(value, case.model.tolerances[name].angle) for name, value in case.tolerances.items()}


def assurance(case: Case, proof: Proof, exact: bool, extremes_proven: bool = False) -> str:
    """How a verdict was reached, in a word or two."""
    if exact:
        return "exact, proven" if extremes_proven and not case.model.joints else "exact, searched"
    return "proven" if proof.proven or not case.model.joints or case.poses is not None else "searched"


def proof_notes(case: Case, proofs: Sequence[tuple[Requirement, Proof]]) -> list[str]:
    """For requirements that are met to first order over a travel: whether that is proven, and what is if not."""
    if not proofs or not case.model.joints or case.poses is not None:
        return []
    if all(proof.proven for _, proof in proofs):
        return ["The verdict is proven for every pose, to first order."]
    notes = []
    for requirement, proof in (each for each in proofs if not each[1].proven):
        note = f"The worst pose of {requirement.name!r} is searched for, not proven"
        if proof.bound is not None:
            note += f"; no pose exceeds {_rounded_up(case, requirement, proof.bound)}"
        notes.append(f"{note}.")
    return notes


def _rounded_up(case: Case, requirement: Requirement, bound: float) -> str:
    """A bound with its unit, rounded up so that it still holds."""
    scale = scale_of(case, is_angular(case, requirement))
    if requirement.kind == "limits" or not 0 < bound < math.inf:
        return f"{span(case, requirement, None, bound)} {scale.size_unit}"
    step = 10.0 ** (math.floor(math.log10(scale.factor * bound)) - DIGITS)
    return f"{'±' * (requirement.kind != 'sigma')}{math.ceil(scale.factor * bound / step) * step:.10g} {scale.unit}"


def proof_data(case: Case, requirement: Requirement, proof: Proof) -> dict[str, Any]:
    return {"proven": proof.proven, "bound": finite(proof.bound, is_angular(case, requirement))}

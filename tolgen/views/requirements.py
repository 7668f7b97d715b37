"""A requirement's limit, what is reached against it and how sure that is, in words and as plain data."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

from tolgen.case import Case
from tolgen.display import ShownText
from tolgen.model.requirements import DISTANCE, TILT, Requirement
from tolgen.studies.analysis.verdicts import Proof, Verdict
from tolgen.studies.design.allocation import Achieved
from tolgen.units import shown
from tolgen.views.common import estimate_data
from tolgen.views.features import has_no_pose, is_form
from tolgen.views.units import DIGITS, UNSEEN, finite, rejects, resolved, scale_of, significant

SIZE = ".7g"
LIMIT_DIGITS = 5
_MOST_DIGITS = 12
_MARGIN_FOR_DIGITS = 1.05  # so that a bound still holds when it is rounded to two digits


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
    rate = "" if requirement.ppm is None else f", but for {requirement.ppm:g} ppm"
    if requirement.kind == "limits" and not _is_an_error(case, requirement):
        factor, unit = _unit_of_limits(case, requirement)
        low, high = (factor * float(each) for each in (requirement.low, requirement.high))
        fine = _as_range(significant(low, 7), significant(high, 7), math.isinf(low), math.isinf(high))
        text = stored if unit == scale.size_unit else fine
        return ShownText(stored + rate, f"{text} {unit}{rate}")
    most = scale.text(float(requirement.high), LIMIT_DIGITS)
    return ShownText(stored + rate, f"≤ {'±' * (requirement.kind in ('worst_case', 'error'))}{most}{rate}")


def _unit_of_limits(case: Case, requirement: Requirement) -> tuple[float, str]:
    """With its factor. Limits on a small angle are read as its sizes are."""
    scale = scale_of(case, is_angular(case, requirement))
    ends = (float(each) for each in (requirement.low, requirement.high) if math.isfinite(each))
    return (
        (scale.factor, scale.unit)
        if all(map(scale.is_small_angle, ends))
        else (shown(1.0, scale.angle), scale.size_unit)
    )


def _as_range(low: str, high: str, has_no_low: bool, has_no_high: bool) -> str:
    return f"≤ {high}" if has_no_low else f"≥ {low}" if has_no_high else f"{low} to {high}"


def _is_an_error(case: Case, requirement: Requirement) -> bool:
    """The tool's distance or its tilt is an error, and so is a roundness, if there is no lower limit."""
    return (
        requirement.output in (DISTANCE, TILT) or is_form(case, requirement.output)
    ) and requirement.low == -math.inf


def reached(case: Case, requirement: Requirement, low: float | None, high: float | None) -> ShownText:
    """`span`, which people read with its unit, and with the digits that it takes to tell it from the limit."""
    stored, scale = span(case, requirement, low, high), scale_of(case, is_angular(case, requirement))
    if requirement.kind != "limits" or _is_an_error(case, requirement):
        error, most = scale.factor * (high or 0.0), scale.factor * float(requirement.high)
        text = _on_its_side_of(functools.partial(significant, error), error, most, 1, LIMIT_DIGITS)
        return ShownText(stored, f"{'±' * (requirement.kind in ('worst_case', 'error'))}{text} {scale.unit}")
    factor, unit = _unit_of_limits(case, requirement)
    bottom, top, least, most = (
        factor * float(each) if each is not None and math.isfinite(each) else math.nan
        for each in (low, high, requirement.low, requirement.high)
    )

    def written(end: float, bound: float, side: int) -> str:
        if bound == 0 and 0 <= -side * end < UNSEEN:
            return "0"
        # A clearance may range over the whole travel, and must still show the digits near its limit.
        scatter = min(top - bottom, max(abs(end), abs(bound))) if end and math.isfinite(bound) else top - bottom
        return _on_its_side_of(functools.partial(resolved, end, scatter), end, bound, side)

    lower, upper = written(bottom, least, -1), written(top, most, 1)
    return ShownText(stored, f"{_as_range(lower, upper, math.isnan(bottom), math.isnan(top))} {unit}")


def reached_by(case: Case, found: Verdict | Achieved) -> ShownText:
    """What a verdict rests on: the exact figures where first order does not hold, or the rejects against a rate."""
    if found.rejects and (rate := rejects(found.rejects.high)) is not None:
        text = f"{'up to ' * (found.assurance == 'sampled')}{rate.text} ppm"
        return ShownText(text, text)
    reach = found.exact or found
    return reached(case, found.requirement, *(reach if isinstance(reach, tuple) else (reach.low, reach.high)))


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
    data: dict[str, Any] = {"name": requirement.name, "output": requirement.output, "kind": requirement.kind}
    data["unit"] = unit
    margins = {"required_ppm": requirement.ppm, "required_cpk": requirement.cpk}
    data |= {key: value for key, value in margins.items() if value is not None}
    if requirement.kind != "limits":
        return data | {"limit": stated} | ({"method": requirement.method} if requirement.kind == "error" else {})
    margin = {"sigma_level": requirement.sigma_level, "rss_factor": requirement.rss_factor}
    return data | {"method": requirement.method, "limits": stated} | (margin if requirement.method == "rss" else {})


def how_judged(found: Verdict | Achieved) -> str:
    """How a verdict was reached, in a word or two."""
    return f"exact, {found.assurance}" if found.exact else found.assurance


def assurance_data(case: Case, found: Verdict | Achieved) -> dict[str, Any]:
    remainder = finite(found.remainder, is_angular(case, found.requirement))
    rejects = estimate_data("judged_ppm", found.rejects) if found.rejects else {}
    return {"assurance": found.assurance, "remainder_bound": remainder, **rejects}


def proof_notes(case: Case, kept: Sequence[Verdict | Achieved], all_are_kept: bool = True) -> list[str]:
    """For requirements that are met: how sure that is, and how far first order can be off where it stands alone."""
    notes, over_travel = [], bool(case.model.joints) and case.poses is None
    over_travel = over_travel and not all(has_no_pose(case, each.requirement.output) for each in kept)
    if kept and all_are_kept and over_travel and all(each.assurance == "proven" for each in kept):
        notes.append("The verdict is proven for every pose.")
    for each in (each for each in kept if each.assurance != "proven" and not each.exact):
        name, bound = each.requirement.name, each.proof.bound
        if each.remainder is None:
            how = "sampled parts" if each.assurance == "sampled" else "a search"
            notes.append(f"For {name!r} the exact model confirms first order, by {how}; that is not proven.")
        else:
            most = "" if bound is None else f"; no pose exceeds {_rounded_up(case, each.requirement, bound)}"
            notes.append(f"The worst pose of {name!r} is searched for, not proven{most}.")
    remainders = {is_angular(case, x.requirement): x.remainder for x in sorted(kept, key=lambda x: x.remainder or 0.0)}
    if sizes := [
        scale_of(case, angle).text(_MARGIN_FOR_DIGITS * x, 2) for angle, x in remainders.items() if x and all_are_kept
    ]:
        notes.append(f"First order is off by less than {' and '.join(sizes)}.")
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

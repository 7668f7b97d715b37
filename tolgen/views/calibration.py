"""A calibration in words, tables and JSON."""

import dataclasses
import math
from collections.abc import Iterator
from typing import Any

from tolgen.display import Block, Cell, Column, Table
from tolgen.errors import counted, listed
from tolgen.studies.calibration.estimates import ErrorEstimate
from tolgen.studies.calibration.study import Calibration
from tolgen.units import shown

_MOST_OUTLIERS_SHOWN, _MOST_MIXED_SHOWN = 20, 6
# Tolerances are wide enough if the errors are within this many times the RMS that they predict.
_BEYOND_TOLERANCES = 3.0
_EXTRAPOLATES = 3.0


def as_blocks(result: Calibration) -> list[Block]:
    case, test = result.measurement.model.case, result.test
    unit, kind = case.model.units, _kind(result).removesuffix("s")
    verdict = (
        f"Calibrated {case.model.name!r} from {counted(len(result.readings), kind)}. On {result.judged_on}, the RMS "
        f"error is {test.before:.4g} {unit} before and {test.after:.4g} {unit} after."
    )
    if (trust := result.correction.trust) and trust.doubts:
        verdict = (
            f"Do not correct {case.model.name!r} by these {counted(len(result.readings), kind)}, which may do more "
            f"harm than good: {trust.doubts}. For a better calibration, {trust.advice}."
        )
    headings = (f"{each} ({unit})" for each in ("RMS before", "RMS after", "Largest before", "Largest after"))
    rows = [("the fitted poses", *dataclasses.astuple(result.fit)), (result.judged_on, *dataclasses.astuple(test))]
    rows.append(("groups of poses held out in turn", *dataclasses.astuple(result.groups)))
    distances = Table("Error of the readings", ["On", *(Column(each, ".4g") for each in headings)], rows)
    return [
        "\n".join([verdict, *_unused(result)]),
        *_remarks(result),
        distances,
        *_outliers(result),
        *_fewest(result),
        *_errors(result),
        *_setups(result),
    ]


def as_data(result: Calibration) -> dict[str, Any]:
    case = result.measurement.model.case
    measured, workspace = result._rms_remainders
    tested = result.readings if result.test_readings is None else result.test_readings
    method = "cross-validation" if result.test_readings is None else "test"
    return {
        "machine": case.model.name,
        "units": case.model.units,
        "kind": _kind(result),
        "coordinates": result.readings.coordinates,
        "fit": {"readings": len(result.readings), **dataclasses.asdict(result.fit)},
        "test": {"readings": len(tested), "method": method, **dataclasses.asdict(result.test)},
        "groups": dataclasses.asdict(result.groups),
        "turns": result.turns and {key: shown(each, True) for key, each in dataclasses.asdict(result.turns).items()},
        "drift": result.drift and dataclasses.asdict(result.drift),
        "trust": _trust_data(result),
        "noise": result.noise,
        "scatter": result.scatter,
        "remainder": {"measured": measured, "workspace": workspace},
        "tolerances_predict": result.drawn if math.isfinite(result.drawn) else None,
        "confidence": result.confidence,
        "errors": {name: _error_data(result, each) for name, each in result.errors.items()},
        "fewest": {name: _error_data(result, each) for name, each in result.fewest.items()},
        "unseen": result.unseen,
        "outliers": [dataclasses.asdict(each) | {"dropped": result.dropped_outliers} for each in result.outliers],
        "setups": {name: _setup_data(result, number) for number, name in enumerate(result.measurement.names)},
        "remarks": _remarks(result),
        "unused": _unused(result),
    }


def _unused(result: Calibration) -> list[str]:
    tables = (result.measurement.model.case, result.readings, result.test_readings)
    return [note for each in tables if each is not None for note in each.unused]


def _kind(result: Calibration) -> str:
    return (
        "distances" if result.readings.are_distances else "positions" if result.readings.coordinates else "orientations"
    )


def _trust_data(result: Calibration) -> dict[str, Any]:
    trust, joints = result.correction.trust, result.measurement.model.case.model.joints.values()
    assert trust is not None
    doubts = result.doubts
    return {
        "where_measured": not trust.doubts,
        "axes": trust.axes,
        "uncertainty": result._tool_uncertainty,
        "hides_a_drift": result._hides_a_drift,
        "over_the_workspace": not doubts,
        "doubts": doubts or None,
        "advice": trust.advice if doubts else None,
        "measured": {x.name: shown(ends, x.angle).tolist() for x, ends in zip(joints, trust.measured, strict=True)},
    }


def _about_the_readings(result: Calibration) -> Iterator[str]:
    measurement, unit = result.measurement, result.measurement.model.case.model.units
    trust = _trust_data(result)
    if trust["where_measured"] and trust["doubts"]:
        yield (
            f"It can correct commands near the measured poses, but not the whole machine: {trust['doubts']}. "
            f"To go further, {trust['advice']}."
        )
    if drift := result.drift:
        lines = ", ".join(map(str, drift.jumps))
        ways = ["drifted"] * drift.gradually + [f"jumped at line{'s' * (len(drift.jumps) > 1)} {lines}"] * bool(lines)
        yield (
            f"The zero of the readings {' and '.join(ways)}, by {drift.size:.2g} {unit} in all; or else the machine "
            "has errors that follow the order of the readings. That is taken out of the figures, and is not corrected."
        )
    if result._hides_a_drift:
        yield (
            "In the order in which these poses were taken, a steady drift would pass for errors of the machine, and "
            "would be corrected as such. Unless the machine and the instrument were steady, measure the first few "
            "poses again at the end, or take them in a random order."
        )
    if turns := result.turns:
        before, after = (shown(each, True) for each in (turns.before, turns.after))
        yield (
            f"The orientation's RMS error is {before:.3g}° before and {after:.3g}° after. A turn counts as the length "
            f"by which it moves a point {measurement.arm:.3g} {unit} away."
        )
    if len(axis := result.readings.coordinates) == 1:
        zero = "from a zero that was sought" if measurement.instrument.sought.any() else "from the machine's own zero"
        yield f"Only {axis} was read. It is taken along the machine's {axis} axis, and {zero}."


def _remarks(result: Calibration) -> list[str]:
    unit, remarks = result.measurement.model.case.model.units, list(_about_the_readings(result))
    geometric = math.sqrt(max(result.test.before**2 - result.test.after**2, 0.0))
    if geometric > _BEYOND_TOLERANCES * result.drawn > 0:
        remarks.append(
            f"The errors are {geometric / result.drawn:,.0f} times what the tolerances predict ({result.drawn:.2g} "
            f"{unit} RMS), so those do not describe this machine. The estimates do not depend on them."
        )
    if result.test.after >= result.test.before:
        remarks.append("Calibrating gains nothing here: the errors are below the noise, or are outside the model.")
    measured, workspace = result._rms_remainders
    remarks.append(
        f"The residuals scatter by {result.scatter:.3g} {unit} in each coordinate. The noise leaves a reading "
        f"uncertain by {measured:.2g} {unit} RMS at the measured poses, and by {workspace:.2g} {unit} overall. Judged "
        f"with caution, the tool's position at those poses is uncertain by {result._tool_uncertainty:.2g} {unit}."
        + " Measure more of the workspace before relying on it there."
        * (workspace > _EXTRAPOLATES * measured)
    )
    if result.patterned and not result.drift:
        remarks.append(
            "The residuals follow a pattern from one reading to the next, or along a joint, so the machine has errors "
            "that the model lacks, and the uncertainties are too small. Harmonics, sag or a higher order may fit them; "
            "backlash is outside the model."
        )
    return remarks


def _outliers(result: Calibration) -> list[Block]:
    if not result.outliers:
        return []
    fate = "left out" if result.dropped_outliers else "kept in the fit (--drop-outliers leaves them out)"
    rest = len(result.outliers) - _MOST_OUTLIERS_SHOWN
    columns = ("Line", Column(f"Off by ({result.measurement.model.case.model.units})", ".4g"))
    rows = [(each.line, each.distance) for each in result.outliers[:_MOST_OUTLIERS_SHOWN]]
    return [Table(f"Outliers, {fate}", columns, rows), *[f"The JSON lists {rest:,} more."] * (rest > 0)]


def _error_data(result: Calibration, error: ErrorEstimate) -> dict[str, Any]:
    model = result.measurement.model
    angles, unit = {term.name: term.angle for term in model.terms}, model.case.unit(error.angle)
    is_ratio = any(term.is_ratio for term in model.terms if term.name == error.name)
    return {
        "unit": f"{unit}/{unit}" if is_ratio else unit,
        **{key: shown(getattr(error, key), error.angle) for key in ("value", "sigma", "margin")},
        "weak": error.weak,
        "mixed": {name: shown(factor, error.angle) / shown(1.0, angles[name]) for name, factor in error.mixed.items()},
    }


def _fewest(result: Calibration) -> list[Block]:
    if not result.fewest:
        return []
    advice = f"Others may do too. If you know that only these are off, use --only '{','.join(result.fewest)}'."
    return [_table_of(result, "The fewest errors that would explain the readings as well", result.fewest), advice]


def _errors(result: Calibration) -> list[Block]:
    unseen = f"These look like the set-up or do not move the reflector: {listed(result.unseen, len(result.unseen))}."
    return [_table_of(result, "Identified errors", result.errors), *[unseen] * bool(result.unseen)]


def _table_of(result: Calibration, title: str, errors: dict[str, ErrorEstimate]) -> Table:
    rows: list[list[Cell]] = []
    for name, error in errors.items():
        data = _error_data(result, error)
        mixed = " ".join(_summand(*each) for each in list(data["mixed"].items())[:_MOST_MIXED_SHOWN])
        mixed += f" and {more} more" if (more := len(error.mixed) - _MOST_MIXED_SHOWN) > 0 else ""
        rows.append([name, data["value"], data["margin"], data["unit"], "weak" if error.weak else None, mixed or None])
    margin = Column(f"± ({result.confidence * 100:g} %)", ".2g")
    columns: list[Column | str] = ["Error", Column("Value", ".4g"), margin, "Unit", "Seen", "Cannot be separated from"]
    return Table(title, columns, rows).compact()


def _summand(name: str, factor: float) -> str:
    size = f"{abs(factor):.3g}"
    return f"{'+' if factor > 0 else '-'} {f'{size} ' * (size != '1')}{name}"


def _setup_data(result: Calibration, number: int) -> dict[str, Any]:
    placement, reflector = result.measurement.placed(result.solution.setup, number)
    data: dict[str, Any] = {"reflector": reflector.tolist()}
    if result.readings.are_distances:
        return data | {"anchor": placement[:3].tolist(), "zero": float(placement[3])}
    if result.measurement.instrument.sought.any():
        return data | {"origin": placement[:3].tolist(), "rotation": shown(placement[3:], True).tolist()}
    return data


def _setups(result: Calibration) -> list[Block]:
    unit = result.measurement.model.case.model.units
    meanings = {
        "origin": f"the machine's origin, as the instrument sees it ({unit})",
        "rotation": "the machine's rotation vector, as the instrument sees it (deg)",
        "anchor": f"the fixed point of the distances ({unit})",
        "reflector": f"the reflector, from the tool point ({unit})",
    }
    rows = []
    for number, name in enumerate(result.measurement.names):
        data = _setup_data(result, number)
        rows += [[meaning, name or None, *data[key]] for key, meaning in meanings.items() if key in data]
    return [Table("Set-up", ["Of", "Name", *(Column(axis, ".4f") for axis in "xyz")], rows).compact()]

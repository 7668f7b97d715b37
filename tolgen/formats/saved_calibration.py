"""Calibrations as JSON files: the result as it is shown, and under `model` all that rebuilds the machine."""

import dataclasses
import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from tolgen.case import Case, as_case
from tolgen.errors import InputError, listed, warn
from tolgen.files import PathLike, write_text
from tolgen.formats.saved_design import check_version, read_json
from tolgen.model.arguments import AXES
from tolgen.model.declarations import CalibrationRecord, symbols_behind
from tolgen.model.machine import Machine
from tolgen.studies.calibration.correction import Correction
from tolgen.studies.calibration.study import Calibration, model_of
from tolgen.studies.calibration.terms import ErrorScope, signature
from tolgen.units import from_shown, shown

FORMAT = "tolgen calibration"
VERSION = 1


def check_calibration_path(path: PathLike) -> None:
    if Path(path).suffix.lower() != ".json":
        raise InputError(f"cannot save a calibration as {path}: the name must end in .json")


def save_calibration(calibration: Calibration, path: PathLike) -> None:
    """Write a `calibration` to `path`, a .json file, at full precision and with angles in degrees."""
    check_calibration_path(path)
    correction = calibration.correction
    case, machine = correction.model.case, correction.model.case.model
    used = symbols_behind(machine, [machine.outputs[axis].expression for axis in AXES])
    travel = zip(machine.joints.values(), case.travel.tolist(), strict=True)
    values = zip(correction.model.terms, correction.values.tolist(), strict=True)
    model = {
        "scope": dataclasses.asdict(correction.model.scope),
        "record": dataclasses.asdict(correction.record),
        "travel": {joint.name: [shown(end, joint.angle) for end in ends] for joint, ends in travel},
        "dimensions": {
            name: shown(case.dimensions[name], each.angle)
            for name, each in machine.dimensions.items()
            if each.symbol in used
        },
        "measured": {name: shown(value, machine.lengths[name].angle) for name, value in case.measured.items()},
        "geometry": signature(case),
        "values": {term.name: shown(value, term.angle) for term, value in values},
    }
    data = {"format": FORMAT, "version": VERSION, **calibration.to_dict(), "model": model}
    write_text(path, json.dumps(data, indent=2) + "\n")


def read_calibration(path: PathLike, subject: Machine | Case) -> Correction:
    """The errors saved at `path` for `subject`, the machine or case that was calibrated.

    The result's `machine` is that machine with them, for any study.
    """
    data = read_json(path)
    if not isinstance(data, dict) or data.get("format") != FORMAT:
        raise InputError(f"{path} is not a saved calibration; `tolgen calibrate -o` writes one")
    check_version(path, "calibration", data.get("version"), VERSION)
    try:
        return _correction(path, data, as_case(subject))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except KeyError as error:
        raise InputError(f"{path} is a damaged calibration: it lacks {error}") from None
    except (TypeError, ValueError, AttributeError, OverflowError) as error:
        raise InputError(f"{path} is a damaged calibration: {error}") from None


def _correction(path: PathLike, data: dict[str, Any], case: Case) -> Correction:
    machine, saved = case.model, data["model"]
    foreign = f"it is a calibration of machine {data['machine']!r}, and {machine.name!r} has"
    if data["units"] != machine.units:
        raise InputError(f"{foreign} another unit")
    if saved["travel"].keys() != machine.joints.keys():
        raise InputError(f"{foreign} other joints than {listed(saved['travel'])}")
    if saved["measured"].keys() != case.measured.keys():
        raise InputError(f"its measured lengths are {listed(saved['measured']) or 'none'}; give the same")
    if missing := saved["dimensions"].keys() - machine.dimensions.keys():
        raise InputError(f"{foreign} no dimension {listed(sorted(missing))}")
    then = {name: _number(value, machine.dimensions[name].angle) for name, value in saved["dimensions"].items()}
    travel = {
        name: [_number(end, machine.joints[name].angle) for end in ends] for name, ends in saved["travel"].items()
    }
    own = {name: value for name, value in then.items() if name in case.unmeasured_model.dimensions}
    calibrated = case.replace(dimensions=own, travel=travel, poses=None)
    geometry = signature(calibrated)
    if len(geometry) != len(saved["geometry"]) or not np.allclose(geometry, saved["geometry"], 1e-9, 1e-9):
        raise InputError(f"{foreign} another geometry or other known errors; calibrate it again")
    if changed := [name for name in then if not math.isclose(then[name], case.dimensions[name], abs_tol=1e-12)]:
        warn(f"{path} was measured with other values of {listed(changed)}; its errors are applied all the same")
    model = model_of(calibrated, ErrorScope(**saved["scope"]))
    if differing := saved["values"].keys() ^ {term.name for term in model.terms}:
        raise InputError(f"{foreign} other errors; only one of the two has {listed(sorted(differing))}")
    values = np.array([_number(saved["values"][term.name], term.angle) for term in model.terms])
    record = saved["record"]
    before, after = _number(record["before"]), _number(record["after"])
    origin = CalibrationRecord(str(record["source"]), int(record["readings"]), before, after, str(record["judged_on"]))
    return Correction(model.on(case), values, origin)


def _number(value: object, angle: bool = False) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        raise ValueError(f"{value!r:.40} is not a finite number")
    return from_shown(float(value), angle)

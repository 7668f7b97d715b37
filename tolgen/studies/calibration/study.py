"""A machine's geometric errors from measured positions or distances."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tolgen.case import Case, as_case
from tolgen.display import Result
from tolgen.errors import InputError, counted, warn
from tolgen.model import arguments
from tolgen.model.declarations import CalibrationRecord
from tolgen.model.machine import Machine
from tolgen.solvers.estimation.significance import check_confidence
from tolgen.studies.calibration import mistakes
from tolgen.studies.calibration.correction import Correction
from tolgen.studies.calibration.error_model import ErrorModel
from tolgen.studies.calibration.estimates import ErrorEstimate, estimates
from tolgen.studies.calibration.fitting import Fit, fit_errors, fit_setup, identifiable
from tolgen.studies.calibration.instruments import Instrument, Rangefinder, Tracker
from tolgen.studies.calibration.reading_model import ReadingModel
from tolgen.studies.calibration.readings import Readings
from tolgen.studies.calibration.terms import ErrorScope
from tolgen.studies.calibration.validation import Outlier, RmsErrors, cross_validated, has_pattern, outliers, rms

_MOST_ROUNDS = 6


@dataclass(frozen=True, eq=False, repr=False)
class Calibration(Result, view="calibration"):
    """`fit` is of the readings that were fitted, and `test` of others: the test's, or else by cross-validation.

    `noise` is the sigma of one coordinate behind the intervals, and `scatter` what the residuals make of it. `drawn`
    is the RMS error that the machine's tolerances predict at the readings' poses.
    """

    measurement: ReadingModel
    solution: Fit
    readings: Readings
    fit: RmsErrors
    test: RmsErrors
    test_readings: Readings | None
    errors: dict[str, ErrorEstimate]
    unseen: list[str]
    outliers: list[Outlier]
    dropped_outliers: bool
    confidence: float
    noise: float
    scatter: float
    patterned: bool
    drawn: float
    _rms_remainders: tuple[float, float]  # at the measured poses, and over the workspace

    def __repr__(self) -> str:
        return f"<Calibration of {self.measurement.model.case.model.name!r}: {len(self.errors)} errors>"

    @property
    def judged_on(self) -> str:
        if self.test_readings is None:
            return "poses held out in turn"
        return counted(len(self.test_readings), "test pose")

    @functools.cached_property
    def correction(self) -> Correction:
        model, readings = self.measurement.model, self.readings
        record = CalibrationRecord(readings.source, len(readings), self.test.before, self.test.after, self.judged_on)
        return Correction(model, self.solution.errors * model.sizes, record)

    @property
    def machine(self) -> Machine:
        """The calibrated machine, for any study."""
        return self.correction.machine

    def remainder(self, poses: Any) -> np.ndarray:
        """The RMS error, in the machine's unit, of the reading that is predicted for the first set-up at each pose.

        `poses` are rows of the joints' positions, in the machine's unit and radians.
        """
        return _remainder(self.measurement, self.solution, self.noise, np.atleast_2d(np.asarray(poses, dtype=float)))


def _remainder(measurement: ReadingModel, solution: Fit, noise: float, poses: np.ndarray) -> np.ndarray:
    slopes = measurement.linearised(poses, solution.errors, solution.setup)[1]
    return noise * np.linalg.norm(slopes @ solution.spread, axis=(1, 2))


def _predicted_by_tolerances(case: Case, readings: Readings) -> float:
    if not case.model.zones:
        return 0.0
    sigmas = case.module.sigma(readings.thinned(1000).poses, case.t, case.parameters)
    return rms(sigmas[:, None]) / math.sqrt(3 / readings.values.shape[1])


def calibrate(
    subject: Machine | Case,
    readings: Readings,
    *,
    test: Readings | None = None,
    order: int = 2,
    harmonics: int = 0,
    sag: bool = False,
    gravity: str = "-z",
    same_frame: bool = False,
    reflector: Sequence[float] = (0, 0, 0),
    at_tool: bool = False,
    noise: float | None = None,
    confidence: float = 0.95,
    drop_outliers: bool = False,
) -> Calibration:
    """Estimate the place, direction and zero of every joint, and the lengths of closed loops.

    `subject` is the machine or a case of it. The fit to `readings` is judged on those in `test`, or else by
    cross-validation. Outliers are reported, and with `drop_outliers` left out.

    Slides also get error motions up to `order`. Rotary joints get so many `harmonics`, and with `sag` they give way to
    the arm's weight, which acts along `gravity`, such as "-z". The instrument's frame is sought, unless `same_frame`
    says that it is the machine's. So is the reflector's offset from the tool point, starting at `reflector`, unless
    `at_tool` says that it is exactly there. `noise` is the instrument's sigma in each coordinate; the intervals, which
    hold with the probability `confidence`, never assume less. Lengths are in the machine's unit.
    """
    model = model_of(subject, ErrorScope(order, harmonics, sag, gravity, at_tool))
    check_confidence(confidence)
    least_noise = 0.0 if noise is None else arguments.positive(noise, "the noise")
    mistakes.check_columns(model, readings)
    instrument = instrument_for(readings.are_distances, same_frame)
    measurement_of = functools.partial(ReadingModel, model, instrument, reflector=offset_of(reflector))
    if unreached := mistakes.unreached(model, readings):
        mistakes.check_plausible(model, readings, measurement_of)
        raise unreached
    measurement = measurement_of(readings)
    mistakes.check_enough(measurement, readings)
    mistakes.check_plausible(model, readings, measurement_of)

    whole = _Solved(measurement, readings)
    clean, stray = _without_outliers(whole, measurement_of)
    solved = clean if drop_outliers else whole
    measurement, used, solution = solved.measurement, solved.readings, solved.solution
    residuals = solved.residuals(used)
    mistakes.check_fitted(model, used, residuals)
    if test is None:
        judged = cross_validated(measurement, used, solution, solved.drawn_setup)
    else:
        _check_test(model, test, readings)
        mistakes.check_fitted(model, test, solved.residuals(test), used)
        judged = solved.errors_on(test)
    distances = np.linalg.norm(clean.residuals(readings), axis=1)
    strays = [Outlier(readings.line(row), float(distances[row])) for row in np.flatnonzero(stray).tolist()]
    strays.sort(key=lambda each: -each.distance)
    dropped = len(used) < len(readings)
    if strays:
        warn(
            f"{counted(len(strays), 'reading')} stood out, most of all line {strays[0].line}, by "
            f"{strays[0].distance:.3g} {model.case.model.units}; {'all' if dropped else 'none'} were left out"
        )
    sigma = max(solution.prior.noise, least_noise)
    found, unseen = estimates(model, solution, solved.separation, sigma, solved.freedom, confidence)
    at_readings, overall = (
        float(np.sqrt(np.nanmean(_remainder(measurement, solution, sigma, poses) ** 2)))
        for poses in (used.thinned(500).poses, model.workspace(500))
    )
    return Calibration(
        measurement=measurement,
        solution=solution,
        readings=used,
        fit=solved.errors_on(used),
        test=judged,
        test_readings=test,
        errors=found,
        unseen=unseen,
        outliers=strays,
        dropped_outliers=dropped,
        confidence=confidence,
        noise=sigma,
        scatter=solution.prior.noise,
        patterned=has_pattern(residuals, model.lever),
        drawn=_predicted_by_tolerances(model.case, used),
        _rms_remainders=(at_readings, overall),
    )


class _Solved:
    """One set of readings, fitted. `drawn_setup` is the set-up that suits the machine as it is drawn."""

    def __init__(self, measurement: ReadingModel, readings: Readings) -> None:
        self.measurement, self.readings = measurement, readings
        self.drawn_setup = fit_setup(measurement, readings, measurement.guess)
        self.solution = fit_errors(measurement, readings, self.drawn_setup)
        self.separation = identifiable(measurement, readings, self.drawn_setup)
        self.freedom = max(readings.values.size - self.separation.basis.shape[1], 1)

    def residuals(self, readings: Readings) -> np.ndarray:
        return self.measurement.residuals(readings, self.solution.errors, self.solution.setup)

    def errors_on(self, readings: Readings) -> RmsErrors:
        before = self.measurement.residuals(readings, self.measurement.no_errors, self.drawn_setup)
        return RmsErrors.of(before, self.residuals(readings))


def _without_outliers(whole: _Solved, measurement_of: Callable[[Readings], ReadingModel]) -> tuple[_Solved, np.ndarray]:
    """A fit without the outliers, and which those are. An outlier drags the fit, so each round judges all anew."""
    readings, solved = whole.readings, whole
    left_out = np.zeros(len(readings), dtype=bool)
    for _ in range(_MOST_ROUNDS):
        stray = outliers(solved.residuals(readings), ~left_out, solved.freedom, whole.measurement.model.lever)
        if (stray == left_out).all():
            break
        sound = readings.only(~stray)
        measurement = measurement_of(sound)
        if len(measurement.names) < len(whole.measurement.names) or not mistakes.are_enough(measurement, sound):
            return whole, stray
        solved, left_out = _Solved(measurement, sound), stray
    return solved, left_out


def model_of(subject: Machine | Case, scope: ErrorScope) -> ErrorModel:
    case = as_case(subject)
    if case.model.calibration is not None:
        raise InputError(f"machine {case.model.name!r} is calibrated already; start from the machine as it is drawn")
    return ErrorModel(case, scope)


def instrument_for(distances: bool, same_frame: bool) -> Instrument:
    if distances and same_frame:
        raise InputError("distances have no frame, so it cannot be the machine's; their fixed point is always sought")
    return Rangefinder() if distances else Instrument() if same_frame else Tracker()


def offset_of(reflector: Sequence[float]) -> np.ndarray:
    return np.array(arguments.point(reflector, "the reflector's offset"))


def _check_test(model: ErrorModel, test: Readings, readings: Readings) -> None:
    mistakes.check_columns(model, test)
    if test.are_distances != readings.are_distances:
        raise InputError("the readings and the test must both be positions or both be distances")
    if unreached := mistakes.unreached(model, test):
        raise unreached
    fitted = {pose.tobytes() for pose in readings.poses}
    if repeated := sum(pose.tobytes() in fitted for pose in test.poses):
        warn(f"{repeated:,} of the {len(test):,} test poses were also fitted, so the test flatters the calibration")

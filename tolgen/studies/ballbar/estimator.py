"""Least squares from readings to errors, with the balls' set-up errors and the bar's zeros as further unknowns."""

from dataclasses import dataclass

import numpy as np

from tolgen.errors import InputError, listed
from tolgen.solvers.estimation.descent import Linearised, descend
from tolgen.solvers.estimation.separation import separate
from tolgen.studies.ballbar.error_model import TOOL, WORKPIECE, BallbarModel
from tolgen.studies.ballbar.readings import BallbarReadings, group_numbers
from tolgen.studies.ballbar.reference import choose_reference, sizes
from tolgen.studies.ballbar.terms import effects, error_terms, shapes
from tolgen.units import factor

# No ballbar stretches by this share of its length.
_LONGEST_STROKE = 0.03
_MOST_ENTRIES = 20_000_000
_MOST_STEPS = 8
# This noise only weighs readings against calibrations; the covariance is right for any value.
_TYPICAL_NOISE_UM = 0.5


@dataclass(frozen=True)
class BallbarFit:
    """`values` are those of `BallbarEstimator.seen`. `scatter` is the residuals' estimate of the readings' noise."""

    values: np.ndarray
    residuals: np.ndarray
    scatter: float


class BallbarEstimator:
    """The least-squares problem, which the poses and the balls fix before any value is read.

    `bar_sigma` and `tool_ball_sigma` say that these have been calibrated, and how well: each bar, and each position of
    the tool ball, then has one error in all set-ups. Otherwise they are free in each set-up.
    """

    def __init__(
        self,
        model: BallbarModel,
        readings: BallbarReadings,
        order: int = 1,
        bar_sigma: float | None = None,
        tool_ball_sigma: float | None = None,
    ) -> None:
        self.model, self.readings = model, readings
        self.tool_is_free = tool_ball_sigma is None
        self.reference = choose_reference(model, error_terms(model, order, not self.tool_is_free), self.tool_is_free)
        terms = self.reference.terms
        if readings.poses.shape[1] != len(joints := model.case.model.joints):
            raise InputError(f"the poses of the readings need a column for each of {listed(joints)}")
        self._poses = np.column_stack([readings.poses, readings.tool_balls])
        bars = model.balls(self._poses) - readings.table_balls
        self._check_bars(np.linalg.norm(bars, axis=1))
        along = bars / np.linalg.norm(bars, axis=1, keepdims=True)
        sensitivities = model.sensitivities(self._poses)
        size = sizes(model, terms)
        design = np.einsum("nk,nkt->nt", along, effects(terms, self._poses, sensitivities)) * size

        # The rows that share each unknown of the set-up: a table ball, a tool ball, a zero.
        setups = readings.setups
        self._groups = [
            group_numbers(setups, *readings.table_balls.T),
            group_numbers(*[setups] * self.tool_is_free, *readings.tool_balls.T),
            group_numbers(*[setups] * (bar_sigma is None), readings.bars),
        ]
        on_bar = np.einsum("nk,nkd->nd", along, sensitivities)
        slopes = [on_bar[:, model.site(WORKPIECE)][:, :3], on_bar[:, model.site(TOOL)][:, :3], np.ones((len(bars), 1))]
        self._widths = [(group.max() + 1) * each.shape[1] for group, each in zip(self._groups, slopes, strict=True)]
        if len(bars) * (sum(self._widths) + len(terms)) > _MOST_ENTRIES:
            raise InputError(
                f"{len(bars):,} readings with {self._groups[0].max() + 1:,} positions of the table ball are too many; "
                "thin the readings, and keep the balls' positions the same throughout a set-up"
            )
        nuisance = np.hstack([_by_group(*each) for each in zip(self._groups, slopes, strict=True)])

        # A calibration is one more reading, of zero, of its own unknown.
        sigmas = np.repeat([np.inf, tool_ball_sigma or np.inf, bar_sigma or np.inf], self._widths)
        self._calibration_noise = _TYPICAL_NOISE_UM * factor("µm", model.case.model.units)
        self._calibrations = np.diag(self._calibration_noise / sigmas)[np.isfinite(sigmas)]
        self._design = np.vstack([design, np.zeros((len(self._calibrations), len(terms)))])
        self._found = found = separate(self._design, np.vstack([nuisance, self._calibrations]))

        self.seen, self.unseen = ([terms[index] for index in each] for each in (found.kept, found.dropped))
        self.mixing, self.mixed = found.factors(size), found.combinations([term.name for term in terms], size)
        self.freedom = len(bars) - float(np.square(found.basis[: len(bars)]).sum())
        if self.freedom < 0.5:
            raise InputError(
                f"{len(bars)} readings are too few: the errors and the set-ups can fit them all, which leaves nothing "
                "to judge the noise by; take more readings in each set-up"
            )
        self._size = size[found.kept]
        gains = np.split(found.solver * self._size[:, None], [len(bars)], axis=1)
        self._per_noise, self._per_calibration = (gain @ gain.T for gain in gains)
        self._shapes = shapes(self.seen, self._poses)
        self._twists = np.reshape([term.twist for term in self.seen], (len(self.seen), model.size))

    def covariance(self, noise: float) -> np.ndarray:
        return noise**2 * self._per_noise + self._calibration_noise**2 * self._per_calibration

    def fit(self, values: np.ndarray) -> BallbarFit:
        """Gauss-Newton on the exact model: first order is 1.25 µm off if a ball is 0.5 mm beside a 100 mm bar."""
        self._check_values(values)
        found = self._found

        def linearise(errors: np.ndarray, setup: np.ndarray) -> Linearised:
            left = self._unexplained(values, errors * self._size, setup)
            return Linearised(self._design, found, left, len(left))

        errors, _, last = descend(linearise, np.zeros(len(self.seen)), np.zeros(sum(self._widths)), _MOST_STEPS)
        left = last.left
        # The last step is linear, so that the answer is a least-squares one even where the exact steps stalled.
        residuals = (left - found.basis @ (found.basis.T @ left))[: len(values)]
        scatter = float(np.sqrt(residuals @ residuals / self.freedom))
        return BallbarFit((errors + found.solver @ left) * self._size, residuals, scatter)

    def _unexplained(self, values: np.ndarray, errors: np.ndarray, setup: np.ndarray) -> np.ndarray:
        model, readings = self.model, self.readings
        table_balls, tool_balls, zeros = np.split(setup, np.cumsum(self._widths)[:-1])
        deviations = self._shapes * errors @ self._twists
        deviations[:, model.site(WORKPIECE)][:, :3] += table_balls.reshape(-1, 3)[self._groups[0]]
        deviations[:, model.site(TOOL)][:, :3] += tool_balls.reshape(-1, 3)[self._groups[1]]
        lengths = np.linalg.norm(model.balls(self._poses, deviations) - readings.table_balls, axis=1)
        return np.append(values - (lengths - readings.bars + zeros[self._groups[2]]), -self._calibrations @ setup)

    def _check_bars(self, distances: np.ndarray) -> None:
        readings, machine = self.readings, self.model.case.model
        wrong = ~(np.abs(distances - readings.bars) <= _LONGEST_STROKE * readings.bars)
        if wrong.any():
            row = int(wrong.argmax())
            raise InputError(
                f"{readings.place(row)}: on machine {machine.name!r} this pose puts the balls {distances[row]:.6g} "
                f"{machine.units} apart, but the bar is {readings.bars[row]:.6g} long ({wrong.sum():,} of "
                f"{len(wrong):,} rows are like this); check the machine's dimensions, the joints' signs and zeros, "
                "and the balls' positions"
            )

    def _check_values(self, values: np.ndarray) -> None:
        readings = self.readings
        if not (finite := np.isfinite(values)).all():
            raise InputError(f"{readings.place(int(finite.argmin()))} has no value; fill it in or leave the row out")
        if (wrong := np.abs(values) > _LONGEST_STROKE * readings.bars).any():
            row = int(wrong.argmax())
            raise InputError(
                f"{readings.place(row)}: a reading of {values[row]:g} {self.model.case.model.units} is beyond any "
                "ballbar's stroke; a reading is the change in the bar's length, and its heading may name its unit, as "
                "in 'reading (µm)'"
            )


def _by_group(groups: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """These columns once for each group, and zero outside it."""
    spread = np.zeros((len(groups), groups.max() + 1, slopes.shape[1]))
    spread[np.arange(len(groups)), groups] = slopes
    return spread.reshape(len(groups), -1)

"""Whether a calibration does more good than harm, and at which poses.

The true errors are the estimates plus something unknown. Correcting by the estimates gains if that unknown part does
not take back half of them, so the estimates must be several times its sigma in their own direction.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tolgen.errors import listed
from tolgen.model.arguments import AXES
from tolgen.solvers.estimation.separation import FAINTEST
from tolgen.solvers.estimation.significance import coverage_factor
from tolgen.studies.calibration.caution import cautious_spread
from tolgen.studies.calibration.drift import batches
from tolgen.studies.calibration.error_model import ErrorModel
from tolgen.studies.calibration.solving import Solved
from tolgen.studies.calibration.validation import NEGLIGIBLE, RmsErrors, rms

_CONFIDENCE = 0.998  # two-sided, so that one correction in a thousand that only just passes is for the worse
_POSES = 400
SETUP_MOVES = 9  # the workpiece's three shifts and three turns, and the tool's three shifts
# For the uncertainty at which a pose is still trusted: shares of the error, and factors on that at the measured poses.
_SHARE_OF_THE_ERROR, _SMALL_SHARE, _BEYOND_THE_MEASURED, _FARTHEST = 0.5, 0.1, 1.5, 3.0
_FAINT_MOVE = 0.02  # of the largest: a change of the set-up that hardly moves the tool is not made
_LARGE_PART, _LEAST_KEPT = 0.2, 0.7  # of a correction: an uncertainty that is left out of it, and what must remain
_LEAST_WORTH = 1 / 3  # of what stays unknown: a smaller correction can gain next to nothing
_PREFERRED = 1e3
_NARROW = 1 / 3  # of a joint's travel, or of a turn


@dataclass(frozen=True, eq=False)
class Trust:
    """What the readings were good for. If they have `doubts`, a correction may do harm even where they were taken.

    Otherwise it can be trusted wherever it is uncertain by no more than the `limit`. The columns of `spread` are the
    uncertainties of the errors, independent of one another, each with the set-up that goes with it in its last rows.
    `measured` is the lowest and the highest reading of each joint, and `advice` says what to measure for more. All this
    is of the tool's coordinates along the `axes`; any others were not read, and are too uncertain to be corrected.
    """

    doubts: str
    advice: str
    limit: float
    spread: np.ndarray
    measured: np.ndarray
    axes: str

    def uncertainty(self, model: ErrorModel, values: np.ndarray, poses: np.ndarray) -> np.ndarray:
        """The RMS error that a correction leaves at each pose, apart from where the workpiece and the tool are put."""
        lots = (poses[start : start + 4096] for start in range(0, len(poses), 4096))
        effects = (_effects(model, values, each)[:, _columns(self.axes)] for each in lots)
        return np.concatenate([np.linalg.norm(each @ self.spread, axis=(1, 2)) for each in effects])


class _Attempt(NamedTuple):
    """A correction by these `errors`, and the columns of what is `unknown`; both with the set-up in their last rows."""

    doubts: str
    limit: float
    axes: str
    errors: np.ndarray
    unknown: np.ndarray


def judged(solved: Solved, noise: float, by_groups: RmsErrors, changes: np.ndarray) -> tuple[np.ndarray, Trust]:
    """The errors to correct by, and their trust. `by_groups` and `changes` come from leaving out groups of poses."""
    model, readings = solved.measurement.model, solved.readings
    spread = np.transpose(np.linalg.qr(cautious_spread(solved, noise, changes).T, mode="r"))
    attempts = _attempts(solved, by_groups, spread)
    first = next(attempts)
    doubts, limit, axes, errors, unknown = next((x for x in itertools.chain([first], attempts) if not x.doubts), first)
    if not readings.values.size:
        doubts = "orientations alone say nothing of the lengths, so the tool's position may get worse"
    measured = np.column_stack([readings.poses.min(axis=0), readings.poses.max(axis=0)])
    unknown = unknown * np.append(model.sizes, np.ones(SETUP_MOVES))[:, None]
    return errors[:-SETUP_MOVES] * model.sizes, Trust(doubts, _advice(solved), limit, unknown, measured, axes)


def _attempts(solved: Solved, by_groups: RmsErrors, spread: np.ndarray) -> Iterator[_Attempt]:
    """Ever more modest corrections: without an uncertain part, of the coordinates read, at the measured poses alone."""
    model, readings, found = solved.measurement.model, solved.readings, solved.solution.errors
    poses = readings.thinned(_POSES).poses
    for region in (np.vstack([poses, _between(poses)]), poses):
        effects = _effects(model, found * model.sizes, region) * np.append(model.sizes, np.ones(SETUP_MOVES))
        effects = effects[np.isfinite(effects).all(axis=(1, 2))]
        apart_from_setup = _by_a_new_setup(solved, np.concatenate(effects))
        if model.is_robot:
            apart_from_setup = apart_from_setup @ _by_other_errors(solved, np.concatenate(effects))
        whole, spreads = apart_from_setup @ found, apart_from_setup @ spread
        for axes in _axes_to_try(solved, by_groups, effects @ whole, effects @ spreads):
            own = effects[:, _columns(axes)]
            left_out = spreads @ _uncertain_part(own @ whole, own @ spreads)
            for errors, unknown in ((whole, spreads), (whole - left_out, np.column_stack([spreads, left_out]))):
                if rms(own @ errors) < _LEAST_KEPT * rms(own @ whole):
                    continue
                doubts, limit = _doubts(solved, by_groups, own @ errors, own @ unknown)
                if model.is_robot and not doubts:  # it must also gain if nothing is taught again
                    as_it_stands = (own[..., :-SETUP_MOVES] @ each[:-SETUP_MOVES] for each in (errors, unknown))
                    doubts = _doubts(solved, by_groups, *as_it_stands)[0]
                yield _Attempt(doubts, limit, axes, errors, unknown)


def _axes_to_try(solved: Solved, by_groups: RmsErrors, moves: np.ndarray, unknown: np.ndarray) -> list[str]:
    """A coordinate that was not read is corrected only if it is known about as well as those that were."""
    read = solved.readings.coordinates or "xyz"
    if not (unread := _columns("".join(axis for axis in AXES if axis not in read))):
        return [read]
    limit = _doubts(solved, by_groups, moves[:, _columns(read)], unknown[:, _columns(read)])[1]
    is_known = rms(np.linalg.norm(unknown[:, unread], axis=2)) <= limit
    return ["xyz", read] if is_known else [read]


def _uncertain_part(moves: np.ndarray, unknown: np.ndarray) -> np.ndarray:
    """How much of each part of the `unknown` there is in the `moves`, for those parts that are large beside them.

    A correction without those leaves them as they are. So a ballbar that cannot see a machine's size does not alter it.
    """
    rows = np.concatenate(unknown)
    damped = rows.T @ rows + (_LARGE_PART**2 * np.square(moves).sum() + 1e-300) * np.eye(rows.shape[1])
    return np.linalg.solve(damped, moves.ravel() @ rows)


def _effects(model: ErrorModel, values: np.ndarray, poses: np.ndarray) -> np.ndarray:
    """How the tool moves with each error, and then as the workpiece and the tool are set up otherwise."""
    moves = model.setup_moves(poses, values * ~model.varies)[..., :SETUP_MOVES]
    return np.concatenate([model.slopes(poses, values)[0], moves * np.repeat([1, model.lever, 1], 3)], axis=2)


def _doubts(solved: Solved, by_groups: RmsErrors, moves: np.ndarray, unknown: np.ndarray) -> tuple[str, float]:
    """Any reason not to correct the tool by `moves` in the measured region; and the uncertainty that can be trusted.

    `unknown` has a last axis more, of the independent parts of what the readings leave open.
    """
    model, size, uncertainty = solved.measurement.model, rms(moves), np.linalg.norm(unknown, axis=(1, 2))
    unit, taken_back = model.case.model.units, np.linalg.norm(np.tensordot(moves, unknown, 2))
    # What the model lacks grows away from the readings as the noise does, so that growth is limited too.
    highest = float(uncertainty.max())
    limit = min(_SHARE_OF_THE_ERROR * size, max(_FARTHEST * highest, _SMALL_SHARE * size))
    limit = max(limit, _BEYOND_THE_MEASURED * highest, NEGLIGIBLE * model.lever)
    if size < NEGLIGIBLE * model.lever:  # nothing would be changed
        return "", limit
    if not by_groups.after < by_groups.before:
        errors = f"from {by_groups.before:.3g} to {by_groups.after:.3g} {unit}"
        return f"on groups of poses that were left out, it takes the error {errors}", limit
    is_sure = np.square(moves).sum() > 2 * coverage_factor(solved.freedom, _CONFIDENCE) * taken_back
    if not (is_sure and size > _LEAST_WORTH * rms(uncertainty[:, None])):
        return (
            f"it would move the tool by {size:.2g} {unit} RMS where the readings were taken, but they leave the tool's "
            f"error there uncertain by {rms(uncertainty[:, None]):.2g} {unit}"
        ), limit
    return "", limit


def _columns(axes: str) -> list[int]:
    return [AXES.index(axis) for axis in axes]


def _between(poses: np.ndarray) -> np.ndarray:
    """As many others, each between two of these."""
    random = np.random.default_rng(0)
    first, second = poses[random.integers(len(poses), size=(2, len(poses)))]
    return first + random.random((len(poses), 1)) * (second - first)


def _sought_moves(solved: Solved) -> np.ndarray:
    """Which changes of the set-up the readings cannot show."""
    measurement = solved.measurement
    has_frame, has_tool = measurement.instrument.sought.any(), measurement.seeks_reflector
    return np.repeat([has_frame, has_frame, has_tool and not measurement.model.scope.at_tool], 3)


def _by_a_new_setup(solved: Solved, effects: np.ndarray) -> np.ndarray:
    """The matrix that adds to the errors the set-up that best undoes them, by their `effects`."""
    of_errors, of_setup = np.hsplit(effects, [-SETUP_MOVES])
    of_setup = of_setup * _sought_moves(solved)
    sizes = np.linalg.norm(of_setup, axis=0)
    sizes[sizes == 0] = np.inf  # a change that is not sought is not made
    return np.vstack(
        [np.eye(of_errors.shape[1]), -np.linalg.pinv(of_setup / sizes, _FAINT_MOVE) @ of_errors / sizes[:, None]]
    )


def _by_other_errors(solved: Solved, effects: np.ndarray) -> np.ndarray:
    """The matrix that takes from a robot's errors what only moves its base or its tool, which no reading can show.

    What is left moves the tool as little as may be, by the `effects` in the measured region. So whatever the robot has
    been taught there stays as right as it was.
    """
    model, effects = solved.measurement.model, effects[:, :-SETUP_MOVES]
    errors, poses = solved.solution.errors * model.sizes, model.workspace(_POSES)
    everywhere, setup = np.hsplit(np.nan_to_num(np.concatenate(_effects(model, errors, poses))), [-SETUP_MOVES])
    everywhere, setup = everywhere * model.sizes, setup[:, _sought_moves(solved)]
    seen, faint = everywhere - setup @ np.linalg.lstsq(setup, everywhere, rcond=1e-9)[0], FAINTEST * np.sqrt(len(poses))
    _, strengths, directions = np.linalg.svd(np.linalg.qr(seen, mode="r"))
    unseen = directions[np.count_nonzero(strengths > faint) :].T
    _, strengths, directions = np.linalg.svd(everywhere @ unseen, full_matrices=False)
    moving = everywhere @ unseen @ (directions[strengths > 100 * faint].T / strengths[strengths > 100 * faint])
    # Errors that look like the set-up each by itself are preferred, since a change of those is exact however large.
    weights = np.where(np.linalg.norm(seen, axis=0) < faint, _PREFERRED, 1.0)
    changes = weights[:, None] * np.linalg.lstsq(everywhere * weights, moving, rcond=FAINTEST / _PREFERRED)[0]
    return np.eye(len(errors)) - changes @ np.linalg.pinv(effects @ changes, _FAINT_MOVE) @ effects


def _advice(solved: Solved) -> str:
    readings, case = solved.readings, solved.measurement.model.case
    joints, steps = np.array(list(case.model.joints), dtype=object), []
    spans = np.ptp(case.travel, axis=1).clip(max=[np.pi if x.angle else np.inf for x in case.model.joints.values()])
    if (narrow := np.ptp(readings.poses, axis=0) < _NARROW * spans).any():
        steps.append(f"move {listed(joints[narrow])} further")
    if held := batches(readings)[1]:
        steps.append(f"change {listed(joints[held])} from one reading to the next")
    if solved.drift:
        steps.append("keep the instrument's zero steady, and take the poses in a random order")
    if not readings.values.size:
        steps.append("read positions too")
    elif readings.are_distances and len(solved.measurement.names) < 3:
        steps.append("measure from three fixed points")
    elif not readings.are_distances and len(readings.coordinates) < 3:
        steps.append("read all three coordinates, or name the few errors that can be off with --only")
    return "; ".join(steps) or "take more readings, all over the workspace"

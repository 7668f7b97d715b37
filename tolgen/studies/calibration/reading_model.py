"""The machine under its instrument: what is read at each pose, for any errors and set-up."""

from collections.abc import Iterator

import numpy as np

from tolgen.errors import InputError, listed
from tolgen.studies.calibration.error_model import ErrorModel
from tolgen.studies.calibration.instruments import Instrument
from tolgen.studies.calibration.readings import Readings

_POSES_AT_ONCE = 1024
_MOST_SETUPS = 50
# The reflector's offset is sought only in directions where the tool turns enough to show this share of it.
_LEAST_SHOWN = 1e-2
_SLIGHT = 5e-3  # of the machine's typical lever


class ReadingModel:
    """`errors` and `setup` are scaled so that 1 moves the tool by about a unit of length.

    Each set-up has the instrument's placement, and then the reflector's offset from where it is stated to be.
    """

    def __init__(self, model: ErrorModel, instrument: Instrument, readings: Readings, reflector: np.ndarray) -> None:
        self.model, self.instrument, self._stated, self.no_errors = model, instrument, reflector, model.no_errors
        self.names: list[str] = list(dict.fromkeys(np.asarray(readings.setups).tolist()))
        if len(self.names) > _MOST_SETUPS:
            raise InputError(f"the readings name {len(self.names):,} set-ups; the limit is {_MOST_SETUPS}")
        self._sizes = np.array([1 / model.lever if angle else 1.0 for angle in (*instrument.angles, 0, 0, 0)])
        samples = [readings.only(np.asarray(readings.setups) == name).thinned(_POSES_AT_ONCE) for name in self.names]
        guesses, self._sought = zip(*map(self._initial_setup, samples), strict=True)
        self.guess = np.concatenate(guesses)

    def placed(self, setup: np.ndarray, number: int) -> tuple[np.ndarray, np.ndarray]:
        """The instrument's placement and the reflector's offset in one set-up."""
        own = setup.reshape(len(self.names), -1)[number] * self._sizes
        return own[:-3], self._stated + self._sought[number] @ own[-3:]

    def as_intended(self, setup: np.ndarray) -> np.ndarray:
        """The set-up with slight offsets of the reflector zeroed, lest a last joint's errors seem to show in them."""
        rounded = setup.reshape(len(self.names), -1).copy()
        rounded[:, -3:] *= np.abs(rounded[:, -3:]) > _SLIGHT * self.model.lever
        return rounded.ravel()

    def residuals(self, readings: Readings, errors: np.ndarray, setup: np.ndarray) -> np.ndarray:
        left = np.empty_like(readings.values)
        for number, rows in self._blocks(readings):
            placement, reflector = self.placed(setup, number)
            points = self.model.positions(readings.poses[rows], errors * self.model.sizes, reflector)
            left[rows] = readings.values[rows] - self.instrument.read(points, placement)
        return left

    def linearised(
        self, poses: np.ndarray, errors: np.ndarray, setup: np.ndarray, number: int = 0
    ) -> tuple[np.ndarray, np.ndarray]:
        """What is read in one set-up, and its slopes by the errors and by every set-up."""
        model, (placement, reflector) = self.model, self.placed(setup, number)
        points = model.positions(poses, errors * model.sizes, reflector)
        by_errors, by_reflector = model.slopes(poses, errors * model.sizes, reflector)
        # Those slopes leave out the errors that vary. So must these, or a turn of the base would seem to differ from a
        # turn of the instrument, and the fit would drift along the two.
        steady = errors * model.sizes * ~model.varies
        unvaried = model.positions(poses, steady, reflector) if model.varies.any() else points
        by_point, by_placement = self.instrument.slopes(unvaried, placement)
        own = np.concatenate([by_placement, by_point @ by_reflector @ self._sought[number]], axis=2) * self._sizes
        slopes = np.zeros((*own.shape[:2], len(errors) + len(setup)))
        slopes[:, :, : len(errors)] = by_point @ by_errors * model.sizes
        slopes[:, :, len(errors) + number * len(self._sizes) :][:, :, : len(self._sizes)] = own
        return self.instrument.read(points, placement), slopes

    def triangle(self, readings: Readings, errors: np.ndarray | None, setup: np.ndarray) -> np.ndarray | None:
        """The triangular factor R of the QR decomposition of the slopes, with the residuals as a last column.

        It is built block by block, so memory does not grow with the readings. It is None if some pose is out of reach.
        Without `errors` the machine is as drawn, and only the set-up has columns.
        """
        errors, first = (self.no_errors, len(self.no_errors)) if errors is None else (errors, 0)
        triangle = np.zeros((len(errors) + len(setup) + 1 - first,) * 2)
        for number, rows in self._blocks(readings):
            read, slopes = self.linearised(readings.poses[rows], errors, setup, number)
            block = np.concatenate([slopes[:, :, first:], (readings.values[rows] - read)[:, :, None]], axis=2)
            if not np.isfinite(block).all():
                return None
            triangle = np.asarray(np.linalg.qr(np.vstack([triangle, block.reshape(-1, len(triangle))]), mode="r"))
        return triangle

    def _blocks(self, readings: Readings) -> Iterator[tuple[int, np.ndarray]]:
        setups = np.asarray(readings.setups)
        if not (known := np.isin(setups, self.names)).all():
            row = int(known.argmin())
            raise InputError(
                f"{readings.place(row)} is of set-up {str(setups[row])!r}, but the readings that were fitted are of "
                f"{listed(self.names)}"
            )
        for number, name in enumerate(self.names):
            rows = np.flatnonzero(setups == name)
            for start in range(0, len(rows), _POSES_AT_ONCE):
                yield number, rows[start : start + _POSES_AT_ONCE]

    def _initial_setup(self, readings: Readings) -> tuple[np.ndarray, np.ndarray]:
        """A guess of a set-up, and the projection on the directions in which its reflector is sought.

        A tool that never turns hides the reflector's offset. If that were free, it would wander to wherever its lever
        lets small angular errors stand in for the true ones.
        """
        points = self.model.positions(readings.poses, self.no_errors, self._stated)
        placement = self.instrument.guess(points, readings.values)
        guess = np.append(placement, np.zeros(3)) / self._sizes
        if self.model.scope.at_tool:
            return guess, np.zeros((3, 3))
        by_point, by_placement = self.instrument.slopes(points, placement)
        shown = (by_point @ self.model.slopes(readings.poses, self.no_errors, self._stated)[1]).reshape(-1, 3)
        moved = by_placement.reshape(len(shown), -1) * self._sizes[:-3]
        shown = shown - moved @ (np.linalg.pinv(moved) @ shown)
        strengths, directions = np.linalg.eigh(shown.T @ shown / len(points))
        clear = directions[:, strengths > _LEAST_SHOWN**2]
        return guess, clear @ clear.T

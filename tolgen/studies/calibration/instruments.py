"""What an instrument reads of a point, given where it stands."""

import numpy as np
from scipy.spatial.transform import Rotation


class Instrument:
    """It reads positions in the machine's own frame, so nothing about it is unknown."""

    # Which of the numbers of its placement are angles.
    angles: tuple[bool, ...] = ()
    fewest_readings = 1

    def guess(self, points: np.ndarray, values: np.ndarray) -> np.ndarray:
        """A placement, in closed form, at which these points read about these values."""
        return np.zeros(0)

    def read(self, points: np.ndarray, placement: np.ndarray) -> np.ndarray:
        return points

    def slopes(self, points: np.ndarray, placement: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The readings' derivatives by the points, and by the placement."""
        return np.eye(3), np.zeros((len(points), 3, 0))


class Tracker(Instrument):
    """It reads positions in a frame of its own. The placement is a shift and a rotation vector."""

    angles = (False, False, False, True, True, True)
    fewest_readings = 5

    def guess(self, points: np.ndarray, values: np.ndarray) -> np.ndarray:
        left, _, right = np.linalg.svd((values - values.mean(axis=0)).T @ (points - points.mean(axis=0)))
        turn = left * [1, 1, np.sign(np.linalg.det(left @ right))] @ right
        return np.append(values.mean(axis=0) - turn @ points.mean(axis=0), Rotation.from_matrix(turn).as_rotvec())

    def read(self, points: np.ndarray, placement: np.ndarray) -> np.ndarray:
        return points @ Rotation.from_rotvec(placement[3:]).as_matrix().T + placement[:3]

    def slopes(self, points: np.ndarray, placement: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        turn = Rotation.from_rotvec(placement[3:]).as_matrix()
        angle, across = max(float(np.linalg.norm(placement[3:])), 1e-4), np.cross(np.eye(3), placement[3:])
        # The columns are the axes about which the three parts of the rotation vector turn, where it is not small.
        axes = (
            np.eye(3) + (1 - np.cos(angle)) / angle**2 * across + (angle - np.sin(angle)) / angle**3 * across @ across
        )
        by_turn = np.cross(axes.T, (points @ turn.T)[:, None]).transpose(0, 2, 1)
        return turn, np.concatenate([np.broadcast_to(np.eye(3), by_turn.shape), by_turn], axis=2)


class Rangefinder(Instrument):
    """It reads the distance from a fixed point, plus a constant. The placement is that point and that constant."""

    angles = (False,) * 4
    fewest_readings = 10

    def guess(self, points: np.ndarray, values: np.ndarray) -> np.ndarray:
        # |point − anchor|² = (value − zero)² is linear in the anchor, the zero and one more constant.
        middle, mean = points.mean(axis=0), values.mean()
        points, values = points - middle, values[:, 0] - mean
        rows = np.column_stack([2 * points, -2 * values, np.ones(len(points))])
        *anchor, zero, rest = np.linalg.lstsq(rows, np.square(points).sum(axis=1) - values**2, rcond=1e-9)[0]
        # Points in one plane leave the anchor's height above it to that constant.
        normal = np.linalg.eigh(points.T @ points)[1][:, 0]
        if np.abs(points @ normal).max() < 1e-6 * np.abs(points).max():
            anchor += normal * np.sqrt(max(zero**2 - np.dot(anchor, anchor) - rest, 0.0))
        return np.append(middle + anchor, mean + zero)

    def read(self, points: np.ndarray, placement: np.ndarray) -> np.ndarray:
        return np.linalg.norm(points - placement[:3], axis=1, keepdims=True) + placement[3]

    def slopes(self, points: np.ndarray, placement: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        away = (points - placement[:3])[:, None]
        away /= np.maximum(np.linalg.norm(away, axis=2, keepdims=True), 1e-300)
        return away, np.concatenate([-away, np.ones((len(points), 1, 1))], axis=2)

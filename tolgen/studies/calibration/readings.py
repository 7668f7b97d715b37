"""What an instrument read at each pose."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from tolgen.errors import InputError
from tolgen.model.poses import Poses

POSITION = ("measured_x", "measured_y", "measured_z")
DISTANCE = "measured_distance"


@dataclass(frozen=True, eq=False)
class Readings:
    """`poses` is (n, joints), in radians and the machine's unit. `values` is (n, 3) positions or (n,) distances.

    `setups` names each reading's set-up, if the instrument or the reflector was moved in between. The values are in the
    machine's unit. For messages, `lines` are the rows' numbers in the file `source`, and `notes` say how that was read.
    """

    poses: np.ndarray
    values: np.ndarray
    setups: Sequence[str] | np.ndarray | None = None
    lines: np.ndarray | None = None
    source: str = ""
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        try:
            poses, values = (np.ascontiguousarray(each, dtype=float) for each in (self.poses, self.values))
        except (TypeError, ValueError):
            raise InputError("the poses and values of readings must be rows of numbers") from None
        values = values[:, None] if values.ndim == 1 else values
        if poses.ndim != 2 or not len(poses) or values.shape not in ((len(poses), 1), (len(poses), 3)):
            raise InputError(
                f"readings need a position or a distance for each row of joints, not {values.shape} for {poses.shape}"
            )
        setups = np.asarray([""] * len(poses) if self.setups is None else self.setups, dtype=str)
        if setups.shape != (len(poses),) or (self.lines is not None and len(self.lines) != len(poses)):
            raise InputError(f"there are {len(poses)} readings, and each needs one set-up and one line")
        for name, value in (("poses", poses), ("values", values), ("setups", setups)):
            object.__setattr__(self, name, value)
        if not (finite := np.isfinite(poses).all(axis=1) & np.isfinite(values).all(axis=1)).all():
            raise InputError(f"{self.place(int(finite.argmin()))} is not all finite numbers")

    def __len__(self) -> int:
        return len(self.poses)

    @property
    def are_distances(self) -> bool:
        return self.values.shape[1] == 1

    def line(self, index: int) -> int:
        """The line number of the reading with this `index`, counted from 0."""
        return index + 1 if self.lines is None else int(self.lines[index])

    def place(self, index: int) -> str:
        """Where the reading with this `index` came from, for a message."""
        return Poses(self.poses, self.lines, self.source).place(index)

    def only(self, rows: np.ndarray) -> "Readings":
        """The readings that `rows` picks, as indices or as a mask. They keep their line numbers."""
        lines = np.arange(1, len(self) + 1) if self.lines is None else np.asarray(self.lines)
        parts = {"poses": self.poses, "values": self.values, "setups": np.asarray(self.setups), "lines": lines}
        return dataclasses.replace(self, **{name: each[rows] for name, each in parts.items()})

    def thinned(self, most: int) -> "Readings":
        """At `most` so many readings, picked at random but the same each time."""
        if len(self) <= most:
            return self
        return self.only(np.sort(np.random.default_rng(0).choice(len(self), most, replace=False)))

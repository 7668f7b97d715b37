"""An orientation's zone within a location's: the further a feature is tilted, the less far it can be shifted."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tolgen.model.shapes import ROUND_ZONE
from tolgen.model.zones import Zone


@dataclass(frozen=True, eq=False)
class Narrowing:
    """The deviations that are `placed` by the location, and the zone of the `tilts`.

    The `room` has the orientation's width and does not scatter. It moves the feature as the placed deviations do, and
    in a worst case takes back what the tilts have used. So both widths still act in proportion.
    """

    placed: tuple[str, ...]
    tilts: Zone
    room: Zone

    @property
    def deviations(self) -> tuple[str, ...]:
        return (*self.placed, *(each.name for zone in (self.tilts, self.room) for each in zone.deviations))

    @property
    def is_of_axis(self) -> bool:
        """An axis that is tilted one way can still be shifted the other way."""
        return self.room.shape == ROUND_ZONE

    def extreme(self, tilts: Sequence[Any], room: Sequence[Any], length: Callable, largest: Callable) -> Any:
        """What the tilts add to the location's worst case. See `Shape.extreme`."""
        if not self.is_of_axis:
            more = self.tilts.shape.extreme(tilts, length, largest) - self.room.shape.extreme(room, length, largest)
            return (more + length([more])) / 2
        along = tilts[0] * room[0] + tilts[1] * room[1]
        share = along / (largest([along, room[0] * room[0] + room[1] * room[1]]) + 1e-300)
        return length([tilt - share * each for tilt, each in zip(tilts, room, strict=True)])

    def farthest(self, slopes: np.ndarray, points: np.ndarray) -> np.ndarray:
        """`points` are the farthest of each zone by itself. Both have the `deviations` along their last axis."""
        (_, by_tilts, by_room), (placed, tilts, _) = self._split(slopes), self._split(points)
        if self.is_of_axis:
            along, most = np.sum(by_tilts * placed, axis=-1, keepdims=True), self.room.shape.worst_case(by_room)
            left = by_tilts - along.clip(-most[..., None], most[..., None]) * placed
            tilts = self.tilts.shape.farthest(left)
        else:
            tilts = tilts * (self.tilts.shape.worst_case(by_tilts) > self.room.shape.worst_case(by_room))[..., None]
        return self._with_room(placed, tilts)

    def pulled_inside(self, points: np.ndarray) -> np.ndarray:
        """`points` lie within each zone by itself."""
        return self._with_room(*self._split(points)[:2])

    def _with_room(self, placed: np.ndarray, tilts: np.ndarray) -> np.ndarray:
        if self.is_of_axis:
            used = np.abs(np.sum(tilts * self.room.shape.farthest(placed), axis=-1, keepdims=True))
        else:
            used = np.linalg.norm(tilts, 2 if self.tilts.shape.round else 1, axis=-1, keepdims=True)
        return np.concatenate([placed, tilts, -used * placed], axis=-1)

    def _split(self, values: np.ndarray) -> list[np.ndarray]:
        return np.split(values, np.cumsum([len(self.placed), self.tilts.shape.size]), axis=-1)

"""How a program is to be read."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from tolgen.formats.gcode.geometry.placing import Placement


@dataclass(frozen=True)
class ReadingSettings:
    """`unit` is the program's unit, in the machine's, until it gives its own. `diameter` is None unless given."""

    placement_for: Callable[[str], Placement]
    tip_coordinates: bool | None
    unit: float
    lathe: bool
    diameter: bool | None
    absolute_centres: bool
    least_increments: bool
    work_offsets: Mapping[str, np.ndarray]

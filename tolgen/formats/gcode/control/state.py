"""The system variables through which a program reads or sets the state of its control."""

import math

from tolgen.formats.gcode.control.carriage import Carriage
from tolgen.formats.gcode.control.shifts import Shifts
from tolgen.formats.gcode.language import codes as known
from tolgen.formats.gcode.language.variables import Name, UnknownValue, Value
from tolgen.formats.gcode.language.words import Refusal

_FANUC_POSITIONS = {first + at: axis for first in (5001, 5041) for at, axis in enumerate("XYZ")}
_LINUXCNC_POSITIONS = dict(enumerate("XYZABCUVW", 5420))
_NAMED_POSITIONS = {form.format(axis): axis for form in ("#<_{}>", "$P_EP[{}]", "$AA_IW[{}]") for axis in known.AXES}
# Each of G54 to G59 has twenty numbers, of which the first three are its X, Y and Z.
_WORK_OFFSETS = range(5221, 5341)
_OTHER_OFFSETS = (range(2500, 2807), range(5201, 5221), range(7001, 8000), range(14001, 20000))
_ALARM = 3000


def read(name: Name, carriage: Carriage, work_offset: str) -> float:
    """The programmed position and the modes are known. All else is the control's own."""
    numbered = _LINUXCNC_POSITIONS if carriage.dialect.rule("arithmetic") == "linuxcnc" else _FANUC_POSITIONS
    axis = numbered.get(name) if isinstance(name, int) else _NAMED_POSITIONS.get(name)
    if numbered is _FANUC_POSITIONS and isinstance(name, int) and "Y" not in carriage.placement.joint_axes:
        axis = {"X": "X", "Y": "Z"}.get(axis or "")  # a lathe's second axis is Z
    if axis and axis in carriage.placement.axes and not math.isnan(position := carriage.programmed(axis)):
        return position
    inch = carriage.unit * carriage.placement.mm_per_unit > 25
    modes: dict[Name, float] = {
        4001: float((carriage.motion or "G0")[1:]),
        4002: 19 - carriage.plane[2],
        4003: 90 + carriage.incremental,
        4006: 21 - inch,
        4014: float(work_offset.split()[0][1:]),
        "#<_METRIC>": not inch,
        "#<_IMPERIAL>": inch,
        "#<_ABSOLUTE>": not carriage.incremental,
        "#<_INCREMENTAL>": carriage.incremental,
        "#<_LATHE_DIAMETER_MODE>": carriage.x_shares[0] < 1,
        "#<_LATHE_RADIUS_MODE>": carriage.x_shares[0] == 1,
        "#<_TASK>": 1,
        **dict.fromkeys(("$P_SIM", "$P_SEARCH", "$P_ISTEST"), 0),
    }
    if name not in modes:
        raise UnknownValue(name)
    return float(modes[name])


def write(name: Name, value: Value, carriage: Carriage, shifts: Shifts) -> None:
    """Timers, outputs and tool data leave the path alone."""
    if isinstance(name, str):
        return
    if name == _ALARM:
        raise Refusal(f"#{name}", "stops the program with an alarm")
    offset, column = divmod(name - _WORK_OFFSETS.start, 20)
    if name in _WORK_OFFSETS and column < 3 and isinstance(value, float):
        shifts.set_work_offset(f"G{54 + offset}", "XYZ"[column], value)
    elif name in _WORK_OFFSETS or any(name in each for each in _OTHER_OFFSETS):
        carriage.log.warn(f"#{name} sets a work offset to a place that is not known, and was left out")

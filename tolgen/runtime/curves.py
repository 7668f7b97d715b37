"""Measured curves. Their points are data that a kernel looks up, so its code does not grow with their number."""

import ctypes
import functools
import hashlib
from collections.abc import Sequence

import llvmlite.binding as llvm
import numpy as np
from llvmlite import ir

from tolgen.runtime.c_printer import c_listing, c_number
from tolgen.runtime.c_terms import ACTIVE_C_TRACER, CForm, CTerm
from tolgen.runtime.lanes import ACTIVE_TRACER, DOUBLE, INDEX, Lanes, Number, address_of, vector_of
from tolgen.runtime.tape import Taped

CELLS_PER_POINT = 4  # of the even grid from which a lookup starts
CURVES_IN_C = """\
/* A curve's table has the position, the value and the slope from there on, for each of its points. */
INLINE const double *point_before(const double *table, int points, double x) {
    for (; points > 1; points -= points / 2) table += table[3 * (points / 2)] <= x ? 3 * (points / 2) : 0;
    return table;
}
"""
CURVE_FUNCTIONS_IN_C = {
    "value": "return point[1] + (x < table[0] ? 0.0 : point[2] * (x - point[0])) + 0.0 * x;",
    "slope": "return x < table[0] ? 0.0 : point[2];",
}


class MeasuredCurve:
    """Straight between its points, and level beyond the first and the last."""

    def __init__(self, positions: Sequence[float], values: Sequence[float]) -> None:
        self.positions, self.values = np.array(positions), np.array(values)
        self._slopes = np.append(np.diff(self.values) / np.diff(self.positions), 0.0)  # from each point on
        self._cells_per_unit = CELLS_PER_POINT * len(positions) / (positions[-1] - positions[0])
        cells = ((self.positions - positions[0]) * self._cells_per_unit).astype(np.int64)
        # For each cell, the last point before it. A bisection of so many steps finds the right one from there.
        before = np.maximum(np.searchsorted(cells, np.arange(cells[-1] + 1)) - 1, 0)
        self._steps = int(np.bincount(cells).max()).bit_length()
        self._point_before = Column(before.astype(float))
        self._position = Column(np.append(self.positions, np.full(2**self._steps, np.inf)))
        self._value, self._slope = Column(self.values), Column(self._slopes)

    def value_at(self, x: Number) -> Number:
        if isinstance(x, Taped):
            return Taped(self.value_at(x.value), [x], [lambda _result, at: self.slope_at(at)])
        if isinstance(x, CTerm):
            return self._in_c("value", x)
        if not isinstance(x, Lanes):
            return np.interp(x, self.positions, self.values)
        inside, point = self._located(x)
        return self._value[point] + self._slope[point] * (inside - self._position[point]) + 0.0 * x

    def slope_at(self, x: Number) -> Number:
        if isinstance(x, Taped):
            return Taped(self.slope_at(x.value))
        if isinstance(x, CTerm):
            return self._in_c("slope", x)
        if isinstance(x, Lanes):
            slope = self._slope[self._located(x)[1]]
        else:
            slope = self._slopes[np.searchsorted(self.positions, x, side="right") - 1]
        return np.where(x < float(self.positions[0]), 0.0, slope)

    def _in_c(self, wanted: str, x: CTerm) -> CTerm:
        name, table = self._table_in_c
        function = (
            f"INLINE double curve_{wanted}(const double *table, int points, double x) {{\n"
            f"    const double *point = point_before(table, points, x);\n    {CURVE_FUNCTIONS_IN_C[wanted]}\n}}\n"
        )
        call = f"curve_{wanted}({name}, {len(self.positions)}, {{}})"
        return ACTIVE_C_TRACER.get().emit(CForm(call, definitions=(CURVES_IN_C, function, table)), x)

    @functools.cached_property
    def _table_in_c(self) -> tuple[str, str]:
        """Its name and its definition."""
        numbers = np.column_stack([self.positions, self.values, self._slopes]).ravel()
        name = f"curve_{hashlib.sha256(numbers.tobytes()).hexdigest()[:12]}"
        return name, "\n".join(c_listing(f"TABLE double {name}[] = {{", list(map(c_number, numbers)), "};\n"))

    def _located(self, x: Number) -> tuple[Number, Number]:
        """`x` brought within the curve, even if it is NaN, and the number of the last point at or before it."""
        first, last = self.positions[[0, -1]].tolist()
        inside = np.where(x > first, np.where(x < last, x, last), first)
        point = self._point_before[(inside - first) * self._cells_per_unit]
        for step in reversed(range(self._steps)):
            point = np.where(self._position[point + 2**step] <= inside, point + 2**step, point)
        return inside, point


class Column:
    """Numbers that machine code finds under a name made from them. So curves with equal positions share a lookup."""

    def __init__(self, numbers: np.ndarray) -> None:
        self._name = f"tolgen_column_{hashlib.sha256(numbers.tobytes()).hexdigest()[:24]}"
        if not llvm.address_of_symbol(self._name):
            ctypes.pythonapi.Py_IncRef(ctypes.py_object(numbers))  # the name lasts as long as the process does
            llvm.add_symbol(self._name, numbers.ctypes.data)

    def __getitem__(self, place: Number) -> Number:
        """A place is rounded down."""
        return ACTIVE_TRACER.get().emit(column_reader(self._name), place)


@functools.cache
def column_reader(name: str) -> "functools.partial[ir.Value]":
    return functools.partial(read_column, name)


def read_column(name: str, builder: ir.IRBuilder, place: ir.Value) -> ir.Value:
    if place.type != DOUBLE:
        places = (builder.extract_element(place, INDEX(lane)) for lane in range(place.type.count))
        return vector_of(builder, [read_column(name, builder, each) for each in places])
    column = builder.module.globals.get(name) or ir.GlobalVariable(builder.module, DOUBLE, name)
    column.type = ir.PointerType()
    return builder.load(address_of(builder, column, builder.fptosi(place, INDEX)), typ=DOUBLE)

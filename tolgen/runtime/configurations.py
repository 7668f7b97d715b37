"""Calls in which dimensions or widths have a value for each pose. What depends on none of those is still hoisted."""

import functools
import math
import operator
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from tolgen.runtime.arguments import checked_numbers, common_count, indices_of
from tolgen.runtime.description import Description
from tolgen.runtime.gpu import cupy_module, is_on_gpu, on_host
from tolgen.runtime.lanes import Number, Numbers

NO_ROWS = np.empty((0, 0))


class Setting(NamedTuple):
    """The dimensions or the widths of a call. Those in `columns` have `rows` of their own, and the others are `shared`.

    `length` is the number of rows that were given, if they had such an axis.
    """

    shared: np.ndarray
    columns: tuple[int, ...] = ()
    rows: Any = NO_ROWS
    length: int | None = None

    def table(self) -> np.ndarray:
        """All the values, with an axis of rows if they were given one."""
        if self.length is None:
            return self.shared
        table = np.tile(self.shared, (self.length, 1))
        if self.columns:
            table[:, self.columns] = on_host(self.rows)
        return table


class Varied(NamedTuple):
    """Which of the parameters and of the widths have rows. A kernel is compiled for each such choice."""

    parameters: tuple[int, ...]
    widths: tuple[int, ...]


def setting_of(given: Any, what: str, kind: str, names: tuple[str, ...], defaults: np.ndarray) -> Setting:
    """From a vector, rows, or a mapping of numbers and arrays. The `defaults` may go on beyond the `names`."""
    if type(given) is not np.ndarray and isinstance(given, Mapping):
        return setting_by_name(given, what, indices_of(given, kind, names), defaults.copy())
    values = checked_numbers(given, what)
    if values.ndim not in (1, 2):
        raise ValueError(f"{what} must be a vector or a mapping, or have a row for each pose; not shape {values.shape}")
    if (length := values.shape[-1]) not in (len(names), len(defaults)):
        raise ValueError(f"{what} has {length} entries, but there are {len(names)} {kind}s")
    if values.ndim == 2:
        return with_rows(defaults, tuple(range(length)), values)
    values = values if type(values) is np.ndarray else on_host(values)
    return Setting(values if length == len(defaults) else np.append(values, defaults[length:]))


def setting_by_name(given: Mapping[str, Any], what: str, indices: list[int], shared: np.ndarray) -> Setting:
    arrays, counts = {}, {}
    for index, (name, value) in zip(indices, given.items(), strict=True):
        if type(value) is not float and (value := checked_numbers(value, what)).ndim:
            if value.ndim > 1:
                raise ValueError(f"{name!r} in {what} must be a number or a vector, not of shape {value.shape}")
            arrays[index], counts[repr(name)] = value, len(value)
        else:
            shared[index] = float(value)
    if not arrays:
        return Setting(shared)
    library, columns = cupy_module() if is_on_gpu(given) else np, tuple(sorted(arrays))
    rows = library.empty((common_count(**counts), len(columns)))
    for place, index in enumerate(columns):
        rows[:, place] = library.asarray(arrays[index])
    return with_rows(shared, columns, rows)


def with_rows(shared: np.ndarray, columns: tuple[int, ...], rows: Any) -> Setting:
    setting = Setting(shared, columns, rows, len(rows))
    return setting if len(rows) != 1 else Setting(setting.table()[0], length=1)


def of_one_row(shared: Numbers, columns: tuple[int, ...], row: Numbers) -> list[Number]:
    own = {index: row[place] for place, index in enumerate(columns)}
    return [own.get(index, each) for index, each in enumerate(shared)]


def sizes_at(machine: Description, p: Numbers) -> list[Number]:
    """What each of the machine's `size_rules` wants positive."""
    sizes = machine.formulas["sizes"].function(p, ())((), ())
    return [sizes.get(index, 0.0) for index in range(len(machine.size_rules))]


def is_usable(machine: Description, p: Numbers, t: Numbers) -> Number:
    """Whether the dimensions are finite and give positive sizes, and the widths are finite and not negative."""
    tests = [abs(each) < math.inf for each in p] + [(each >= 0.0) & (each < math.inf) for each in t]
    for size in sizes_at(machine, p):
        tests += [np.greater(size, 0.0), np.less(size, math.inf)]
    return functools.reduce(operator.and_, tests) if tests else np.True_

"""Checking what a caller passes to a module's functions, since machine code checks nothing."""

import difflib
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

FLOAT = np.dtype(np.float64)


def checked_numbers(values: Any, what: str) -> np.ndarray:
    """The values as the contiguous float64 array that kernels take."""
    if type(values) is np.ndarray and values.dtype is FLOAT and values.flags.carray:
        return values
    if isinstance(values, np.ndarray) and np.any(getattr(values, "mask", False)):
        raise ValueError(f"{what} has masked entries")
    try:
        given = np.asarray(values)
    except ValueError:
        raise ValueError(f"the rows of {what} differ in length") from None
    if given.dtype.kind not in "fiu":
        fault = "is missing" if values is None else f"must be real numbers, not {given.dtype}"
        raise TypeError(f"{what} {fault}")
    return np.require(given, FLOAT, ["C", "A"])


def checked_vector(values: Any, what: str) -> np.ndarray:
    vector = checked_numbers(values, what)
    if vector.ndim != 1:
        raise ValueError(f"{what} must be a vector or a mapping of numbers, not of shape {vector.shape}")
    return vector


def checked_rows(values: Any, what: str, kind: str, names: tuple[str, ...]) -> np.ndarray:
    """One row or many, with a column for each of the `names`."""
    rows = checked_numbers(values, what)
    if rows.ndim not in (1, 2) or rows.shape[-1] != len(names):
        columns = f"{kind} {', '.join(names)}" if 0 < len(names) < 10 else kind
        shapes = f"(n, {len(names)}) or ({len(names)},)"
        raise ValueError(f"{what} must have shape {shapes} for the {columns}, not {rows.shape}")
    return rows


def indices_of(mapping: Mapping[str, Any], kind: str, names: tuple[str, ...]) -> list[int]:
    for name in mapping:
        if name not in names:
            nearest = difflib.get_close_matches(str(name), names, n=1, cutoff=0.5)
            hint = f"did you mean {nearest[0]!r}?" if nearest else f"the {kind}s are {names}"
            raise ValueError(f"unknown {kind} {name!r}; {hint}")
    return [names.index(name) for name in mapping]


def checked_widths(t: Any, names: tuple[str, ...]) -> np.ndarray:
    if type(t) is not np.ndarray and isinstance(t, Mapping):
        if len(t) != len(names) or not all(name in t for name in names):
            indices_of(t, "tolerance", names)
            raise ValueError(f"t has no value for {', '.join(repr(name) for name in names if name not in t)}")
        t = [t[name] for name in names]
    vector = checked_vector(t, "t")
    if len(vector) != len(names):
        raise ValueError(f"t has {len(vector)} entries, but there are {len(names)} tolerances")
    widths = vector.tolist()
    if widths and not (min(widths) >= 0 and sum(widths) < math.inf):
        for name, width in zip(names, widths, strict=True):
            if not 0 <= width < math.inf:
                raise ValueError(f"tolerance {name!r} must be finite and not negative, not {width}")
    return vector


def check_out(out: Any, shape: tuple[int, ...]) -> None:
    if not isinstance(out, np.ndarray) or out.dtype != FLOAT:
        raise TypeError(f"out must be a float64 array, not {getattr(out, 'dtype', type(out).__name__)}")
    if out.shape != shape or not out.flags.writeable:
        raise ValueError(f"out must be writable and of shape {shape}; it has shape {out.shape}")


def delivered(result: np.ndarray, out: Any) -> Any:
    """The result in `out`, if that is given. Otherwise a result with no axes becomes a number."""
    if out is None:
        return result if result.ndim else result[()]
    check_out(out, result.shape)
    out[...] = result
    return out

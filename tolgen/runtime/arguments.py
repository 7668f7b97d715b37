"""Checking what a caller passes to a module's functions, since machine code checks nothing."""

import difflib
import math
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tolgen.runtime.gpu import cupy_module, is_on_gpu

FLOAT = np.dtype(np.float64)
FloatArray: TypeAlias = NDArray[np.float64]
ByName: TypeAlias = Mapping[str, ArrayLike]


def checked_numbers(values: Any, what: str) -> np.ndarray:
    """The values as the contiguous float64 array that kernels take. Those on a GPU stay there."""
    if type(values) is np.ndarray and values.dtype is FLOAT and values.flags.carray:
        return values
    if isinstance(values, np.ndarray) and np.any(getattr(values, "mask", False)):
        raise ValueError(f"{what} has masked entries")
    library = cupy_module() if is_on_gpu(values) else np
    if library is not np and not isinstance(values, library.ndarray):
        library.cuda.runtime.deviceSynchronize()  # another library may still be filling it, on a stream of its own
    try:
        given = library.asarray(values)
    except ValueError:
        raise ValueError(f"the rows of {what} differ in length") from None
    if given.dtype.kind not in "fiu":
        fault = "is missing" if values is None else f"must be real numbers, not {given.dtype}"
        raise TypeError(f"{what} {fault}")
    return np.require(given, FLOAT, ["C", "A"]) if library is np else given.astype(FLOAT, order="C", copy=False)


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


def check_widths(t: np.ndarray, names: tuple[str, ...]) -> None:
    widths = t.tolist()
    if widths and not (min(widths) >= 0 and sum(widths) < math.inf):
        for name, width in zip(names, widths, strict=True):
            if not 0 <= width < math.inf:
                raise ValueError(f"tolerance {name!r} must be finite and not negative, not {width}")


def common_count(**counts: int | None) -> int | None:
    """How many results there are, from each argument's count of rows. None stands for no such axis."""
    given = {what: count for what, count in counts.items() if count is not None}
    if len(many := set(given.values()) - {1}) > 1:
        (first, count), *others = ((what, count) for what, count in given.items() if count != 1)
        listing = " and ".join([f"{first} has {count} rows", *(f"{what} has {count}" for what, count in others)])
        raise ValueError(f"{listing}; give as many, or a single vector of either")
    return many.pop() if many else 1 if given else None


def check_out(out: Any, shape: tuple[int, ...], on_gpu: bool = False) -> None:
    if on_gpu and not isinstance(out, cupy_module().ndarray):
        raise TypeError("out must be a CuPy array, since another argument is on the GPU")
    if not (on_gpu or isinstance(out, np.ndarray)) or out.dtype != FLOAT:
        raise TypeError(f"out must be a float64 array, not {getattr(out, 'dtype', type(out).__name__)}")
    if out.shape != shape or not (on_gpu or out.flags.writeable):
        raise ValueError(f"out must be writable and of shape {shape}; it has shape {out.shape}")


def delivered(result: np.ndarray, out: Any) -> Any:
    """The result in `out`, if that is given. Otherwise a result with no axes becomes a number."""
    if out is None:
        return result if result.ndim else result[()]
    check_out(out, result.shape, is_on_gpu(result))
    out[...] = result
    return out

"""A generated module's formulas as the studies reach them: by address, or without compiling them."""

import functools
import math
from collections.abc import Callable, Collection, Hashable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np

from tolgen.case import Case
from tolgen.model.ties import has_mean_shifts
from tolgen.runtime.kernels import NOTHING, Kernels, data_address, run_on_threads
from tolgen.solvers.linking import Entry, KernelHandle, call_kernel

_MOST_CALLS_FROM_PYTHON = 1000
Kept = TypeVar("Kept")


def once_per_geometry(function: Callable[[Case], Kept]) -> Callable[[Case], Kept]:
    """Keeps the last result of a function that reads neither a case's widths, its requirements nor its poses."""
    last: tuple[Hashable, Any] = (None, None)

    @functools.wraps(function)
    def remembering(case: Case) -> Kept:
        nonlocal last
        if (known := last)[0] != case.geometry:
            known = last = case.geometry, function(case)
        return known[1]

    return remembering


def compile_together(case: Case, names: Collection[str]) -> None:
    """LLVM works without the GIL, so one kernel can be written while it translates another."""
    wanted = [name for name in sorted(set(names)) if not case.kernels.is_compiled(name)]
    if len(wanted) > 1:
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(case.kernels.compiled, wanted))


def in_numpy(case: Case, name: str, poses: np.ndarray, delta: np.ndarray | None = None) -> np.ndarray:
    """A kernel's result by numpy, which for a few poses is quicker than compiling it. It needs no widths."""
    return case.kernels.in_numpy(name, poses, case.parameters, np.empty(0) if delta is None else delta)


def for_each(
    case: Case, parameters: np.ndarray, name: str, poses: np.ndarray, given: np.ndarray | None = None
) -> np.ndarray:
    """A compiled kernel's results for many configurations, which are the first axis of all.

    The other axes of `poses` and of the `given` deviations broadcast, and the kernel runs along the last of them.
    Given widths have a length of one on that axis.
    """
    given, shape = np.empty((1, 1)) if given is None else given, case.kernels.machine.formulas[name].shape
    axes = np.broadcast_shapes(poses.shape[:-1], given.shape[:-1], (len(parameters), *[1] * (poses.ndim - 2)))
    out = np.empty((*axes, math.prod(shape)))
    q, p, given = (np.ascontiguousarray(each, dtype=float) for each in (poses, parameters, given))
    if math.prod(axes[:-1]) == 1:
        q, given, rows = (each.reshape(each.shape[-2:]) for each in (q, given, out))
        run_on_threads(case.kernels.compiled(name), 1, q, p, given, rows)
    else:
        calls = np.empty((*axes[:-1], 4), dtype=int)
        for place, each in enumerate((q, p.reshape(len(p), *[1] * (len(axes) - 1), p.shape[1]), given, out)):
            calls[..., place] = _matrices_at(each)
        kernel, many = KernelHandle(case.kernels, name), (int(each.shape[-2] > 1) for each in (q, given))
        long = calls.size > 4 * _MOST_CALLS_FROM_PYTHON
        _call_for_each(kernel.address, calls.reshape(-1, 4), *many, axes[-1], long=long)
    return out.reshape((*axes, *shape))


@Entry
def _call_for_each(kernel: int, calls: np.ndarray, many_poses: int, many_deltas: int, count: int) -> None:
    for k in range(len(calls)):
        call_kernel(kernel, calls[k, 0], calls[k, 1], calls[k, 2], calls[k, 3], many_poses, many_deltas, count)


def _matrices_at(array: np.ndarray) -> np.ndarray:
    """The address of each matrix in a contiguous stack of them."""
    stack, size = array.shape[:-2], array.itemsize * math.prod(array.shape[-2:])
    return (data_address(array).value or 0) + size * np.arange(math.prod(stack)).reshape(stack)


def at_pose(case: Case, name: str, pose: np.ndarray, t: np.ndarray = NOTHING) -> np.ndarray:
    """A kernel's result for one pose, which is remembered. The result must not be changed."""
    return _remembered(case.kernels, name, case.is_one_of_many, pose.tobytes(), case.numbers, t.tobytes())


@functools.lru_cache(maxsize=32)
def _remembered(kernels: Kernels, name: str, compiled: bool, *arrays: bytes) -> np.ndarray:
    pose, p, t = map(np.frombuffer, arrays)
    return kernels.evaluate(name, pose, t, p, None, 1) if compiled else kernels.in_numpy(name, pose, p, t)


def formula(case: Case, name: str) -> Any:
    """A function of the pose and the deviations, in any arithmetic that numpy's functions accept."""
    return case.kernels.formula(name, case.parameters, case.t)


def in_region(case: Case, poses: np.ndarray) -> np.ndarray:
    """Which poses meet the conditions on the workspace. A case's own poses are not held to them."""
    return beyond_region(case, poses) <= 0


def beyond_region(case: Case, poses: np.ndarray) -> np.ndarray:
    """By how much each pose breaks the condition that it keeps worst: positive outside, and negative inside."""
    if not case.model.region or not case.model.joints or case.poses is not None:
        return np.full(len(poses), -1.0)
    return functools.reduce(np.maximum, case.module.region(poses, case.parameters).T)  # `max` is slow on short rows


def mean_at(case: Case, pose: np.ndarray) -> np.ndarray:
    """The outputs' means at a pose: their centres, moved by any mean shifts."""
    shifted = has_mean_shifts(case.model)
    return at_pose(case, "centre", pose) + (at_pose(case, "drift_weights", pose) @ case.t if shifted else 0.0)


def means(case: Case, poses: np.ndarray) -> np.ndarray:
    """The outputs' means, (poses, outputs): their centres, moved by any mean shifts."""
    centres = case.module.centre(poses, dimensions=case.parameters)
    if has_mean_shifts(case.model):
        return np.asarray(centres + case.module.drift_weights(poses, dimensions=case.parameters) @ case.t)
    return np.asarray(centres)

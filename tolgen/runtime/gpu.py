"""The GPU, by way of CuPy, which is imported only when it is given work."""

import functools
import importlib
from collections.abc import Mapping
from typing import Any

import numpy as np

THREADS_IN_A_BLOCK = 128
REGISTERS_IN_A_PROCESSOR = 65_536
CUDA_DEFINITIONS = """\
#define INLINE __device__ __forceinline__
#define ROUTINE __device__ __noinline__
#define TABLE __device__ const
#define RESTRICT __restrict__
#define KERNEL extern "C" __global__ void
#define THREAD ((long long)blockIdx.x * blockDim.x + threadIdx.x)
#define THREADS ((long long)gridDim.x * blockDim.x)
#ifndef NAN
#define NAN __longlong_as_double(0x7ff8000000000000LL)
#define INFINITY __longlong_as_double(0x7ff0000000000000LL)
#endif
typedef int int32_t;
"""


def cupy_module() -> Any:
    try:
        return importlib.import_module("cupy")
    except ImportError as error:
        raise ImportError(f"arrays on a GPU need CuPy, which cannot be imported: {error}") from error


def is_on_gpu(values: Any) -> bool:
    """Of an array, or of any array in a mapping."""
    if values is None or type(values) is np.ndarray:
        return False
    if isinstance(values, Mapping):
        return any(type(each) is not float and is_on_gpu(each) for each in values.values())
    return hasattr(values, "__cuda_array_interface__")


def on_host(array: Any) -> np.ndarray:
    return array.get() if is_on_gpu(array) else array


class GpuProgram:
    """The kernels of one CUDA source. No thread waits for another, and each takes every THREADS-th piece of work."""

    def __init__(self, source: str) -> None:
        self._kernel = functools.cache(cupy_module().RawModule(code=CUDA_DEFINITIONS + source).get_function)

    def threads(self, kernel: str) -> int:
        """As many as the GPU runs at one time."""
        device = cupy_module().cuda.Device().attributes
        registers = -(-max(self._kernel(kernel).num_regs, 1) // 8) * 8  # they are handed out in eights
        each = min(REGISTERS_IN_A_PROCESSOR // registers, device["MaxThreadsPerMultiProcessor"])
        return int(device["MultiProcessorCount"] * (each // THREADS_IN_A_BLOCK) * THREADS_IN_A_BLOCK)

    def launch(self, kernel: str, threads: int, *arguments: Any) -> None:
        """On the current stream, and without waiting. A whole number is passed as a `long long`."""
        typed = tuple(np.int64(each) if isinstance(each, int) else each for each in arguments)
        self._kernel(kernel)((-(-threads // THREADS_IN_A_BLOCK),), (THREADS_IN_A_BLOCK,), typed)

"""Stands in for CuPy where there is no GPU: the CUDA source is compiled by g++, and its threads run one by one."""

import ctypes
import functools
import importlib
import subprocess
import tempfile
import types
from pathlib import Path

import numpy as np
import pytest

WHAT_CUDA_PROVIDES = """
#include <math.h>
#include <string.h>
#define __device__ static
#define __forceinline__ inline
#define __noinline__
#define __global__
#define __launch_bounds__(...)
struct Place { unsigned x; } blockIdx, threadIdx, blockDim, gridDim;
static float rsqrtf(float x) { return 1 / sqrtf(x); }
static double __longlong_as_double(long long bits) { double x; memcpy(&x, &bits, 8); return x; }
static long long __double_as_longlong(double x) { long long bits; memcpy(&bits, &x, 8); return bits; }
static unsigned long long atomicAdd(unsigned long long *sum, unsigned long long more) { return (*sum += more) - more; }
"""


class DeviceArray:
    """Like CuPy's, it cannot be mistaken for an array on the host."""

    __cuda_array_interface__ = None

    def __init__(self, values):
        self.values = values
        self.shape, self.ndim, self.dtype, self.flags = values.shape, values.ndim, values.dtype, values.flags

    def __array__(self, *arguments, **options):
        raise TypeError("Implicit conversion to a NumPy array is not allowed")

    def __len__(self):
        return len(self.values)

    def __float__(self):
        return float(self.values)

    def __getitem__(self, index):
        return DeviceArray(np.asarray(self.values[index]))

    def __setitem__(self, index, other):
        self.values[index] = other.values

    def get(self):
        return self.values.copy()

    def copy(self):
        return DeviceArray(self.get())

    def fill(self, value):
        self.values.fill(value)

    def sum(self, axis):
        return DeviceArray(self.values.sum(axis))

    def astype(self, *arguments, **options):
        return DeviceArray(self.values.astype(*arguments, **options))


class RawModule:
    def __init__(self, code):
        self.library = _compiled(code)

    def get_function(self, name):
        def launch(grid, block, arguments):
            passed = list(map(_passed, arguments))
            block_index, thread_index, *sizes = (
                ctypes.c_uint.in_dll(self.library, each) for each in ("blockIdx", "threadIdx", "blockDim", "gridDim")
            )
            sizes[0].value, sizes[1].value = block[0], grid[0]
            for thread in range(grid[0] * block[0]):
                block_index.value, thread_index.value = divmod(thread, block[0])
                getattr(self.library, name)(*passed)

        launch.num_regs = 255
        return launch


def _passed(argument):
    if isinstance(argument, DeviceArray):
        assert argument.flags.c_contiguous
        return ctypes.c_void_p(argument.values.ctypes.data)
    return {np.int64: ctypes.c_longlong, np.float64: ctypes.c_double}[type(argument)](argument)


@functools.cache
def _compiled(code):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "kernels.cpp")
        path.write_text(WHAT_CUDA_PROVIDES + code)
        subprocess.run(["g++", "-shared", "-fPIC", "-w", path, "-o", path.with_suffix(".so")], check=True)
        return ctypes.CDLL(str(path.with_suffix(".so")))


def emulated_cupy():
    attributes = {"MultiProcessorCount": 1, "MaxThreadsPerMultiProcessor": 2048}
    runtime = types.SimpleNamespace(getDeviceCount=lambda: 1, getDevice=lambda: 0)
    device, stream = types.SimpleNamespace(attributes=attributes), types.SimpleNamespace(ptr=0)
    module = types.ModuleType("cupy")
    vars(module).update(
        ndarray=DeviceArray,
        RawModule=RawModule,
        asarray=lambda values: values if isinstance(values, DeviceArray) else DeviceArray(np.array(values)),
        empty=lambda shape, dtype=float: DeviceArray(np.full(shape, 77, dtype)),
        zeros=lambda shape, dtype=float: DeviceArray(np.zeros(shape, dtype)),
        may_share_memory=lambda a, b: np.may_share_memory(a.values, b.values),
        cuda=types.SimpleNamespace(Device=lambda: device, get_current_stream=lambda: stream, runtime=runtime),
    )
    return module


@functools.cache
def has_gpu():
    try:
        return importlib.import_module("cupy").cuda.runtime.getDeviceCount() > 0
    except (ImportError, RuntimeError):
        return False


def compiled_by_nvrtc(code):
    """The assembly from NVIDIA's own compiler, which CuPy uses and which needs no GPU."""
    folder = Path(next(iter(pytest.importorskip("nvidia.cuda_nvrtc").__path__)), "lib")
    for builtins in folder.glob("libnvrtc-builtins.so.*"):
        ctypes.CDLL(str(builtins))
    nvrtc, program, size = ctypes.CDLL(str(folder / "libnvrtc.so.12")), ctypes.c_void_p(), ctypes.c_size_t()
    assert nvrtc.nvrtcCreateProgram(ctypes.byref(program), code.encode(), b"kernels.cu", 0, None, None) == 0
    status = nvrtc.nvrtcCompileProgram(program, 1, (ctypes.c_char_p * 1)(b"--gpu-architecture=compute_90"))
    wanted = "nvrtcGetProgramLog" if status else "nvrtcGetPTX"
    getattr(nvrtc, f"{wanted}Size")(program, ctypes.byref(size))
    getattr(nvrtc, wanted)(program, text := ctypes.create_string_buffer(size.value))
    nvrtc.nvrtcDestroyProgram(ctypes.byref(program))
    assert status == 0, text.value.decode()
    return text.value.decode()

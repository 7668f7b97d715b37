"""Compiling the C that tolgen writes, and comparing any target's results with the numba module's."""

import ctypes
import subprocess

import numpy as np
import pytest

import tolgen as tg
from tolgen.compiler.kernels import PURPOSES

STRICT = ("-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror")
AGREEMENT = 1e-11


def compiled(source, *flags, compiler="gcc"):
    library = source.with_suffix(".so")
    command = [compiler, *STRICT, *flags, "-shared", "-fPIC", source, "-o", library, "-Wl,--no-undefined", "-lm"]
    subprocess.run(command, check=True)
    return ctypes.CDLL(str(library))


def pointer(array):
    return None if array is None else array.ctypes.data_as(ctypes.c_void_p)


def functions_of(module):
    return {name: each.takes for name, each in PURPOSES.items() if each.public and hasattr(module, name)}


def in_c(machine, folder, *flags):
    """A function of a kernel's name, q, p, t or delta, and the result's shape."""
    built = tg.build(machine, folder, target="c")
    library = compiled(built.path, *flags)

    def call(name, q, p, given, shape):
        out = np.full(shape, 77.0)
        getattr(library, f"{built.path.stem}_{name}")(ctypes.c_size_t(len(q)), *map(pointer, (q, p, given, out)))
        return out

    return call


def on_gpu(module, cupy):
    def call(name, q, p, given, shape):
        return getattr(module, name)(cupy.asarray(q), *[given] * (given is not None), dimensions=p).get()

    return call


def awkward_poses(case, count=70):
    """Within the travel; and then far beyond it, with enormous values, and not finite."""
    random, (low, high) = np.random.default_rng(0), case.travel.T
    q = random.uniform(low, high, (count, len(low)))
    if len(low):
        q[-8:-4] = random.uniform(3 * low - 2 * high, 3 * high - 2 * low, (4, len(low)))
        is_angle = [each.angle for each in case.model.joints.values()]
        q[-4, is_angle], q[-3, 0], q[-2, -1] = 3e9, np.nan, np.inf
    return q


def check_agreement(case, call, names=None, least_scale=0.0):
    """To a share of each result's largest entry, or of the `least_scale`, with dimensions that are not the defaults."""
    module, random, q = case.module, np.random.default_rng(1), awkward_poses(case)
    p = case.parameters.copy()
    p[: len(module.DIMENSIONS)] *= random.uniform(0.9999, 1.0001, len(module.DIMENSIONS))
    delta = random.normal(size=(len(q), len(module.DEVIATIONS))) * module.deviation_std(case.t, p)
    for name, takes in functions_of(module).items():
        if names is None or name in names:
            given = {"": None, "t": case.t, "delta": delta}[takes]
            expected = getattr(module, name)(q, *[given] * bool(takes), dimensions=p)
            found = call(name, q, p, given, expected.shape)
            assert np.array_equal(np.isnan(found), np.isnan(expected)), name
            assert not expected.size or np.isfinite(expected).any(), name
            scale = np.abs(np.nan_to_num(expected)).max(initial=least_scale)
            assert np.nan_to_num(np.abs(found - expected)).max(initial=0.0) <= AGREEMENT * scale + 1e-18, name


def check_same_simulation(case, **options):
    """The GPU must build the machines that the processor does, so all counts are equal and all figures nearly."""
    analysis = tg.analyze(case)
    expected, found = (tg.simulate(analysis, device=device, **options) for device in ("cpu", "cuda"))
    assert (found.unclosed, found.passed) == (expected.unclosed, expected.passed)
    assert [each.passed for each in found.inspections] == [each.passed for each in expected.inspections]
    scale = max(each.sigma.value for each in expected.outputs.values())

    def figures(simulation):
        ends = 3 if case.model.zones else 1  # without scatter, a sigma's interval is made of rounding
        for each in simulation.outputs.values():
            yield from (*each.mean, *each.sigma[:ends], each.histogram.least, each.histogram.greatest)
            yield from (x.value for x in each.percentiles.values())
        if tool := simulation.tool:
            yield from (
                *tool.sigma[:ends],
                *(x.value for x in (*tool.distances.values(), *tool.largest_distances.values())),
            )

    assert list(figures(found)) == pytest.approx(list(figures(expected)), rel=0, abs=1e-6 * scale + 1e-11, nan_ok=True)
    return found

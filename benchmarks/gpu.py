"""Kernels and simulations on a GPU, against JAX on the same GPU, its memory's rate, and the processor.

Run with `python -m benchmarks.gpu`; it needs CuPy, and JAX for CUDA. All arithmetic is in float64, and the compared
values must agree. A time is that of whole calls from Python, until the GPU has finished.
"""

import argparse
import os
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")

import cupy
import numpy as np

import tolgen as tg
from benchmarks.peers.generators import jax_function
from benchmarks.timing import compile_at_once, print_table
from tests.support.machines import example, random_poses
from tolgen.resources import cores

POSES, POSES_FOR_JAX = 50_000_000, 10_000_000  # JAX keeps every intermediate array


def best_on_gpu(work: Callable[[], Any], rounds: int = 7) -> float:
    times = []
    for _ in range(rounds + 1):
        started = time.perf_counter()
        work()
        cupy.cuda.Device().synchronize()
        times.append(time.perf_counter() - started)
    return min(times[1:])


def kernels() -> None:
    import jax

    source, target = cupy.random.random(6 * POSES), cupy.empty(6 * POSES)
    rate = 2 * source.nbytes / best_on_gpu(partial(cupy.copyto, target, source))
    rows = []
    for name in ("type1", "type2", "type3", "arm"):
        case = tg.Case(example(name))
        some = random_poses(case.machine, POSES_FOR_JAX)
        many = cupy.tile(cupy.asarray(some), (POSES // POSES_FOR_JAX, 1))
        function = jax_function(case.machine)
        given = [jax.device_put(each) for each in (some, case.parameters, case.t)]
        np.testing.assert_allclose(case.module.sigma(many, case.t)[-len(some) :].get(), function(*given), rtol=1e-12)
        peer = best_on_gpu(lambda: function(*given).block_until_ready()) / len(some)  # noqa: B023
        few, ours = (best_on_gpu(partial(case.module.sigma, q, case.t)) / len(q) for q in (many[: len(some)], many))
        moved = 8 * (some.shape[1] + 1) / ours
        against = f"{1e9 * peer:.3f}", f"{1e9 * few:.4f}", f"{peer / few:.0f}"
        rows.append([name, *against, f"{1e9 * ours:.4f}", f"{100 * moved / rate:.0f} %"])
    headings = ["`sigma`, ns a pose", "JAX", "tolgen", "JAX ÷ tolgen", f"tolgen, {POSES:,} poses"]
    print_table([*headings, f"Of a copy's {rate / 1e12:.2f} TB/s"], rows)


def simulations() -> None:
    centre, rows = example("type1"), []
    for name, case, samples in [
        ("`type1` at one pose", tg.Case(centre, poses=[tg.analyze(centre).tool.pose]), 10**9),
        ("`type1` over its travel", tg.Case(centre), 10**8),
        ("`trunnion` over its workspace", tg.Case(example("trunnion")), 10**8),
        ("`hexapod` over its travel", tg.Case(example("hexapod")), 10**7),
    ]:
        analysis, fewer = tg.analyze(case), samples // 50

        def timed(**options: Any) -> tuple[float, Any]:
            started = time.perf_counter()
            simulation = tg.simulate(analysis, **options)  # noqa: B023
            return time.perf_counter() - started, simulation

        timed(samples=1000)
        on_processor, expected = timed(samples=fewer)
        first, found = timed(samples=fewer, device="cuda")
        assert found.passed == expected.passed
        np.testing.assert_allclose(found.tool.sigma, expected.tool.sigma, rtol=1e-9)
        seconds = min(timed(samples=samples, device="cuda")[0] for _ in range(2))
        poses = f"{len(found.stations.poses)} + {len(found.stations.further)}"
        each, there = seconds / samples, on_processor / fewer
        rows.append(
            [
                name,
                poses,
                f"{samples:.0e}",
                f"{seconds:.2f}",
                f"{1e9 * each:.2f}",
                f"{there / each:.0f}",
                f"{first:.1f}",
            ]
        )
    headings = ["`simulate`", "Poses", "Machines", "Seconds", "ns a machine", f"Times as fast as {cores()} cores"]
    print_table([*headings, "First run, with compiling, s"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["kernels", "simulations"])
    only = parser.parse_args().only
    warnings.simplefilter("ignore")
    compile_at_once()
    print(cupy.cuda.runtime.getDeviceProperties(0)["name"].decode(), "with CuPy", cupy.__version__, end="\n\n")
    for part in (kernels, simulations):
        if only in (None, part.__name__):
            part()

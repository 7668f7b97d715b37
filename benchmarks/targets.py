"""The C target against CasADi's and wrenfold's C, and what rows of configurations and derivatives cost a module.

Run with `python -m benchmarks.targets`; it needs the `peers` extra, gcc and g++. Values must agree to 1e-12.
"""

import ctypes
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np

import tolgen as tg
from benchmarks.peers.generators import with_casadi, with_wrenfold
from benchmarks.timing import best_times, one_core, print_table
from tests.support.machines import example, random_poses
from tests.support.targets import compiled, pointer

POSES = 100_000
# The peers get -ffast-math too, which tolgen's C refuses, since it needs NaN.
FAST = ("-O3", "-march=native", "-fno-math-errno", "-fno-trapping-math", "-ffp-contract=fast")


def in_c(folder: Path) -> None:
    rows = []
    for name in ("type1", "type2", "type3", "arm", "delta"):
        case = tg.Case(example(name))
        q, p, out = random_poses(case.machine, POSES), case.parameters.copy(), np.empty(POSES)
        works = []
        for number, flags in enumerate((FAST, ("-O2",))):
            source = tg.build(case.machine, folder / str(number), target="c").path
            function = getattr(compiled(source, *flags, f"-D{name}_WITHOUT_DERIVATIVES"), f"{name}_sigma")
            works.append(partial(function, ctypes.c_size_t(POSES), *map(pointer, (q, p, case.t, out))))
        works += [partial(make(case.machine), q, p, case.t, out) for make in (with_wrenfold, with_casadi)]
        for work in works:
            out.fill(0)
            work()
            np.testing.assert_allclose(out, case.module.sigma(q, case.t), rtol=1e-12, equal_nan=False)
        times = best_times(partial(case.module.sigma, q, case.t, threads=1), *works, rounds=7)
        rows.append([name, *(f"{each / POSES * 1e9:.1f}" for each in times), f"{min(times[3:]) / times[1]:.1f}"])
    headings = ["`sigma`, ns a pose", "numba module", "C", "C with only -O2", "wrenfold", "CasADi"]
    print_table([*headings, "Faster peer ÷ C"], rows)


def with_rows() -> None:
    rows, random = [], np.random.default_rng(0)
    for name in ("type1", "arm", "delta", "hexapod", "trunnion"):
        case = tg.Case(example(name))
        module, q, count = case.module, random_poses(case.machine, POSES), len(case.module.DIMENSIONS)
        T = case.t * random.uniform(0.5, 2, (POSES, len(case.t)))
        D = case.parameters[:count] * random.uniform(0.999, 1.001, (POSES, count))
        one = {"trunnion": "throat"}.get(name, module.DIMENSIONS[0])
        varied = {one: D[:, module.DIMENSIONS.index(one)].copy()}
        sigma = partial(module.sigma, q, threads=1)
        np.testing.assert_allclose(sigma(T, D)[-1], module.sigma(q[-1], T[-1], D[-1]), rtol=1e-12)
        works = [partial(sigma, *each) for each in ((case.t,), (case.t, varied), (case.t, D), (T,), (T, D))]
        works += [partial(each, q, case.t, threads=1) for each in (module.sigma_by_dimensions, module.covariance)]
        plain, *times = (each / POSES for each in best_times(*works, rounds=7))
        (loop,) = best_times(lambda: list(map(module.sigma, q[:200], T[:200], D[:200])), rounds=3)  # noqa: B023
        rows.append(
            [name, f"{1e9 * plain:.1f}", *(f"{each / plain:.1f}" for each in times), f"{loop / 200 / times[3]:,.0f}"]
        )
    headings = ["`sigma`", "Plain, ns a pose", "One dimension", "All dimensions", "All widths", "Both"]
    print_table([*headings, "`sigma_by_dimensions`", "`covariance`", "A call for each row ÷ both"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with one_core(), tempfile.TemporaryDirectory() as scratch:
        in_c(Path(scratch))
        with_rows()

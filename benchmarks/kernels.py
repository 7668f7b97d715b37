"""The generated kernels against other code generators, and against the machine's own limits.

Run with `python -m benchmarks.kernels`; it needs the `peers` extra and g++. Every peer gets dimensions and tolerances
at run time, as tolgen does, and an array to fill. tolgen is called through its public functions, which check their
arguments and allocate the result. Values must agree to 1e-12. Each time is the best of several alternating runs,
each after 10 ms of the same call.
"""

import collections
import os
import re
from functools import partial

import numpy as np

import tolgen as tg
from benchmarks.peers.generators import PEERS, casadi_function
from benchmarks.timing import best_times, one_core, print_table
from tests.support.machines import example, random_poses

MACHINES = ("type1", "type2", "type3", "arm", "delta")
POSES = 100_000


def against_peers() -> None:
    rows = []
    for name in MACHINES:
        case = tg.Case(example(name))
        q, out = random_poses(case.machine, POSES), np.empty(POSES)
        ours = partial(case.module.sigma, q, case.t, threads=1)
        peers = [partial(make(case.machine), q, case.parameters.copy(), case.t, out) for make in PEERS.values()]
        for peer in peers:
            out.fill(0)
            peer()
            np.testing.assert_allclose(out, ours(), rtol=1e-12, equal_nan=False)
        times = best_times(ours, *peers, rounds=7)
        rows.append([name, *(f"{each / POSES * 1e9:,.1f}" for each in times), f"{min(times[1:]) / times[0]:.1f}"])
    print_table(["`sigma`, ns a pose", "tolgen", *PEERS, "Fastest peer ÷ tolgen"], rows)


def jacobian_against_memory() -> None:
    rows = []
    for name in MACHINES:
        module, q = tg.kernels(example(name)), random_poses(example(name), POSES)
        out = module.jacobian(q)
        ours, fill = best_times(partial(module.jacobian, q, out=out, threads=1), partial(out.fill, 1.5), rounds=7)
        rows.append([name, out[0].size, f"{ours / POSES * 1e9:.0f}", f"{fill / POSES * 1e9:.0f}", f"{ours / fill:.2f}"])
    print_table(["`jacobian`, ns a pose", "Entries", "tolgen", "Filling the array", "Ratio"], rows)


def one_pose() -> None:
    import casadi

    rows = []
    for name in MACHINES:
        case = tg.Case(example(name))
        (q,) = random_poses(case.machine, 1)
        function, given = casadi_function(case.machine), (q, case.parameters.copy(), case.t)
        ours = partial(case.module.sigma, q, case.t)
        np.testing.assert_allclose(float(function(*given)), ours(), rtol=1e-12)
        times = best_times(ours, partial(function, *given), partial(function, *map(casadi.DM, given)), calls=200)
        rows.append([name, *(f"{each * 1e6:.1f}" for each in times), f"{min(times[1:]) / times[0]:.1f}"])
    print_table(["One pose, µs", "tolgen", "CasADi, numpy arrays", "CasADi, its own arrays", "CasADi ÷ tolgen"], rows)


def on_all_cores() -> None:
    count, cores = 10_000_000, len(os.sched_getaffinity(0))
    rows = []
    for name in MACHINES[:4]:
        case = tg.Case(example(name))
        sigma = partial(case.module.sigma, random_poses(case.machine, count), case.t)
        np.testing.assert_array_equal(sigma(threads=1), sigma())
        one, every = best_times(partial(sigma, threads=1), sigma)
        rows.append([name, f"{one * 1e3:.0f}", f"{every * 1e3:.0f}", f"{one / every:.2f}"])
    print_table(["`sigma`, 10 million poses, ms", "One core", f"{cores} cores", "Ratio"], rows)


def packed_instructions() -> None:
    """Of each `sigma` kernel's longest block, which is the body of its loop."""
    from llvmlite import binding, ir

    from tolgen.runtime.lanes import isolated
    from tolgen.runtime.machine_code import target_machine
    from tolgen.runtime.pose_loop import write_kernel

    arithmetic = re.compile(r"^\s*v?(?:add|sub|mul|sqrt|fn?m(?:add|sub)\d+)([ps])d\s.*?%(\wmm)", re.MULTILINE)
    rows = []
    for name in (*MACHINES, "hexapod", "vmc", "trunnion"):
        case, code = tg.Case(example(name)), ir.Module()
        module, q = case.module, random_poses(case.machine, POSES)
        isolated(write_kernel, code, case.kernels.machine, "sigma", case.kernels.lanes_for("sigma", POSES))
        blocks = re.split(r"\n\.?LBB\w+:", target_machine().emit_assembly(binding.parse_assembly(str(code))))
        counts = max((collections.Counter(arithmetic.findall(block)) for block in blocks), key=_packed)
        if not _packed(counts):
            raise SystemExit(f"the sigma loop of {name} has no packed x86 arithmetic")
        (seconds,) = best_times(partial(module.sigma, q, case.t, threads=1), rounds=7)
        scalar = counts.total() - _packed(counts)
        rows.append([name, len(module.DEVIATIONS), f"{seconds / POSES * 1e9:.1f}", _packed(counts), scalar])
    print_table(["`sigma`", "Deviations", "ns a pose", "Packed arithmetic instructions", "Scalar ones"], rows)


def _packed(counts: collections.Counter) -> int:
    return sum(count for (kind, _), count in counts.items() if kind == "p")


if __name__ == "__main__":
    on_all_cores()
    with one_core():
        against_peers()
        jacobian_against_memory()
        one_pose()
        packed_instructions()

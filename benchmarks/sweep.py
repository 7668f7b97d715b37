"""A whole-travel design within a sweep against scipy's SLSQP, and the memory that a long sweep takes.

Run with `python -m benchmarks.sweep`, on Linux. tolgen's time is that of the whole command, start-up and the CSV file
included, for 40,000 designs of each centre over its continuous travel: the best of three with warm caches. Type 1 is
also run on one thread, as a machine that is new to the cache, and with nothing compiled at all. Single runs of 400
and of 400,000 designs show what start-up takes.

SLSQP gets ready-made weights for a grid of 5^5 poses and exact gradients, and only its `minimize` call is timed, as the
mean over some of the sweep's configurations. It has scaled variables, a feasible start near the optimum, one BLAS
thread, and the faster of the widths and their squares, in which the limits are linear; unscaled it is many times
slower. Its costs must agree with a sweep on the same grid, and the command's rows with `design`, to 1e-6.

Memory is the command's peak resident size.
"""

import argparse
import csv
import itertools
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # further threads only slow SLSQP down

import numpy as np
from scipy.optimize import minimize

import tolgen as tg
from benchmarks.timing import print_table
from tolgen.resources import EXAMPLES, cores

# Two dimensions of each machine, and their ranges.
CENTRES = {
    "type1": {"d2": (-250, -50), "d5": (600, 1000)},
    "type2": {"d3": (800, 1200), "d5": (-350, -150)},
    "type3": {"d2": (-300, -100), "d4": (700, 1100)},
}
ROWS, SAMPLES, AGREEMENT = 40_000, 8, 1e-6
# A process's peak starts at the size of the one that forked it, so the command is the child of a small one.
_MEASURE = """
import os, subprocess, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL).pid, 0)
print(time.perf_counter() - start, usage.ru_maxrss / 1024)
sys.exit(bool(status))
"""


def command(name: str, output: Path, rows: int, *options: str, **environment: str) -> tuple[float, float]:
    """The seconds and the peak megabytes of `tolgen sweep`."""
    axes = zip(CENTRES[name].items(), (rows // 200, 200), strict=True)
    grid = [f"--vary={dimension}={low}:{high}:{count}" for (dimension, (low, high)), count in axes]
    sweep = [sys.executable, "-m", "tolgen", "sweep", str(EXAMPLES / f"{name}.py"), *grid, *options]
    sweep += ["-o", str(output), "--overwrite"]
    environment = os.environ | environment | {"PYTHONDONTWRITEBYTECODE": ""}  # an installed package has its bytecode
    done = subprocess.run([sys.executable, "-c", _MEASURE, *sweep], env=environment, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(done.stderr)
    seconds, megabytes = map(float, done.stdout.split())
    return seconds, megabytes


def slsqp(case: tg.Case, grid: np.ndarray, power: int) -> tuple[float, float]:
    """The seconds and the cost. The variables are x = (t / unit) ** power."""
    weights = case.module.weights(grid, dimensions=case.dimensions).sum(axis=1)
    weights /= case.requirements[0].high ** 2
    prices, caps = case.sizes**0.34, np.array([each.max for each in case.machine.tolerances.values()])
    # The optimum if every tolerance had its largest weight at the same pose.
    unit = (prices / weights.max(axis=0)) ** (1 / 3)
    unit = np.minimum(unit / np.sqrt((weights @ unit**2).max()), caps)
    # This scale brings the cost's curvature near SLSQP's first guess of it, the identity.
    start, scale = np.ones(len(caps)), len(caps) / np.sum(prices / unit)
    rows, shares = np.asfortranarray(-weights * unit**2), scale * prices / unit
    limits: dict[str, Any] = {"type": "ineq", "fun": lambda x: 1 + rows @ x**2, "jac": lambda x: rows * (2 * x)}
    if power == 2:
        limits = {"type": "ineq", "fun": lambda x: 1 + rows @ x, "jac": lambda x: rows}

    def cost(x: np.ndarray) -> tuple[float, np.ndarray]:
        each = shares * x ** (-1 / power)
        return each.sum(), -each / (power * x)

    bounds = [(1e-4, most) for most in (caps / unit) ** power]
    began = time.perf_counter()
    found = minimize(cost, start, jac=True, method="SLSQP", bounds=bounds, constraints=limits, tol=1e-6)
    return time.perf_counter() - began, found.fun / scale


def check_row(row: Mapping[str, Any], case: tg.Case) -> None:
    design = tg.design(case)
    for name, value in {"cost": design.cost, **design.tolerances}.items():
        if not abs(float(row[name]) / value - 1) <= AGREEMENT:
            raise SystemExit(f"a row has {name} = {row[name]}, but design gives {value}")


def peer_seconds(centre: str, rows: list[dict[str, str]]) -> float:
    """SLSQP's mean time in its faster form, once the costs are seen to agree."""
    machine = tg.load(EXAMPLES / f"{centre}.py")
    varied = {name: [float(row[name]) for row in rows] for name in CENTRES[centre]}
    grid = np.array(list(itertools.product(*(np.linspace(low, high, 5) for low, high in tg.Case(machine).travel))))
    on_grid = tg.sweep(tg.Case(machine, poses=grid), tg.Listed(varied))["cost"]
    seconds = {1: 0.0, 2: 0.0}
    for row, expected in zip(rows, on_grid, strict=True):
        case = tg.Case(machine, dimensions={name: float(row[name]) for name in varied})
        check_row(row, case)
        for power in seconds:
            best, cost = min(slsqp(case, grid, power) for _ in range(3))
            if not abs(cost / expected - 1) <= AGREEMENT:
                raise SystemExit(f"SLSQP gives the cost {cost}, but tolgen gives {expected}")
            seconds[power] += best / len(rows)
    return min(seconds.values())


def centres(folder: Path) -> None:
    output, caches = folder / "sweep.csv", {"TOLGEN_CACHE": str(folder / "cache"), "NUMBA_CACHE_DIR": ""}

    def best(name: str, *options: str) -> float:
        return min(command(name, output, ROWS, *options, **caches)[0] for _ in range(3))

    first = command("type1", output, ROWS, **caches)[0]
    shutil.rmtree(folder / "cache" / "modules")  # the compiled solvers stay
    new = command("type1", output, ROWS, **caches)[0]
    further = {
        "type1": {"one thread": best("type1", "--threads", "1"), "a new machine": new, "nothing compiled": first}
    }
    table, on_all = [], f"{cores()} cores"
    for name in CENTRES:
        command(name, output, 400, **caches)
        times = {on_all: best(name), **further.get(name, {})}
        with output.open() as file:
            rows = list(csv.DictReader(file))
        if len(rows) != ROWS or any(row["status"] != "ok" for row in rows):
            raise SystemExit(f"the sweep did not design every configuration of {name}")
        peer = peer_seconds(name, rows[:: ROWS // SAMPLES + 27])
        table.append([name, "SLSQP on 3,125 poses", "", f"{1e6 * peer:,.0f}", "1"])
        runs = [(ROWS, label, seconds) for label, seconds in times.items()]
        runs += [(count, on_all, command(name, output, count, **caches)[0]) for count in (ROWS // 100, ROWS * 10)]
        for count, label, seconds in runs:
            figures = f"{seconds:.2f}", f"{1e6 * seconds / count:,.0f}", f"{peer * count / seconds:,.0f}"
            table.append([name, f"A sweep of {count:,}, {label}", *figures])
    print_table(["Machine", "Designed by", "Whole command, s", "µs a design", "Times as fast as SLSQP"], table)


def memory(folder: Path, suffix: str) -> None:
    output = folder / f"long.{suffix}"
    command("type1", output, 400)  # compiling would set the peak
    short, long = (command("type1", output, rows)[1] for rows in (100_000, 1_000_000))
    print_table(
        ["Output", "Peak of 100,000 rows, MB", "Of 1,000,000 rows, MB", "Ratio"],
        [[suffix, f"{short:.0f}", f"{long:.0f}", f"{long / short:.2f}"]],
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", choices=["speed", "memory"])
    parser.add_argument("--format", choices=["csv", "parquet"], default="csv", help="of the sweeps for memory")
    chosen = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if chosen.only != "memory":
            centres(Path(folder))
        if chosen.only != "speed":
            memory(Path(folder), chosen.format)


if __name__ == "__main__":
    main()

"""Reading and analysing long G-code programs: time and memory against the number of lines.

Run with `python -m benchmarks.toolpath`. The machine is the `type1` example with a 100 mm tool. The five-axis program
is a spiral over a dome in tool-tip coordinates, with a line number, five coordinates and a feed in every line, so each
pose needs inverse kinematics. The pocket is in joint coordinates, and every other line is an arc. Each row runs in a
fresh process, after a short program has loaded the kernels; memory is that process's peak, imports included. The
model's forward kinematics must return the programmed tips, and the worst sigma must be the largest over the poses.
"""

import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import tolgen as tg
from benchmarks.timing import compile_at_once
from tolgen.formats.gcode import read_toolpath
from tolgen.resources import EXAMPLES

RUNS = [("five-axis", 62_500), ("five-axis", 250_000), ("five-axis", 1_000_000), ("pocket", 250_000)]
ORIGIN = (0.0, 0.0, -50.0)
BATCH = 20_000


def spiral(numbers: np.ndarray, count: int) -> np.ndarray:
    """X, Y, Z, A and C for these moves of the five-axis program."""
    tilt, turn = np.radians(5 + 30 * numbers / count), np.radians(0.5 * numbers)
    outward = np.column_stack([np.sin(tilt) * np.sin(turn), -np.sin(tilt) * np.cos(turn), np.cos(tilt)])
    return np.column_stack([60 * outward, np.degrees(tilt), np.degrees(turn)]).round(3)


def five_axis(count: int) -> Iterator[str]:
    yield "G21 G90 G43.4 H1 G1\n"
    for first in range(0, count, BATCH):
        rows = spiral(np.arange(first, min(first + BATCH, count)), count).tolist()
        for number, (x, y, z, a, c) in enumerate(rows, first):
            yield f"N{number} X{x:.3f} Y{y:.3f} Z{z:.3f} A{a:.3f} C{c:.3f} F1200.\n"


def pocket(count: int) -> Iterator[str]:
    yield "G21 G90 G0 X0 Y0 Z0 A0 C0\n"
    for number in range(count // 2):
        x, y = number % 200 * 0.25, number // 200 % 100 * 0.5
        yield f"G1 X{x:.3f} Y{y:.3f}\nG3 X{x + 1:.3f} Y{y + 1:.3f} I0. J1.\n"


def measure(kind: str, count: int) -> tuple[int, float, float, float]:
    """The number of poses, the seconds to read and to analyse, and the peak memory in MB."""
    compile_at_once()
    machine = tg.load(EXAMPLES / "type1.py")
    with tempfile.TemporaryDirectory() as folder:
        for lines in (2000, count):
            path = Path(folder) / "part.nc"
            with path.open("w") as file:
                file.writelines(five_axis(lines) if kind == "five-axis" else pocket(lines))
            start = time.perf_counter()
            toolpath = read_toolpath(path, machine, origin=ORIGIN, tool_length=100)
            read = time.perf_counter()
            case = toolpath.case()
            analysis = tg.analyze(case)
            analysed = time.perf_counter()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)

    poses = toolpath.poses
    largest = case.module.sigma(poses.values, case.t, dimensions=case.dimensions).max()
    assert abs(analysis.tool.sigma / largest - 1) < 1e-12
    if kind == "five-axis":
        tips = case.module.nominal(poses.values, dimensions=case.dimensions) - ORIGIN
        assert np.abs(tips - spiral(np.arange(count), count)[:, :3]).max() < 1e-6
    return len(poses), read - start, analysed - read, peak


def main() -> None:
    print("| Program | Lines | Poses | Read, s | Analyse, s | µs a line | Peak memory, MB |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        pool.submit(measure, "five-axis", 2000).result()  # fills the disk cache, so that no row holds the compiler
        for kind, count in RUNS:
            poses, read, analyse, peak = pool.submit(measure, kind, count).result()
            each = 1e6 * (read + analyse) / count
            print(f"| {kind} | {count:,} | {poses:,} | {read:.2f} | {analyse:.2f} | {each:.1f} | {peak:.0f} |")


if __name__ == "__main__":
    main()

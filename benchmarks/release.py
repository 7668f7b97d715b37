"""Whether a change has cost speed: today's tolgen against an earlier commit, by default the last release.

Run with `python -m benchmarks.release [COMMIT]` in a clone that has its history. A ratio above 1 is a gain. Kernels run
on one core. Their values must agree to 1e-11, and be NaN at the same poses of a box that reaches beyond the travel.
"""

import argparse
import importlib.util
import io
import subprocess
import sys
import tarfile
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import tolgen as tg
from benchmarks.timing import best_times, one_core, print_table
from benchmarks.waits import SWEPT, TODAY, robot_sweep, waits_of
from tests.support.machines import example, random_poses

LAST_RELEASE, POSES = "ef5a995", 100_000


def compare(heading: str, times: dict[str, tuple[float, float]], scale: float) -> None:
    rows = [
        [name, f"{old * scale:,.2f}", f"{new * scale:,.2f}", f"{old / new:.2f}"] for name, (old, new) in times.items()
    ]
    print_table([heading, "Before", "Today", "Ratio"], rows)


def kernels(earlier: Path) -> None:
    batches, calls = {}, {}
    for name in ("type1", "type2", "type3", "arm", "delta", "hexapod", "vmc"):
        spec = importlib.util.spec_from_file_location(f"earlier_{name}", earlier / "generated" / f"{name}.py")
        assert spec and spec.loader
        spec.loader.exec_module(sys.modules.setdefault(spec.name, importlib.util.module_from_spec(spec)))
        case = tg.Case(example(name))
        q, both = random_poses(case.machine, POSES), (sys.modules[spec.name], case.module)
        np.testing.assert_allclose(*(each.sigma(q, case.t) for each in both), rtol=1e-11, equal_nan=False)
        beyond = case.travel.mean(axis=1) + 2.5 * (q[:2000] - case.travel.mean(axis=1))
        np.testing.assert_array_equal(*(np.isnan(each.sigma(beyond, case.t)) for each in both))
        batches[name] = best_times(*(partial(each.sigma, q, case.t, threads=1) for each in both))
        calls[name] = best_times(*(partial(each.sigma, q[0], case.t) for each in both), calls=200)
    compare("`sigma`, ns a pose", batches, 1e9 / POSES)
    compare("`sigma` of one pose, µs", calls, 1e6)


def unpacked(commit: str, folder: Path) -> Path:
    archive = subprocess.run(["git", "archive", commit], cwd=TODAY, capture_output=True, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("commit", nargs="?", default=LAST_RELEASE)
    commit = parser.parse_args().commit
    with tempfile.TemporaryDirectory() as scratch:
        earlier = unpacked(commit, Path(scratch, "earlier"))
        with one_core():
            kernels(earlier)
        trees = (earlier, Path(scratch, "old")), (TODAY, Path(scratch, "new"))
        old, new = (waits_of(*each) for each in trees)
        compare("Wait, s", {name: (old[name], new[name]) for name in new}, 1)
        designs = {}
        for name in SWEPT:
            (old_row, old_one, old_costs), (new_row, new_one, costs) = (robot_sweep(*each, name) for each in trees)
            np.testing.assert_allclose(costs, old_costs, rtol=1e-6, equal_nan=False)
            designs |= {f"{name}, in a sweep of 2,000": (old_row, new_row), f"{name}, alone": (old_one, new_one)}
        compare("A design, µs", designs, 1e6)


if __name__ == "__main__":
    main()

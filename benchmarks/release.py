"""Today's tolgen against release 4913aaa: how long a designer waits, the kernels, and sweeps of robots.

Run with `python -m benchmarks.release` in a clone that has its history; `--all` adds the tables against the peers and
against SLSQP. A wait is that of a whole command, in units of the time to import numpy, sympy and numba. A clean install
has its bytecode and empty caches. Kernels run on one core. Their values must agree to 1e-11, and be NaN at the same
poses of a box that reaches beyond the travel. A sweep varies two dimensions on one thread, without start-up.
"""

import argparse
import compileall
import importlib.util
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

import tolgen as tg
from benchmarks.timing import best_times, one_core, print_table
from tests.support.machines import example, random_poses

RELEASE, TODAY = "4913aaa", Path(__file__).parents[1]
POSES, REPEATS = 100_000, 3
SHEET = "name,nominal,tolerance\na,50,0.1\nb,-20,0.1\nc,-15,0.1\nd,-14,0.1\n"
# A number of each chain, to which an edit adds decimals.
EDITED = {"mill": "z=-60", "hexapod": "(-10"}
SWEPT = {
    "arm": {"elbow_offset.nominal": (30, 90, 20), "forearm.nominal": (300, 450, 100)},
    "delta": {"arm": (520, 540, 20), "rod": (1220, 1280, 100)},
}
_SWEEP = """
import json, sys, time, tolgen as tg
case, ranges = tg.Case(tg.load(sys.argv[1])), json.loads(sys.argv[2])
tg.sweep(case, {name: tg.Range(low, high, 10) for name, (low, high, _) in ranges.items()}, threads=1)
started = time.perf_counter()
rows = tg.sweep(case, {name: tg.Range(*each) for name, each in ranges.items()}, threads=1)
print(json.dumps([(time.perf_counter() - started) / len(rows), list(rows["cost"])]))
"""


def python(tree: Path, cache: Path, *arguments: str | Path) -> tuple[float, str]:
    """The seconds that it takes with this tree's tolgen, and what it prints."""
    caches = {"TOLGEN_CACHE": str(cache / "tolgen"), "NUMBA_CACHE_DIR": str(cache / "numba")}
    environment, started = os.environ | caches | {"PYTHONDONTWRITEBYTECODE": ""}, time.perf_counter()
    done = subprocess.run([sys.executable, *arguments], cwd=tree, env=environment, capture_output=True, text=True)
    if done.returncode not in (0, 1) or "Traceback" in done.stderr:  # 1 is a requirement that is not met
        raise SystemExit(done.stderr)
    return time.perf_counter() - started, done.stdout


def waits_of(tree: Path, folder: Path, repeats: int) -> dict[str, float]:
    def after_an_edit(name: str, edit: int) -> float:
        source = (tree / "examples" / f"{name}.py").read_text()
        if EDITED[name] not in source:
            raise SystemExit(f"{name}.py no longer has {EDITED[name]!r}")
        (folder / "edited.py").write_text(source.replace(EDITED[name], f"{EDITED[name]}.{edit}"))
        return python(tree, folder / "warm", "-m", "tolgen", "analyze", folder / "edited.py")[0]

    def first(*arguments: str | Path) -> float:
        caches = (Path(tempfile.mkdtemp(dir=folder)) for _ in range(repeats))
        return min(python(tree, cache, "-m", "tolgen", *arguments)[0] for cache in caches)

    folder.mkdir()
    (folder / "sheet.csv").write_text(SHEET)
    mill, hexapod = (min([after_an_edit(name, edit) for edit in range(repeats + 1)][1:]) for name in EDITED)
    return {
        "`analyze` of `mill` after changing a number": mill,
        "`analyze` of a new hexapod": hexapod,
        "`design` of a four-row sheet, clean install": first("design", folder / "sheet.csv", "--limits", "0.8:1.2"),
        "`design` of type 2, clean install": first("design", tree / "examples" / "type2.py"),
        "`analyze` of the hexapod, clean install": first("analyze", tree / "examples" / "hexapod.py"),
    }


def waits(release: Path, folder: Path) -> None:
    importing = partial(python, TODAY, folder, "-c", "import numpy, sympy, numba")
    unit = min(importing()[0] for _ in range(5))
    old, new = waits_of(release, folder / "old", 1), waits_of(TODAY, folder / "new", REPEATS)
    rows = [[name, f"{old[name] / unit:.1f}", f"{new[name] / unit:.1f}", f"{new[name]:.1f}"] for name in new]
    print_table([f"Wait, in imports of {unit:.2f} s", RELEASE, "Today", "Today, s"], rows)


def kernels(release: Path) -> None:
    rows = []
    for name in ("type1", "type2", "type3", "arm", "delta", "hexapod"):
        spec = importlib.util.spec_from_file_location(f"released_{name}", release / "generated" / f"{name}.py")
        assert spec and spec.loader
        spec.loader.exec_module(sys.modules.setdefault(spec.name, importlib.util.module_from_spec(spec)))
        case = tg.Case(example(name))
        q, both = random_poses(case.machine, POSES), (sys.modules[spec.name], case.module)
        np.testing.assert_allclose(*(each.sigma(q, case.t) for each in both), rtol=1e-11, equal_nan=False)
        beyond = case.travel.mean(axis=1) + 2.5 * (q[:2000] - case.travel.mean(axis=1))
        np.testing.assert_array_equal(*(np.isnan(each.sigma(beyond, case.t)) for each in both))
        old, new = best_times(*(partial(each.sigma, q, case.t, threads=1) for each in both), rounds=9)
        rows.append([name, f"{old / POSES * 1e9:.1f}", f"{new / POSES * 1e9:.1f}", f"{old / new:.2f}"])
    print_table(["`sigma`, ns a pose", RELEASE, "Today", "Ratio"], rows)


def sweeps(release: Path, folder: Path) -> None:
    rows = []
    for name, vary in SWEPT.items():
        (old, old_costs), (new, new_costs) = (
            json.loads(python(tree, folder / own / "warm", "-c", _SWEEP, f"examples/{name}.py", json.dumps(vary))[1])
            for tree, own in ((release, "old"), (TODAY, "new"))
        )
        np.testing.assert_allclose(new_costs, old_costs, rtol=1e-6, equal_nan=False)
        rows.append([name, f"{old * 1e6:,.0f}", f"{new * 1e6:,.0f}", f"{old / new:.1f}"])
    print_table(["µs a design in a sweep of 2,000", RELEASE, "Today", "Ratio"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--all", action="store_true")
    chosen = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder, release = Path(scratch), Path(scratch, "release")
        archive = subprocess.run(["git", "archive", RELEASE], cwd=TODAY, capture_output=True, check=True).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(release, filter="data")
        for tree in (release, TODAY):
            compileall.compile_dir(tree / "tolgen", quiet=1)
        waits(release, folder)
        with one_core():
            kernels(release)
        sweeps(release, folder)
        if chosen.all:
            from benchmarks.kernels import against_peers
            from benchmarks.sweep import centres

            with one_core():
                against_peers()
            centres(folder)


if __name__ == "__main__":
    main()

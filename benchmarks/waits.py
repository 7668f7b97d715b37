"""How long a designer waits for a whole command, and for a row of a robot's sweep.

Run with `python -m benchmarks.waits`. No command can be quicker than importing numpy, sympy and numba, so that is the
unit of a wait. A clean install has its bytecode and empty caches. A sweep varies two dimensions on one thread, without
start-up but with the verdicts on its ten best rows, and is compared with designing each of its rows by itself.
"""

import compileall
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.timing import print_table

TODAY, REPEATS = Path(__file__).parents[1], 3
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
assert "refuted" not in rows.proofs
swept, some = time.perf_counter(), range(0, len(rows), 200)
cases = [case.replace(dimensions={name.split(".")[0]: rows[name][k] for name in ranges}) for k in some]
costs = [tg.design(each).cost for each in cases]
assert all(abs(cost / expected - 1) < 1e-6 for cost, expected in zip(costs, rows["cost"][::200]))
print(json.dumps([(swept - started) / len(rows), (time.perf_counter() - swept) / len(cases), list(rows["cost"])]))
"""


def python(tree: Path, cache: Path, *arguments: str | Path) -> tuple[float, str]:
    """The seconds that it takes with this tree's tolgen, and what it prints."""
    caches = {"TOLGEN_CACHE": str(cache / "tolgen"), "NUMBA_CACHE_DIR": str(cache / "numba")}
    environment, started = os.environ | caches | {"PYTHONDONTWRITEBYTECODE": ""}, time.perf_counter()
    done = subprocess.run([sys.executable, *arguments], cwd=tree, env=environment, capture_output=True, text=True)
    if done.returncode not in (0, 1) or "Traceback" in done.stderr:  # 1 is a requirement that is not met
        raise SystemExit(done.stderr)
    return time.perf_counter() - started, done.stdout


def waits_of(tree: Path, folder: Path) -> dict[str, float]:
    def after_an_edit(name: str, edit: int) -> float:
        source = (tree / "examples" / f"{name}.py").read_text()
        if EDITED[name] not in source:
            raise SystemExit(f"{name}.py no longer has {EDITED[name]!r}")
        (folder / "edited.py").write_text(source.replace(EDITED[name], f"{EDITED[name]}.{edit}"))
        return python(tree, folder / "warm", "-m", "tolgen", "analyze", folder / "edited.py")[0]

    def first(*arguments: str | Path) -> float:
        caches = (Path(tempfile.mkdtemp(dir=folder)) for _ in range(REPEATS))
        return min(python(tree, cache, "-m", "tolgen", *arguments)[0] for cache in caches)

    folder.mkdir()
    compileall.compile_dir(tree / "tolgen", quiet=1)
    (folder / "sheet.csv").write_text(SHEET)
    mill, hexapod = (min([after_an_edit(name, edit) for edit in range(REPEATS + 1)][1:]) for name in EDITED)
    return {
        "`analyze` of `mill` after changing a number": mill,
        "`analyze` of a new hexapod": hexapod,
        "`design` of a four-row sheet, clean install": first("design", folder / "sheet.csv", "--limits", "0.8:1.2"),
        "`design` of type 2, clean install": first("design", tree / "examples" / "type2.py"),
        "`analyze` of the hexapod, clean install": first("analyze", tree / "examples" / "hexapod.py"),
    }


def import_seconds(folder: Path) -> float:
    return min(python(TODAY, folder, "-c", "import numpy, sympy, numba")[0] for _ in range(5))


def robot_sweep(tree: Path, folder: Path, name: str) -> tuple[float, float, list[float]]:
    """The seconds for a row of the sweep and for a single design, and the rows' costs."""
    return json.loads(python(tree, folder / "warm", "-c", _SWEEP, f"examples/{name}.py", json.dumps(SWEPT[name]))[1])


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "today")
        unit, waits = import_seconds(folder), waits_of(TODAY, folder)
        rows = [[name, f"{seconds:.1f}", f"{seconds / unit:.1f}"] for name, seconds in waits.items()]
        print_table(["Wait", "Seconds", f"Imports of {unit:.2f} s"], rows)
        sweeps = {name: robot_sweep(TODAY, folder, name) for name in SWEPT}
        rows = [[name, f"{x * 1e6:,.0f}", f"{y * 1e6:,.0f}", f"{y / x:.0f}"] for name, (x, y, _) in sweeps.items()]
        print_table(["µs a design", "In a sweep of 2,000", "By `tg.design`, with its proof", "Ratio"], rows)


if __name__ == "__main__":
    main()

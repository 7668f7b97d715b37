"""Assemblies: how many are put together in a second, and how long the studies of the gearbox take.

Run with `python -m benchmarks.assemblies`. The caches are warm, and all runs on one core.
"""

import functools
import warnings

import tolgen as tg
from benchmarks.gearbox import m as with_floats
from benchmarks.timing import best_times, compile_at_once, one_core, print_table
from tolgen.resources import EXAMPLES

SAMPLES, ROUNDS = 1_000_000, 3
CORNERS = [(50, 30, 0), (-50, 30, 0), (-50, -30, 0), (50, -30, 0)]


def plate(holes: int, rests: str) -> tg.Machine:
    """With zones so wide that one plate in forty does not go on its four pins."""
    m = tg.Machine("plate")
    base, cover = m.part("base"), m.part("cover")
    faces = base.plane("top", (0, 0, 0), "z", size=(140, 100)), cover.plane("under", (0, 0, 0), "-z", size=(140, 100))
    pins = base.pins("pins", CORNERS[:holes], "z", 8, position=0.344)
    m.mate("joint", faces, (pins, cover.holes("holes", CORNERS[:holes], "z", 8.3, position=0.344)), rests=rests)
    m.output("corner", cover.point(70, 50, 0).x)
    return m


def main() -> None:
    warnings.simplefilter("ignore", tg.TolgenWarning)
    compile_at_once()
    gearbox = tg.load(EXAMPLES / "gearbox.py")
    machines = {f"{n} pins, {rests}": plate(n, rests) for n, rests in ((2, "centred"), (4, "centred"), (4, "anywhere"))}
    with one_core():
        works = (functools.partial(tg.simulate, m, samples=SAMPLES, threads=1) for m in (*machines.values(), gearbox))
        times = zip([*machines, "The gearbox"], best_times(*works, rounds=ROUNDS), strict=True)
        print_table(["Simulated", "Millions a second"], [(name, f"{SAMPLES / x / 1e6:.2f}") for name, x in times])
        rows = []
        for study in (tg.analyze, tg.design):
            drawn, other = best_times(*(functools.partial(study, m) for m in (gearbox, with_floats)), rounds=ROUNDS)
            rows.append((f"`tg.{study.__name__}`", f"{drawn:.2f} s", f"{drawn / other:.1f}"))
        print_table(["The gearbox", "With parts and mates", "Times that of the one with `m.fastener_float`"], rows)


if __name__ == "__main__":
    main()

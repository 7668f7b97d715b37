"""Checks a run of seeds, or shows the recipe of one. The exit status is 1 if any seed fails."""

import argparse
import collections
import gc
import pprint
import time

from tests.verdicts.checks import FAULTS, Outcome, check_seed
from tests.verdicts.seeds import draw_recipe

COUNTED = ("proven", "searched", "sampled", "bounds checked", "designs checked")


def check_seeds(seeds):
    totals, brute_force_seconds, start = collections.Counter(), 0.0, time.process_time()
    for seed in seeds:
        try:
            outcome = check_seed(seed)
        except Exception as error:
            outcome = Outcome([("exception", " ".join(f"{type(error).__name__}: {error}".split()))])
        if outcome.faults:
            print(f"seed {seed}:", " || ".join(f"{fault}: {text}" for fault, text in outcome.faults), flush=True)
        totals.update({fault for fault, _ in outcome.faults})
        totals.update(outcome.counts)
        brute_force_seconds += outcome.brute_force_seconds
    print(f"{len(seeds)} models:", ", ".join(f"{totals[fault]} {fault}" for fault in FAULTS))
    print("verdicts:", ", ".join(f"{totals[name]} {name}" for name in COUNTED))
    seconds = time.process_time() - start
    print(f"{seconds / len(seeds):.2f} s of CPU a model, {brute_force_seconds / len(seeds):.2f} s of it brute force")
    return any(totals[fault] for fault in FAULTS)


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.verdicts", description=__doc__)
    parser.add_argument("first", type=int, nargs="?", help="the first seed")
    parser.add_argument("count", type=int, nargs="?", default=1, help="how many seeds")
    parser.add_argument("--show", type=int, metavar="SEED", help="print the recipe of this seed")
    arguments = parser.parse_args()
    if arguments.show is not None:
        pprint.pp(draw_recipe(arguments.show), width=120)
        return False
    if arguments.first is None or arguments.count < 1:
        parser.error("give the first seed and a count of at least 1, or --show")
    gc.set_threshold(200_000)  # as the command does: sympy and numba make millions of objects that stay
    return check_seeds(range(arguments.first, arguments.first + arguments.count))


if __name__ == "__main__":
    raise SystemExit(int(main()))

"""The case that the search and the proofs work on, in which waves cannot hide a peak between two poses."""

from tolgen.case import Case
from tolgen.errors import warn
from tolgen.model.terms import Curve
from tolgen.solvers.search.landmarks import short_waves, spanned


def searchable(case: Case) -> Case:
    """The case, or one that is nowhere better than it and has no short waves.

    Without a work zero a wave's phase changes neither sigma nor the worst case, so leaving it out changes nothing.
    """
    machine = case.machine
    if case.poses is not None or not machine.waves or machine.enveloped:
        return case
    names = list(short_waves(case)) if machine.zero_pose else [zone.name for _, zone, _ in machine.waves]
    return case._with_envelopes(names) if names else case


def enveloped_waves(case: Case) -> list[str]:
    """The waves for which a result is only a bound: they are taken to be at their worst against the work zero."""
    return list(short_waves(case)) if case.machine.zero_pose and case.poses is None else []


def warn_of_short_curves(case: Case) -> None:
    for seat, lines in case.machine.lines.items():
        curves = [(line.label, line.term) for line in lines if isinstance(line.term, Curve)]
        if curves and (span := spanned(case, seat)):
            low, high = sorted(span[1:])
            slack = 1e-6 * (high - low)
            for name, curve in curves:
                if low < curve.positions[0] - slack or high > curve.positions[-1] + slack:
                    warn(
                        f"curve {name!r} covers {curve.positions[0]:g} to {curve.positions[-1]:g}, but its joint "
                        f"travels from {low:g} to {high:g}; beyond its ends the error is taken to stay as it is there"
                    )

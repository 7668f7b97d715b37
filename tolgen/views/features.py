"""What is said of machined features and of planned corrections."""

from collections.abc import Iterable
from typing import Any

from tolgen.case import Case
from tolgen.display import Cell, Table
from tolgen.errors import counted, listed
from tolgen.model.corrections import NOISE_IN_SIGMAS
from tolgen.model.cuts import shape_of
from tolgen.model.occasions import Fit
from tolgen.studies.analysis.study import OutputAnalysis
from tolgen.views.common import joined
from tolgen.views.units import UNIT, scale_of

_MOST_NAMED = 6


def is_form(case: Case, output: str | None) -> bool:
    """Whether an output is a roundness, a true position or the like: an error that is never negative."""
    machine = case.model
    if output is None or not machine.callouts or machine.outputs[output].expression not in machine.callouts:
        return False
    callout = machine.callouts[machine.outputs[output].expression]
    return shape_of(callout, machine.cuts[callout.feature])[0] != "signed"


def is_by_form(case: Case, output: OutputAnalysis) -> bool:
    """Whether the budget that governs it is a callout's, which shares out the mean plus three sigmas."""
    return bool(output.exact) and not output.first_order_holds and case.model.callout_of(output.name) is not None


def has_no_pose(case: Case, output: str | None) -> bool:
    """Whether an output is the same at every pose, as a machined feature or a mate's margin is."""
    return output is not None and case.model.is_same_at_every_pose(output)


def features_table(case: Case, outputs: Iterable[OutputAnalysis]) -> Table:
    scale, rows = scale_of(case), list[list[Cell]]()
    for output in (each for each in outputs if is_form(case, each.name)):
        found, known = output.exact, output.systematic.high
        figures = (found.mean.value, found.rss_limits[1], found.high) if found else (known,) * 3
        # What is left where errors cancel is rounding.
        sizes = (scale.error(each if each > 1e-9 * max(figures[-1], 1e-3) else 0.0) for each in (*figures, known))
        causes = [f"{x.name} ({100 * x.share:.0f} %)" for x in (found.budget.tolerances[:2] if found else ())]
        rows.append([output.name, scale.size_unit, *sizes, ", ".join(causes) or None])
    columns = ("Callout", UNIT, "Mean", "RSS high", "Worst case", "By known errors alone", "Otherwise mostly from")
    return Table("Machined features", columns, rows).compact()


def feature_notes(case: Case) -> list[str]:
    if not case.model.callouts:
        return []
    return [
        "Machined features are cut at poses of their own, and fitted by least squares. They have the machine's errors "
        "to first order, and none of the cutter, the clamping or the measuring machine. A callout's shares and "
        "improvements are of its mean plus three sigmas."
    ]


def correction_notes(case: Case) -> list[str]:
    notes = [_correction(case, fit) for fit in case.model.fits]
    return notes + [
        "These figures hold only if each machine is corrected so, from readings taken cold and without a load. "
        "A correction moves the tool point, and leaves the tool's attitude as it is."
    ] * bool(notes)


def _correction(case: Case, fit: Fit) -> str:
    sigma = case.tolerances[fit.noise] / NOISE_IN_SIGMAS if fit.noise else 0.0
    noise = f"a noise of {scale_of(case).text(sigma)}" if sigma else "no noise"
    if fit.ball:
        place = ", ".join(f"{each:.6g}" for each in case.evaluate(fit.ball))
        pivots = joined(list(dict.fromkeys(fit.turned)))
        return f"The pivots of {pivots} are to be probed, on a ball at ({place}) and with {noise}."
    names = [term.name for term in fit.terms]
    errors = listed(names) if len(names) <= _MOST_NAMED else counted(len(names), "error")
    return f"A calibration at {counted(len(fit.poses), 'pose')}, with {noise}, is to correct {errors}."


def corrections_data(case: Case) -> dict[str, Any]:
    def of(fit: Fit) -> dict[str, Any]:
        poses = [] if fit.ball else [case.shown_pose(case.evaluate(pose)) for pose in fit.poses]
        noise = case.tolerances[fit.noise] / NOISE_IN_SIGMAS if fit.noise else 0.0
        return {"errors": [term.name for term in fit.terms], "noise": noise, "poses": poses}

    return {"planned_corrections": {fit.name: of(fit) for fit in case.model.fits}} if case.model.fits else {}


def is_only_exact(case: Case, output: str | None) -> bool:
    """Whether first order was never meant to stand for an output, so that there is no need to say that it fails."""
    return output is not None and case.model.has_no_first_order(output)

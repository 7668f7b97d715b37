"""The section of the simulation, worded so that it is not taken for a second verdict."""

import numpy as np

from tolgen.report.content import Plot, Section, some_of
from tolgen.report.curve_plots import distance_plot, histogram_plot
from tolgen.report.evidence import Evidence
from tolgen.report.model_sections import short_pose
from tolgen.studies.plans.summary import stock_names
from tolgen.studies.simulation.findings import SimulatedOutput
from tolgen.views.features import has_no_pose
from tolgen.views.simulation import headline, method, moments, yields

_GOOD_ENOUGH = " First order is good enough."
_AT_THE_WORST_POSE = "Means and percentiles hold at the worst pose."


def monte_carlo(evidence: Evidence) -> Section | None:
    if not evidence.case.model.zones:
        return None
    simulation = evidence.simulation
    outputs = [simulation.outputs[each.name] for each in evidence.key_outputs]
    plots = []
    if simulation.unclosed < simulation.samples:
        if simulation.tool:
            plots.append(Plot("histogram", distance_plot(simulation, simulation.tool)))
            widest = max((simulation.outputs[axis] for axis in "xyz"), key=lambda each: each.first_order_sigma_there)
            nearest_cut = next((each.name for each in outputs if evidence.stands_still(each.name)), None)
            outputs = [each for k, each in enumerate(outputs) if k < 3 or each.name == nearest_cut] or [widest]
        plots += [Plot(f"histogram-{x.name}", histogram_plot(simulation, x), _where(evidence, x)) for x in outputs]
    stocks = stock_names(evidence.case)
    charted = {each.name for chart in evidence.case.model.charts for each in chart.dimensions}
    minor = (stocks | charted) - {each.name for each in evidence.key_outputs}
    tables = [yields(simulation, stocks), moments(simulation, minor)]
    how = method(simulation).replace(_AT_THE_WORST_POSE, "An output's mean and its histogram hold at one pose.")
    text = [_outcome(evidence), f"Built {evidence.state}, and not linearised. {how}"]
    return Section("monte-carlo", "Monte Carlo", text, plots, tables=tables)


def _outcome(evidence: Evidence) -> str:
    """A sample tests first order by the mean, the sigma and the tails, and does not reach a worst case."""
    text = headline(evidence.simulation)
    departing = evidence.departing(evidence.analysis)
    if not departing or not text.endswith(_GOOD_ENOUGH):
        return text
    return (
        f"{text.removesuffix(_GOOD_ENOUGH)} This sample does not show where first order fails for "
        f"{some_of(departing)}; the search of the exact model does."
    )


def _where(evidence: Evidence, output: SimulatedOutput) -> str:
    case, stations = evidence.case, evidence.simulation.stations
    if not case.model.joints or has_no_pose(case, output.name):
        return ""
    pose = stations.poses[output.station]
    own = [each.decisive.pose for each in evidence.analysis.verdicts if each.requirement.output == output.name]
    elsewhere = bool(own) and not any(np.allclose(each, pose) for each in own)
    text = f"At {short_pose(case, pose, stations.index(output.station))}"
    return text + ", which is not the pose that the verdict rests on" * elsewhere + "."

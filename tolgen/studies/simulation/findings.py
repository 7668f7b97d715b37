"""What a run shows: the figures of each output, of the tool and of each requirement, beside their first-order ones."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from tolgen.model.arguments import AXES
from tolgen.model.chain_ends import symbols_in
from tolgen.model.requirements import BY_METHOD, RSS_SIGMAS, Requirement
from tolgen.solvers.exact.check import Assurance
from tolgen.solvers.exact.tails import beyond
from tolgen.solvers.proofs.travel import ROUNDING
from tolgen.solvers.sampling.estimates import DECISIVE, FEW, ConfidenceIntervals, Estimate, Moments
from tolgen.solvers.sampling.histogram import Histogram
from tolgen.studies.analysis.study import Analysis
from tolgen.studies.analysis.verdicts import Verdict
from tolgen.studies.simulation.run import Run

# The outer two are where a normal distribution is three sigma from its mean.
PERCENTS = (0.135, 2.5, 50.0, 97.5, 99.865)
DISTANCE_PERCENTS = (50.0, 95.0, 99.0, 99.73)
# First order is good enough while it is within these shares of the largest sigma, beyond sampling error.
SIGMA_SLACK, MEAN_SLACK, TAIL_SLACK = 0.01, 0.05, 0.25
_MOST_BAD, _ENOUGH_FOR_A_TAIL = 0.0027, 1000
_STRICT = ConfidenceIntervals(2 * NormalDist().cdf(DECISIVE) - 1)


@dataclass(frozen=True, eq=False)
class SimulatedOutput:
    """`sigma` is the largest over the stations, found at `sigma_station`. The rest holds at `station`.

    `histogram` is of the output less `centre`. `departures` are what first order gets wrong: "sigma", "mean", "tails".
    """

    name: str
    angle: bool
    mean: Estimate
    sigma: Estimate
    percentiles: dict[float, Estimate]
    station: int
    sigma_station: int
    centre: float
    histogram: Histogram
    first_order_mean: float
    first_order_sigma: float
    first_order_sigma_there: float
    departures: tuple[str, ...]

    def first_order_percentile(self, percent: float) -> float:
        return self.first_order_mean + self.first_order_sigma_there * NormalDist().inv_cdf(percent / 100)


@dataclass(frozen=True, eq=False)
class SimulatedTool:
    """`distances` are percentiles of how far the tool is off at `station`, the first-order worst pose.

    `largest_distances` and `histogram` are of each machine's largest distance over all stations.
    """

    sigma: Estimate
    sigma_station: int
    station: int
    distances: dict[float, Estimate]
    largest_distances: dict[float, Estimate]
    histogram: Histogram
    first_order_sigma: float


@dataclass(frozen=True)
class SimulatedRequirement:
    """`passed` is the share of all machines that close and pass at every station.

    The verdict and its `assurance` are the analysis's, unless the sample clearly misses what that meets. A statistical
    requirement that is met is `marginal` if chance could put the sample on either side of it. It is `by_first_order`
    if the sample alone could not have told, and first order did.
    """

    requirement: Requirement
    passed: Estimate
    met: bool
    marginal: bool = False
    by_first_order: bool = False
    assurance: Assurance = "sampled"


class SampleFigures:
    def __init__(self, analysis: Analysis, run: Run, samples: int, confidence: float) -> None:
        self.analysis, self.run, self.samples, self.intervals = analysis, run, samples, ConfidenceIntervals(confidence)
        case = analysis.case
        self.names = list(case.model.outputs)
        self.moments = Moments(run.tally.sums, run.tally.closed, run.table.tool)
        self.linear_sigmas = case.module.std(run.table.poses, case.t, dimensions=case.dimensions)
        self.linear_means = run.table.centres + run.table.drifts

    def output(self, column: int) -> SimulatedOutput:
        run, linear = self.run, self.analysis.outputs[self.names[column]]
        station, histogram = int(run.table.watched_at[column]), run.histograms[column]
        centre, mean = float(run.table.centres[station, column]), float(self.linear_means[station, column])
        sigma, sigma_station = self.intervals.largest_sigma(self.moments, column)
        return SimulatedOutput(
            name=linear.name,
            angle=linear.angle,
            mean=self.intervals.mean(self.moments, station, column).moved(mean),
            sigma=sigma,
            percentiles={each: self.intervals.percentile(histogram, each).moved(centre) for each in PERCENTS},
            station=station,
            sigma_station=sigma_station,
            centre=centre,
            histogram=histogram,
            first_order_mean=mean,
            first_order_sigma=linear.sigma,
            first_order_sigma_there=float(self.linear_sigmas[station, column]),
            departures=() if is_sampled_anyway(self.analysis, linear.name) else self._departures(column, station),
        )

    def tool(self) -> SimulatedTool | None:
        if self.analysis.tool is None:
            return None
        at_worst, largest = (
            {each: self.intervals.percentile(histogram, each) for each in DISTANCE_PERCENTS}
            for histogram in self.run.histograms[-2:]
        )
        sigma, sigma_station = self.intervals.largest_sigma(self.moments, -1)
        station, histogram = int(self.run.table.watched_at[-1]), self.run.histograms[-1]
        return SimulatedTool(sigma, sigma_station, station, at_worst, largest, histogram, self.analysis.tool.sigma)

    def inspection(self, gauge: int, verdict: Verdict) -> SimulatedRequirement:
        passed = self.intervals.share(int(self.run.tally.passes[gauge]), self._inspected(verdict.requirement))
        missed, undecided = self._by_the_sample(gauge, verdict)
        if missed and verdict.met:
            return SimulatedRequirement(verdict.requirement, passed, met=False)
        marginal = verdict.met and undecided
        is_statistical = verdict.requirement.kind == "sigma" or verdict.requirement.method == "rss"
        by_first_order = verdict.exact is None and not (is_statistical and missed != verdict.met)
        return SimulatedRequirement(
            verdict.requirement, passed, verdict.met, marginal, by_first_order, verdict.assurance
        )

    def _inspected(self, requirement: Requirement) -> int:
        """A fastener that does not enter counts against the yield, but only against those outputs that it moves."""
        machine = self.analysis.case.model
        floats = {machine.lengths[name].deviation for name in machine.plays}
        used = symbols_in(
            [machine.outputs[name].expression for name in ([requirement.output] if requirement.output else AXES)]
        )
        is_spared = floats and not machine.unknowns and not floats & used
        return (self.run.tally.closed if is_spared else 0) or self.samples

    def _by_the_sample(self, gauge: int, verdict: Verdict) -> tuple[bool, bool]:
        """Whether the sample clearly misses a requirement; and if not, whether by chance it might have."""
        moments, table, passes = self.moments, self.run.table, int(self.run.tally.passes[gauge])
        inspected = self._inspected(requirement := verdict.requirement)
        if requirement.ppm is not None:
            rejects = _STRICT.share(inspected - passes, inspected)
            missed = 1e6 * rejects.low > requirement.ppm
            return missed, 1e6 * rejects.low <= requirement.ppm < 1e6 * rejects.high and passes < inspected
        if moments.count < 2 or _too_few(moments.count, inspected):
            return True, False
        channels, low, high = table.gauges
        column = int(channels[gauge])
        columns = table.tool if requirement.output is None else [column]
        sigma, error = moments.sigma[:, column], moments.sigma_error[:, column]
        if moments.count < FEW:
            error = np.maximum(error, np.linalg.norm(self.linear_sigmas[:, columns], axis=1) / math.sqrt(moments.count))
        if requirement.kind == "sigma":
            excess = sigma - float(requirement.high) * (1 + ROUNDING)
        elif requirement.kind in BY_METHOD and requirement.method == "rss":
            off = table.drifts[:, column] + moments.mean[:, column]
            excess = np.maximum(off - high[:, gauge], low[:, gauge] - off) + requirement.sigmas * sigma
            error = np.hypot(moments.mean_error[:, column], requirement.sigmas * error)
            # A distance stays above zero whatever its sigma, so there only the parts that fail can tell.
            few_fail = _STRICT.share(inspected - passes, inspected).low <= 2 * beyond(requirement.sigmas)
            is_spared = few_fail if verdict.exact else passes == inspected and requirement.sigmas <= RSS_SIGMAS
            excess = np.minimum(excess, 0.0) if is_spared and inspected >= _ENOUGH_FOR_A_TAIL else excess
        else:
            return _too_few(passes, inspected), False
        missed = bool(np.any(excess > DECISIVE * error))
        return missed, not missed and bool(np.any(excess > -DECISIVE * error))

    def _departures(self, column: int, station: int) -> tuple[str, ...]:
        run, moments, linear = self.run, self.moments, self.linear_sigmas[:, column]
        if moments.count < 2:
            return ()
        # A direction in which the tool hardly errs is judged by the tool's sigma, and a constant by its known
        # error or its rounding.
        of_tool = 0.1 * (self.analysis.sigma or 0.0) if column in run.table.tool else 0.0
        known = [each.systematic.size for each in self.analysis.outputs.values()]
        of_known = 0.01 * max(known[each] for each in (run.table.tool if column in run.table.tool else [column]))
        scale = max(linear.max(), of_tool, of_known, 1e-10 * (1 + np.abs(self.linear_means[:, column]).max()))
        # A small sample may understate its own errors.
        chance = linear / math.sqrt(moments.count)
        sigma_error, mean_error = (
            np.maximum(each[:, column], chance) for each in (moments.sigma_error, moments.mean_error)
        )
        found = []
        if np.any(np.abs(moments.sigma[:, column] - linear) > SIGMA_SLACK * scale + DECISIVE * sigma_error):
            found.append("sigma")
        if np.any(np.abs(moments.mean[:, column]) > MEAN_SLACK * scale + DECISIVE * mean_error):
            found.append("mean")
        for side, percent in ((-1, PERCENTS[0]), (1, PERCENTS[-1])):
            _, low, high = _STRICT.percentile(run.histograms[column], percent)
            expected = run.table.drifts[station, column] + side * RSS_SIGMAS * linear[station]
            if max(low - expected, expected - high) > TAIL_SLACK * scale:
                return (*found, "tails")
        return tuple(found)


def is_sampled_anyway(analysis: Analysis, output: str) -> bool:
    """Whether it is a callout or the like, which has no first order to be compared with."""
    return analysis.case.model.has_no_first_order(output) and not analysis.outputs[output].first_order_holds


def _too_few(good: int, inspected: int) -> bool:
    """Whether clearly more of the machines are bad than three sigma would leave outside."""
    return _STRICT.share(inspected - good, inspected).low > _MOST_BAD

"""Build the machines lot by lot, on several threads, and keep only sums and histograms."""

import collections
import concurrent.futures
import math
import threading
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tolgen.case import Case
from tolgen.progress import task
from tolgen.resources import cores
from tolgen.solvers.exact.model import wrapping
from tolgen.solvers.formulas import means
from tolgen.solvers.kinematics import tool_columns
from tolgen.solvers.sampling.histogram import BINS, Histogram
from tolgen.solvers.sampling.sampler import MachineSampler
from tolgen.solvers.sampling.station_kernel import MOST_LANES, station_kernel
from tolgen.studies.simulation.gauges import gauges
from tolgen.studies.simulation.inspection import Bench, StationTable, inspect_lot
from tolgen.studies.simulation.stations import Stations

# The numbers that a batch may hold, as deviations and as results; it then stays in a core's cache.
_BATCH_NUMBERS, _LARGEST_BATCH = 1 << 16, 512
# A lot takes some milliseconds, which hides the Python around it.
_LARGEST_LOT, _INSPECTIONS_PER_LOT, _DEVIATIONS_PER_LOT = 1 << 16, 1 << 18, 1 << 21
_MACHINES_FOR_SCALES = 256


def _station_table(case: Case, poses: np.ndarray, watched_at: list[int], safe: float) -> StationTable:
    poses, centres = np.array(poses, order="C"), case.module.centre(poses, dimensions=case.dimensions)
    tool, watched = (np.array(each, dtype=np.int64) for each in (tool_columns(case), watched_at))
    drifts, limits = means(case, poses) - centres, gauges(case, poses, centres)
    return StationTable(poses, centres, drifts, tool, watched, limits, safe, wrapping(case))


@dataclass
class Tally:
    """`sums` are over the `closed` machines: those that have a result at every station.

    `sums` is (stations, outputs + 1, 4): the first four powers of each output's distance from its first-order mean, and
    of the tool's squared distance from there. `passes` counts by gauge, and last those that pass all.
    """

    sums: np.ndarray
    passes: np.ndarray
    closed: int = 0


class Run:
    """Lots have a fixed size and are added up in order, so the threads change nothing but the time."""

    def __init__(self, case: Case, stations: Stations, watched_at: list[int], seed: int) -> None:
        self.case, self.sampler, self._kernel = case, MachineSampler(case, seed), station_kernel(case.kernels)
        self.table = _station_table(case, stations.poses, watched_at, stations.safe)
        self._further = _station_table(case, stations.further if len(stations.further) else stations.poses[:0], [], 1.0)
        self.tally, centres = self._empty_tally(), self.table.centres
        # Each output's error, the tool's distance, and the largest of its distances over the stations.
        self.histograms = [Histogram() for _ in range(centres.shape[1] + (2 if len(self.table.tool) else 0))]
        deviations = max(len(case.model.deviations), 1)
        self._batch = MOST_LANES * max(
            min(_BATCH_NUMBERS // max(deviations, centres.size), _LARGEST_BATCH) // MOST_LANES, 2
        )
        lot = min(_LARGEST_LOT, _INSPECTIONS_PER_LOT // len(centres), _DEVIATIONS_PER_LOT // deviations)
        self._lot = self._batch * max(lot // self._batch, 1)
        self._benches: dict[int, Bench] = {}  # by thread

    def build(self, samples: int, threads: int) -> None:
        with task("building the machines", samples) as progress:
            self._scale_histograms(samples)
            for tally in self._lots(samples, min(threads, cores(), math.ceil(samples / self._lot))):
                self.tally.sums += tally.sums
                self.tally.passes += tally.passes
                self.tally.closed += tally.closed
                progress.done = min(progress.done + self._lot, samples)
        for bench in self._benches.values():
            for histogram, counts, ends in zip(self.histograms, bench.counts, bench.ends, strict=True):
                histogram.merge(counts, ends)

    def _scale_histograms(self, samples: int) -> None:
        """By the first machines that close."""
        bench, found = self._new_bench(histograms=0), list[np.ndarray]()
        for first in range(0, samples, self._batch):
            closed = self._inspect(first, min(self._batch, samples - first), bench, further=False).closed
            found += [bench.watched[:, :closed].copy()] * bool(closed)
            if sum(each.shape[1] for each in found) >= _MACHINES_FOR_SCALES:
                break
        for histogram, values in zip(self.histograms, np.hstack(found) if found else (), strict=False):
            histogram.scale_for(values)

    def _lots(self, samples: int, threads: int) -> Iterator[Tally]:
        def inspect(first: int) -> Tally:
            if (thread := threading.get_ident()) not in self._benches:
                self._benches[thread] = self._new_bench(len(self.histograms))
            return self._inspect(first, min(self._lot, samples - first), self._benches[thread])

        if threads == 1:
            yield from map(inspect, range(0, samples, self._lot))
            return
        pool = concurrent.futures.ThreadPoolExecutor(threads)
        waiting: collections.deque[concurrent.futures.Future] = collections.deque()
        try:
            for first in range(0, samples, self._lot):
                waiting.append(pool.submit(inspect, first))
                if len(waiting) > 4 * threads:
                    yield waiting.popleft().result()
            yield from (each.result() for each in waiting)
        finally:
            pool.shutdown(cancel_futures=True)

    def _inspect(self, first: int, count: int, bench: Bench, further: bool = True) -> Tally:
        sampler, tally = self.sampler, self._empty_tally()
        drawn = bench.deviations[:0] if sampler.is_compiled else sampler.draw(count, first=first)
        tables = self.table, self._further if further else self._further._replace(poses=self._further.poses[:0])
        tally.closed = inspect_lot(sampler.drawing, drawn, first, count, *tables, bench, tally.sums, tally.passes)
        return tally

    def _empty_tally(self) -> Tally:
        stations, outputs = self.table.centres.shape
        return Tally(
            np.zeros((stations, outputs + 1, 4)), np.zeros(len(self.table.gauges.channels) + 1, dtype=np.int64)
        )

    def _new_bench(self, histograms: int) -> Bench:
        case, batch, (stations, outputs) = self.case, self._batch, self.table.centres.shape
        return Bench(
            kernel=self._kernel,
            parameters=case.parameters.copy(),
            deviations=np.empty((batch, len(case.model.deviations))),
            results=np.empty((max(stations, len(self._further.poses)), outputs, batch)),
            errors=np.empty((outputs + 2, batch)),
            closed=np.empty(batch, dtype=np.int64),
            grades=np.empty((2, len(self.table.gauges.channels), batch)),
            watched=np.empty((outputs + 2, batch)),
            scales=np.array([(each.middle, each.spread) for each in self.histograms]),
            counts=np.zeros((histograms, BINS), dtype=np.int64),
            ends=np.tile([math.inf, -math.inf], (histograms, 1)),
        )

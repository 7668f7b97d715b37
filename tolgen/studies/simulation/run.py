"""Build the machines lot by lot, inspect each at every station, and keep only sums and histograms."""

import collections
import concurrent.futures
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tolgen.case import Case
from tolgen.solvers.compiled import jit
from tolgen.solvers.exact.model import without_whole_turns, wrapping
from tolgen.solvers.formulas import means
from tolgen.solvers.kinematics import tool_columns
from tolgen.solvers.sampling.histogram import Histogram
from tolgen.solvers.sampling.sampler import MachineSampler
from tolgen.studies.simulation.gauges import Gauges, gauges
from tolgen.studies.simulation.stations import Stations

# The numbers that a batch may hold, as deviations and as results; it then stays in a core's cache.
_BATCH_DEVIATIONS, _BATCH_RESULTS = 1 << 16, 1 << 18
_LARGEST_BATCH, _LOT, _INSPECTIONS_PER_LOT = 2048, 16384, 1 << 18
# A machine's grade at a gauge. Over several poses, the worst counts.
_CLEAR, _CLOSE, _FAILED = range(3)


class StationTable(NamedTuple):
    """What the compiled tally needs to know of the stations.

    `centres` and `drifts` (the first-order mean less the centre) are (stations, outputs). `watched_at` is the station
    at which each output, and then the tool's distance, goes into a histogram. An error beyond the share `safe` of a
    gauge's limit is close to it.
    """

    poses: np.ndarray
    centres: np.ndarray
    drifts: np.ndarray
    tool: np.ndarray
    watched_at: np.ndarray
    gauges: Gauges
    safe: float


def _station_table(case: Case, poses: np.ndarray, watched_at: list[int], safe: float) -> StationTable:
    poses, centres = np.array(poses, order="C"), case.module.centre(poses, dimensions=case.dimensions)
    tool, watched = (np.array(each, dtype=np.int64) for each in (tool_columns(case), watched_at))
    return StationTable(poses, centres, means(case, poses) - centres, tool, watched, gauges(case, poses, centres), safe)


@dataclass
class Tally:
    """`sums` are over the `closed` machines: those that have a result at every station.

    `sums` is (stations, outputs + 1, 4): the first four powers of each output's distance from its first-order mean, and
    of the tool's squared distance from there. `passes` counts by requirement, and last those that pass all.
    `watched` has a row for each histogram, in which the first `closed` values count.
    """

    sums: np.ndarray
    passes: np.ndarray
    watched: np.ndarray
    closed: int = 0


class Run:
    """Lots have a fixed size and are added up in order, so the threads change nothing but the time."""

    def __init__(self, case: Case, stations: Stations, watched_at: list[int], seed: int) -> None:
        self.case, self.sampler = case, MachineSampler(case, seed)
        self.table = _station_table(case, stations.poses, watched_at, stations.safe)
        self._further = _station_table(case, stations.further, [], 1.0) if len(stations.further) else None
        poses, centres = self.table.poses, self.table.centres
        self.tally = self._empty_tally(self.table, 0)
        # Each output's error, the tool's distance, and the largest of its distances over the stations.
        self.histograms = [Histogram() for _ in range(centres.shape[1] + (2 if len(self.table.tool) else 0))]
        self._angles = wrapping(case)
        limits = (_BATCH_DEVIATIONS // max(len(case.model.deviations), 1), _BATCH_RESULTS // centres.size)
        self._batch = 32 * max(min(*limits, _LARGEST_BATCH) // 32, 1)
        self._lot = self._batch * max(min(_LOT, _INSPECTIONS_PER_LOT // len(poses)) // self._batch, 1)

    def build(self, samples: int, threads: int) -> None:
        for tally in self._lots(samples, threads):
            self.tally.sums += tally.sums
            self.tally.passes += tally.passes
            self.tally.closed += tally.closed
            for histogram, values in zip(self.histograms, tally.watched, strict=False):
                histogram.add(values[: tally.closed])

    def _lots(self, samples: int, threads: int) -> Iterator[Tally]:
        lots = ((first, min(first + self._lot, samples)) for first in range(0, samples, self._lot))
        if threads == 1:
            yield from (self._inspect(*lot) for lot in lots)
            return
        pool = concurrent.futures.ThreadPoolExecutor(threads)
        waiting: collections.deque[concurrent.futures.Future] = collections.deque()
        try:
            for lot in lots:
                waiting.append(pool.submit(self._inspect, *lot))
                if len(waiting) > 2 * threads:
                    yield waiting.popleft().result()
            yield from (each.result() for each in waiting)
        finally:
            pool.shutdown(cancel_futures=True)

    def _inspect(self, first: int, end: int) -> Tally:
        tally = self._empty_tally(self.table, end - first)
        for start in range(first, end, self._batch):
            delta = self.sampler.draw(min(self._batch, end - start), first=start)
            grades = self._graded(self.table, delta, tally)
            if self._further is not None:
                self._inspect_further(self._further, delta, grades)
            passed = grades < _FAILED
            tally.passes += [*map(np.count_nonzero, passed), np.count_nonzero(passed.all(axis=0))]
        return tally

    def _inspect_further(self, table: StationTable, delta: np.ndarray, grades: np.ndarray) -> None:
        """The machines that only just pass may fail between the stations. This changes nothing but their grades."""
        close, step = np.flatnonzero((grades == _CLOSE).any(axis=0)), max(_BATCH_RESULTS // table.centres.size, 32)
        for some in (close[start : start + step] for start in range(0, len(close), step)):
            unused = self._empty_tally(table, len(some))
            grades[:, some] = np.maximum(grades[:, some], self._graded(table, delta[some], unused))

    def _graded(self, table: StationTable, delta: np.ndarray, tally: Tally) -> np.ndarray:
        """Each machine's grade at each gauge, as (gauges, machines). Their figures go into `tally`."""
        (stations, outputs), module = table.centres.shape, self.case.module
        results, parameters = np.empty((stations, len(delta), outputs)), self.case.parameters
        for pose, out in zip(table.poses, results, strict=True):
            module.exact(pose, delta, parameters, out, threads=1)
        if self._angles.any():
            centres = table.centres[:, None]
            results = centres + without_whole_turns(results - centres, self._angles)
        grades = np.full((len(self.case.requirements), len(delta)), _FAILED, dtype=np.uint8)
        tally.closed = _record(results, table, tally.sums, grades, tally.watched, tally.closed)
        return grades

    def _empty_tally(self, table: StationTable, machines: int) -> Tally:
        (stations, outputs), passes = table.centres.shape, np.zeros(len(self.case.requirements) + 1, dtype=np.int64)
        return Tally(np.zeros((stations, outputs + 1, 4)), passes, np.empty((outputs + 2, machines)))


@jit
def _record(
    results: np.ndarray, table: StationTable, sums: np.ndarray, grades: np.ndarray, watched: np.ndarray, recorded: int
) -> int:
    """Add a batch to a lot's sums, grade those that close, and return how many machines `watched` then holds."""
    stations, _, outputs = results.shape
    channels, low, high = table.gauges
    closed = _closed(results)
    count = len(closed)
    errors, squares = np.empty((outputs + 1, count)), np.empty(count)
    largest, worst = np.zeros(count), np.zeros((len(channels), count), dtype=np.uint8)
    for station in range(stations):
        for output in range(outputs):
            centre = table.centres[station, output]
            for k in range(count):
                errors[output, k] = results[station, closed[k], output] - centre
            _add_powers(errors[output], table.drifts[station, output], sums[station, output])
        for k in range(count):
            errors[outputs, k] = squares[k] = 0.0
        for output in table.tool:
            drift = table.drifts[station, output]
            for k in range(count):
                errors[outputs, k] += errors[output, k] ** 2
                squares[k] += (errors[output, k] - drift) ** 2
        _add_powers(squares, 0.0, sums[station, outputs])
        for k in range(count):
            errors[outputs, k] = math.sqrt(errors[outputs, k])
            largest[k] = max(largest[k], errors[outputs, k])
        for gauge in range(len(channels)):
            gauged, least, most = errors[channels[gauge]], low[station, gauge], high[station, gauge]
            for k in range(count):
                close = (gauged[k] < table.safe * least) | (gauged[k] > table.safe * most)
                failed = (gauged[k] < least) | (gauged[k] > most)
                worst[gauge, k] = max(worst[gauge, k], _FAILED if failed else _CLOSE if close else _CLEAR)
        for channel in range(len(table.watched_at)):
            if table.watched_at[channel] == station:
                for k in range(count):
                    watched[channel, recorded + k] = errors[channel, k]
    for k in range(count):
        watched[outputs + 1, recorded + k] = largest[k]
        for gauge in range(len(channels)):
            grades[gauge, closed[k]] = worst[gauge, k]
    return recorded + count


@jit
def _closed(results: np.ndarray) -> np.ndarray:
    """The machines that have a result at every station."""
    stations, machines, outputs = results.shape
    found, count = np.empty(machines, dtype=np.uint64), 0
    for machine in range(machines):
        finite = True
        for station in range(stations):
            for output in range(outputs):
                finite &= abs(results[station, machine, output]) < math.inf
        found[count] = machine
        count += finite
    return found[:count]


@jit(fastmath={"reassoc", "contract"})
def _add_powers(values: np.ndarray, about: float, sums: np.ndarray) -> None:
    first = second = third = fourth = 0.0
    for k in range(len(values)):
        off = values[k] - about
        first += off
        second += off * off
        third += off * off * off
        fourth += off * off * off * off
    sums[0] += first
    sums[1] += second
    sums[2] += third
    sums[3] += fourth

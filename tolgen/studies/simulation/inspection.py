"""The compiled loop that draws a lot of machines, evaluates each at every station and tallies the results."""

import math
from typing import NamedTuple

import numpy as np

from tolgen.numba_internals import start_of, use_widest_vectors
from tolgen.solvers.compiled import jit
from tolgen.solvers.sampling.histogram import count_values
from tolgen.solvers.sampling.sampler import Drawing, draw_scores
from tolgen.solvers.sampling.station_kernel import call_station_kernel
from tolgen.studies.simulation.gauges import Gauges

# A machine's grade at a gauge. Over several poses, the worst counts.
_CLEAR, _CLOSE, _FAILED = 0.0, 1.0, 2.0


class StationTable(NamedTuple):
    """What the loop needs to know of the stations.

    `centres` and `drifts` (the first-order mean less the centre) are (stations, outputs). `watched_at` is the station
    at which each output, and then the tool's distance, goes into a histogram. An error beyond the share `safe` of a
    gauge's limit is close to it. The outputs that are `wrapping` may jump by a whole turn.
    """

    poses: np.ndarray
    centres: np.ndarray
    drifts: np.ndarray
    tool: np.ndarray
    watched_at: np.ndarray
    gauges: Gauges
    safe: float
    wrapping: np.ndarray


class Bench(NamedTuple):
    """One thread's room for a batch of machines, and its histograms. Machines run along the last axis."""

    kernel: int
    parameters: np.ndarray
    deviations: np.ndarray  # (machines, deviations)
    results: np.ndarray  # (stations, outputs, machines)
    errors: np.ndarray  # of each output; the tool's distance; and its square, measured from the first-order mean
    closed: np.ndarray  # the numbers of the machines that have a result at every station
    grades: np.ndarray  # (2, gauges, machines): at the stations, and at the further ones
    watched: np.ndarray  # each output's error, the tool's distance, and the largest of its distances
    scales: np.ndarray  # each histogram's middle and spread
    counts: np.ndarray
    ends: np.ndarray


@jit
def inspect_lot(
    drawing: Drawing,
    drawn: np.ndarray,
    first: int,
    count: int,
    table: StationTable,
    further: StationTable,
    bench: Bench,
    sums: np.ndarray,
    passes: np.ndarray,
) -> int:
    """Tally `count` machines from number `first` on, which are drawn here unless they are `drawn`. See `Tally`.

    Returns how many have a result at every station.
    """
    batch, grades, total = len(bench.deviations), bench.grades[0], 0
    for start in range(0, count, batch):
        size = min(batch, count - start)
        deviations = drawn[start : start + size] if len(drawn) else bench.deviations[:size]
        if not len(drawn):
            draw_scores(drawing, first + start, deviations)
        closed = _inspect(deviations, table, bench, grades, sums)
        for k in range(len(bench.counts)):
            count_values(
                bench.watched[k, :closed], bench.scales[k, 0], bench.scales[k, 1], bench.counts[k], bench.ends[k]
            )
        if len(further.poses):
            _inspect_further(deviations, closed, further, bench, sums[:0])
        for k in range(closed):
            passes_all = True
            for gauge in range(len(grades)):
                passes[gauge] += grades[gauge, k] < _FAILED
                passes_all &= grades[gauge, k] < _FAILED
            passes[-1] += passes_all
        total += closed
    return total


@jit
def _inspect_further(
    deviations: np.ndarray, closed: int, table: StationTable, bench: Bench, no_sums: np.ndarray
) -> None:
    """The machines that only just pass may fail between the stations. This changes nothing but their grades."""
    grades, own, places, count = bench.grades[0], bench.grades[1], np.empty(closed, np.int64), 0
    for k in range(closed):
        is_close = False
        for gauge in range(len(grades)):
            is_close |= grades[gauge, k] == _CLOSE
        for column in range(deviations.shape[1] if is_close else 0):
            bench.deviations[count, column] = deviations[bench.closed[k], column]
        places[count] = k
        count += is_close
    still_closed, place = _inspect(bench.deviations[:count], table, bench, own, no_sums) if count else 0, 0
    for k in range(count):
        closes = place < still_closed and bench.closed[place] == k
        for gauge in range(len(grades)):
            grades[gauge, places[k]] = max(grades[gauge, places[k]], own[gauge, place] if closes else _FAILED)
        place += closes


@jit
def _inspect(deviations: np.ndarray, table: StationTable, bench: Bench, grades: np.ndarray, sums: np.ndarray) -> int:
    """Grade the machines that close, and return how many do. With `sums`, their figures are taken too."""
    use_widest_vectors()
    (stations, outputs), (channels, low, high) = table.centres.shape, table.gauges
    results, errors = bench.results, bench.errors
    addresses = start_of(table.poses), start_of(bench.parameters), start_of(deviations), start_of(results)
    call_station_kernel(bench.kernel, *addresses, stations, len(deviations), results.shape[2])
    count = _keep_closed(results[:stations], len(deviations), errors[0], bench.closed)
    distances, squares, largest = errors[outputs], errors[outputs + 1], bench.watched[outputs + 1]
    largest[:], grades[:] = 0.0, _CLEAR
    for station in range(stations):
        for output in range(outputs):
            own, given, centre = errors[output], results[station, output], table.centres[station, output]
            for k in range(count):
                own[k] = given[k] - centre
            for k in range(count if table.wrapping[output] else 0):
                own[k] -= math.tau * np.rint(own[k] / math.tau)
        for k in range(count):
            distances[k] = squares[k] = 0.0
        for output in table.tool:
            own, drift = errors[output], table.drifts[station, output]
            for k in range(count):
                distances[k] += own[k] * own[k]
                squares[k] += (own[k] - drift) * (own[k] - drift)
        for k in range(count if len(table.tool) else 0):
            distances[k] = math.sqrt(distances[k])
            largest[k] = max(largest[k], distances[k])
        for gauge in range(len(channels)):
            own, worst, least, most = errors[channels[gauge]], grades[gauge], low[station, gauge], high[station, gauge]
            for k in range(count):
                close = (own[k] < table.safe * least) | (own[k] > table.safe * most)
                failed = (own[k] < least) | (own[k] > most)
                worst[k] = max(worst[k], _FAILED if failed else _CLOSE if close else _CLEAR)
        for output in range(outputs + 1 if len(sums) else 0):
            own, about = (errors[output], table.drifts[station, output]) if output < outputs else (squares, 0.0)
            _add_powers(own[:count], about, sums[station, output])
        for channel in range(len(table.watched_at)):
            for k in range(count if table.watched_at[channel] == station else 0):
                bench.watched[channel, k] = errors[channel, k]
    return count


@jit
def _keep_closed(results: np.ndarray, machines: int, marks: np.ndarray, closed: np.ndarray) -> int:
    """Move the machines that have a result at every station to the front, and list them. Returns how many there are."""
    use_widest_vectors()
    rows, count = results.reshape(-1, results.shape[2]), 0
    marks[:] = 0.0
    for row in range(len(rows)):
        own = rows[row]
        for k in range(machines):
            marks[k] += 0.0 * own[k]
    for k in range(machines):
        closed[count] = k
        count += marks[k] == 0
    for row in range(len(rows) if count < machines else 0):
        for k in range(count):
            rows[row, k] = rows[row, closed[k]]
    return count


@jit(fastmath={"reassoc", "contract"})
def _add_powers(values: np.ndarray, about: float, sums: np.ndarray) -> None:
    use_widest_vectors()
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

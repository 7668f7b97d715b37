"""A run whose machines are drawn, evaluated and tallied on a GPU. They are the same ones as on the processor."""

import math
from typing import Any

import numpy as np

from tolgen.case import Case
from tolgen.compiler.c_target import c_template
from tolgen.errors import InputError
from tolgen.progress import task
from tolgen.runtime.c_kernels import traced_in_c
from tolgen.runtime.c_printer import CSource, CStage
from tolgen.runtime.gpu import THREADS_IN_A_BLOCK, GpuProgram, cupy_module
from tolgen.solvers.sampling.histogram import BINS
from tolgen.solvers.sampling.on_gpu import drawing_arrays, drawing_source
from tolgen.solvers.sampling.sampler import MachineSampler
from tolgen.studies.simulation.inspection import StationTable
from tolgen.studies.simulation.run import Run

# What depends on the pose alone is worked out once a station, and what depends on the parts alone once a machine.
_STAGES = (
    CStage("exact_of_dimensions", ("p",), "k"),
    CStage("exact_of_pose", ("k", "q"), "s"),
    CStage("exact_of_machine", ("p", "k", "delta"), "m"),
    CStage("exact_at", ("p", "k", "s", "m"), "out"),
)
_HISTOGRAM_COPIES = 8  # so that fewer threads wait for one bin
_LARGEST_LOT, _INSPECTIONS_PER_LOT = 1 << 23, 1 << 28
_MOST_SCRATCH = 1 << 28  # numbers, for the errors and the sums of all threads


def require_gpu() -> None:
    """Say what is missing, before any work is done."""
    try:
        cupy = cupy_module()
    except ImportError as error:
        raise InputError(
            "the device 'cuda' needs CuPy; in tolgen's folder, run: pip install '.[cuda12]', or '.[cuda13]' for "
            f"CUDA 13 ({error.__cause__})"
        ) from None
    try:
        cupy.cuda.runtime.getDeviceCount()
    except RuntimeError as error:
        raise InputError(
            f"the device 'cuda' needs an NVIDIA GPU and its driver, but CuPy finds none: {error}"
        ) from None


def inspection_source(case: Case, sampler: MachineSampler, table: StationTable) -> tuple[str, dict[str, int]]:
    """The text for CUDA, and the lengths of the arrays that its stages fill."""
    machine, source, outputs = case.kernels.machine, CSource(), len(case.model.outputs)
    lengths = source.add(_STAGES, lambda tracer: traced_in_c(machine, "exact", tracer), outputs)
    text = c_template("inspection.cu").render(
        drawing=drawing_source(sampler, source),
        source=source,
        lengths=lengths,
        joints=len(machine.joints),
        deviations=len(machine.deviations),
        outputs=outputs,
        channels=table.gauges.channels.tolist(),
        tool_columns=table.tool.tolist(),
        wrapping=np.flatnonzero(table.wrapping).tolist(),
        bins=BINS,
        copies=_HISTOGRAM_COPIES,
        block=THREADS_IN_A_BLOCK,
    )
    return text, lengths


class GpuRun(Run):
    def build(self, samples: int, threads: int) -> None:
        self._scale_histograms(samples)
        with task("compiling for the GPU"):
            source, self._lengths = inspection_source(self.case, self.sampler, self.table)
            self._program = GpuProgram(source)
            threads = self._threads(samples)
        cupy, (stations, outputs), gauges = cupy_module(), self.table.centres.shape, len(self.table.gauges.channels)
        p, k = cupy.asarray(self.case.parameters), cupy.empty(self._lengths["k"])
        self._program.launch("prepare", 1, p, k)
        at_stations, at_further = (self._prepared(table, p, k) for table in (self.table, self._further))
        lot = min(samples, _LARGEST_LOT, max(_INSPECTIONS_PER_LOT // stations, threads))
        sums = cupy.zeros((*self.tally.sums.shape, threads))
        ends = cupy.asarray(np.tile([[math.inf], [-math.inf]], (len(self.histograms), 1, threads)))
        counts = cupy.zeros((_HISTOGRAM_COPIES, len(self.histograms), BINS), np.uint64)
        passes, queued = cupy.zeros(gauges + 2, np.uint64), cupy.zeros(1, np.uint64)
        scales = np.array([(each.middle, each.spread) for each in self.histograms])
        given = map(cupy.asarray, [*drawing_arrays(self.sampler), self.table.watched_at, scales])
        queue = queued, cupy.empty(lot, np.int64), cupy.empty(lot * gauges, np.uint8)
        shared = *given, cupy.empty((stations, outputs, threads)), sums, ends, counts, passes, *queue
        has_further = int(len(self._further.poses) > 0)
        with task("building the machines", samples) as progress:
            for first in range(0, samples, lot):
                size = min(lot, samples - first)
                queued.fill(0)
                self._program.launch("inspect", threads, first, size, 0, has_further, *at_stations, *shared)
                if queued.get()[0]:
                    self._program.launch("inspect", threads, first, size, 1, has_further, *at_further, *shared)
                progress.done += size
        found = passes.get().astype(np.int64)
        self.tally.sums, self.tally.passes, self.tally.closed = sums.sum(axis=-1).get(), found[:-1], int(found[-1])
        for histogram, own, (least, greatest) in zip(
            self.histograms, counts.sum(axis=0).get(), ends.get(), strict=True
        ):
            histogram.merge(own.astype(np.int64), np.array([least.min(), greatest.max()]))

    def _threads(self, samples: int) -> int:
        """As many as run at one time, if there is work and memory for them."""
        each = self.tally.sums.size + self.table.centres.size
        wanted = min(self._program.threads("inspect"), samples, _MOST_SCRATCH // each)
        return THREADS_IN_A_BLOCK * max(wanted // THREADS_IN_A_BLOCK, 1)

    def _prepared(self, table: StationTable, p: Any, k: Any) -> tuple[Any, ...]:
        """The arguments of the kernel `inspect` from `stations` to `table`."""
        cupy, stations = cupy_module(), len(table.poses)
        steady = cupy.empty((stations, self._lengths["s"]))
        self._program.launch("prepare_stations", max(stations, 1), stations, k, cupy.asarray(table.poses), steady)
        rows = np.hstack([table.centres, table.drifts, table.gauges.low, table.gauges.high])
        return stations, np.float64(table.safe), p, k, steady, cupy.asarray(np.ascontiguousarray(rows))

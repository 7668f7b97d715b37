"""`simulate`, and what it returns."""

from dataclasses import dataclass, field

import numba

from tolgen.case import Case
from tolgen.display import Result, view
from tolgen.errors import InputError, unknown_name, warn
from tolgen.model import arguments
from tolgen.model.arguments import whole
from tolgen.model.machine import Machine
from tolgen.solvers.sampling.estimates import Estimate
from tolgen.studies.analysis.study import Analysis, analyze
from tolgen.studies.simulation.findings import SampleFigures, SimulatedOutput, SimulatedRequirement, SimulatedTool
from tolgen.studies.simulation.run import Run
from tolgen.studies.simulation.stations import Stations, choose_stations

_MOST_SAMPLES, _MOST_THREADS = 10**12, 1024
_DEVICES = ("cpu", "cuda")


@dataclass(frozen=True, eq=False)
class Simulation(Result, view="simulation"):
    """What `simulate` finds. Lengths are in the machine's unit and angles in radians.

    `passed` is the yield: the share of machines that go together and pass every requirement at every pose used.
    The `unclosed` machines count against it, and are left out of means, sigmas and percentiles.
    """

    first_order: Analysis = field(repr=False)
    samples: int
    seed: int
    confidence: float
    stations: Stations = field(repr=False)
    unclosed: int
    unclosed_share: Estimate
    passed: Estimate
    inspections: list[SimulatedRequirement]
    tool: SimulatedTool | None
    outputs: dict[str, SimulatedOutput]

    @property
    def case(self) -> Case:
        return self.first_order.case

    @property
    def met(self) -> bool:
        return all(inspection.met for inspection in self.inspections)

    @property
    def warnings(self) -> list[str]:
        """Where first order is not good enough, and whether machines failed to close."""
        return view("simulation").cautions(self)


def simulate(
    subject: Machine | Case | Analysis,
    *,
    samples: int = 100_000,
    seed: int = 0,
    threads: int | None = None,
    confidence: float = 0.95,
    max_poses: int = 48,
    device: str = "cpu",
) -> Simulation:
    """Build `samples` virtual machines from the tolerances, and inspect each without linearising.

    `subject` is a machine, a case or its analysis. Each machine is inspected at all the case's poses if there are no
    more than `max_poses`, and otherwise at that many which stand for them or for the travel, and at further ones if it
    only just passes. The result depends on `seed`, and not on the number of `threads`, by default all cores. Its
    intervals hold with the probability `confidence`. The `device` "cuda" builds the same machines on a GPU.
    """
    samples, seed = whole(samples, "samples", 2, _MOST_SAMPLES), whole(seed, "seed", 0, 2**64 - 1)
    threads = whole(numba.config.NUMBA_NUM_THREADS if threads is None else threads, "threads", 1, _MOST_THREADS)
    max_poses = whole(max_poses, "max_poses", 1, _MOST_SAMPLES)
    if not 0.5 <= arguments.number(confidence, "confidence") <= 0.999999:
        raise InputError(f"confidence is a share from 0.5 to 0.999999 (95 % is 0.95), not {confidence:g}")
    kind_of_run = _kind_of_run(device)
    analysis = subject if isinstance(subject, Analysis) else analyze(subject)
    stations = choose_stations(analysis, max_poses)
    watched = [x.exact.pose if x.exact and not x.first_order_holds else x.pose for x in analysis.outputs.values()]
    watched += [analysis.tool.pose] if analysis.tool else []
    run = kind_of_run(analysis.case, stations, [stations.find(pose) for pose in watched], seed)
    run.build(samples, threads)
    passed = int(run.tally.passes[-1]) if len(run.table.gauges.channels) else run.tally.closed
    findings = SampleFigures(analysis, run, samples, confidence)
    outputs = [findings.output(column) for column in range(len(analysis.outputs))]
    simulation = Simulation(
        first_order=analysis,
        samples=samples,
        seed=seed,
        confidence=confidence,
        stations=stations,
        unclosed=samples - run.tally.closed,
        unclosed_share=findings.intervals.share(samples - run.tally.closed, samples),
        passed=findings.intervals.share(passed, samples),
        inspections=[findings.inspection(gauge, verdict) for gauge, verdict in enumerate(analysis.verdicts)],
        tool=findings.tool(),
        outputs={output.name: output for output in outputs},
    )
    for message in simulation.warnings:
        warn(message)
    return simulation


def _kind_of_run(device: str) -> type[Run]:
    if device not in _DEVICES:
        raise unknown_name("device", device, _DEVICES)
    if device == "cpu":
        return Run
    from tolgen.studies.simulation.on_gpu import GpuRun, require_gpu

    require_gpu()
    return GpuRun

"""`simulate` on a GPU. Without one, the fixture `cupy` runs the same CUDA source on the processor."""

import sys
import types

import numpy as np
import pytest

import tolgen as tg
from tests.support.emulated_gpu import compiled_by_nvrtc, has_gpu
from tests.support.machines import example
from tests.support.targets import check_same_simulation
from tolgen.runtime.gpu import CUDA_DEFINITIONS, GpuProgram
from tolgen.studies.simulation import on_gpu

pytestmark = pytest.mark.filterwarnings("ignore::tolgen.TolgenWarning")
SAMPLES = 200_003 if has_gpu() else 2003


@pytest.fixture
def sources(cupy, monkeypatch):
    """Those that the runs compile."""
    found = []
    monkeypatch.setattr(on_gpu, "GpuProgram", lambda source: found.append(source) or GpuProgram(source))
    return found


@pytest.mark.parametrize("name", ["type1", "trunnion", "delta", "clutch", "piston"])
def test_the_examples_machines_are_those_of_the_processor(name, sources, monkeypatch):
    monkeypatch.setattr(on_gpu, "_LARGEST_LOT", SAMPLES // 3)
    found = check_same_simulation(tg.Case(example(name)), samples=SAMPLES, seed=7, max_poses=6)
    assert len(sources) == 1 and (name != "type1" or (len(found.stations.further) and 0.5 < found.passed.value < 1))


def every_kind_of_part():
    m = tg.Machine("parts")
    X = m.linear("X", 0, 500)
    ways = [{"distribution": each} for each in ("normal", "uniform", "triangular", "screened")]
    ways += [{"distribution": "screened", "cp": 0.2}]
    elements = []
    for number, way in enumerate(ways):
        flat, round_, ball, wave = (
            m.tolerance(f"{each}{number}", 0.02, **way) for each in ("flat", "round", "ball", "wave")
        )
        errors = {"y": tg.Wave(wave, wavelength=400), "x": tg.Backlash(m.tolerance(f"lash{number}", 0.01))}
        features = tg.Plane(flat, "z", (200, 100)), tg.Cylinder(round_, "x", 150), tg.Sphere(ball)
        mounts = (tg.Mount(f"mount{number}{k}", [[tg.Guideway("on", each)]]) for k, each in enumerate(features))
        elements += [tg.Prismatic(X, "x", name=f"X{number}", errors=errors), *mounts]
    lopsided = [{"distribution": each, "skew": 1.3} for each in ("lognormal", "skewed")]
    lopsided += [{"samples": 10 + 0.01 * np.random.default_rng(0).gamma(2, size=12)}]
    lengths = [m.length(f"l{number}", 10, plus_minus=0.025, **way) for number, way in enumerate(ways + lopsided)]
    m.tool(*elements, tg.Translate(x=40, z=sum(lengths)))
    return m


def test_every_distribution_in_every_shape_of_zone(sources):
    case = tg.Case(every_kind_of_part())
    kinds = {(zone.shape.name, case.model.scatter(zone).distribution) for zone in case.model.zones}
    assert {
        (x, y) for x in ("plane", "cylinder", "sphere", "wave") for y in ("uniform", "triangular", "screened")
    } < kinds
    assert {"lognormal", "skewed", "measured", "either side"} < {distribution for _, distribution in kinds}
    check_same_simulation(case, samples=SAMPLES, max_poses=2)
    assert ".entry inspect" in compiled_by_nvrtc(CUDA_DEFINITIONS + sources[0])


def test_machines_that_do_not_close_count_against_the_yield(sources):
    m = tg.Machine("ladder")
    X, height = m.linear("X", 100, 499.8), m.unknown("height", 400)
    m.close(X**2 + height**2 - m.length("ladder", 500, plus_minus=0.3) ** 2)
    m.output("top", height)
    m.require("top", limits=(6, None))
    found = check_same_simulation(tg.Case(m), samples=SAMPLES, max_poses=3)
    assert found.unclosed / SAMPLES == pytest.approx(0.0228, abs=0.012)  # two sigma too short
    assert ".entry inspect" in compiled_by_nvrtc(CUDA_DEFINITIONS + sources[0])


def test_the_command_and_what_it_says_without_a_gpu(run, cupy, monkeypatch):
    run("new", "stackup")
    command = ("simulate", "machine.py", "--samples", 1000, "--json")
    assert run(*command, "--device", "cuda").json["yield"] == run(*command).json["yield"]

    def no_device():
        raise RuntimeError("cudaErrorNoDevice")

    monkeypatch.setitem(
        sys.modules,
        "cupy",
        types.SimpleNamespace(cuda=types.SimpleNamespace(runtime=types.SimpleNamespace(getDeviceCount=no_device))),
    )
    outcome = run(*command, "--device", "cuda")
    assert outcome.status == 2 and "needs an NVIDIA GPU and its driver" in outcome.err
    monkeypatch.setitem(sys.modules, "cupy", None)
    assert "needs CuPy" in run(*command, "--device", "cuda").err
    with pytest.raises(tg.InputError, match="unknown device 'cude'; did you mean 'cuda'"):
        tg.simulate(example("stackup"), device="cude")

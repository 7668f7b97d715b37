"""Kernels on arrays of a GPU. Without one, the fixture `cupy` runs the same CUDA source on the processor."""

import sys

import numpy as np
import pytest

import tolgen as tg
from tests.support.emulated_gpu import DeviceArray, compiled_by_nvrtc, has_gpu
from tests.support.machines import example, random_poses
from tests.support.targets import check_agreement, on_gpu
from tolgen.resources import EXAMPLES
from tolgen.runtime.configurations import Varied
from tolgen.runtime.gpu import CUDA_DEFINITIONS
from tolgen.runtime.gpu_kernels import gpu_source

needs_gpu = pytest.mark.skipif(not has_gpu(), reason="needs CuPy and an NVIDIA GPU")


@pytest.mark.parametrize("name", sorted(path.stem for path in EXAMPLES.glob("*.py")))
def test_every_example_agrees_with_numba(name, cupy):
    case = tg.Case(example(name))
    # Each function is a compilation, and the C target's test has the same text for them all.
    names = None if has_gpu() or name in ("mill", "delta", "stackup") else ["std", "exact"]
    check_agreement(case, on_gpu(case.module, cupy), names)


@pytest.mark.parametrize("name", ["vmc", "delta", "clutch"])
def test_nvidias_compiler_takes_the_source(name):
    machine = tg.kernels(example(name)).KERNELS.machine
    for kernel, varied in (
        ("std_by_dimensions", Varied((), ())),
        ("std", Varied((0,), (1,))),
        ("exact", Varied((), ())),
    ):
        assert ".entry evaluate" in compiled_by_nvrtc(CUDA_DEFINITIONS + gpu_source(machine, kernel, varied)[0])
    with pytest.raises(AssertionError, match="is undefined"):
        compiled_by_nvrtc(gpu_source(machine, "std", Varied((), ()))[0])


@pytest.mark.parametrize("name", ["vmc", "delta"])
def test_any_argument_may_be_on_the_gpu_and_have_rows(name, cupy):
    case, random = tg.Case(example(name)), np.random.default_rng(0)
    module, q, first = case.module, random_poses(case.machine, 700), case.module.DIMENSIONS[0]
    T, values = case.t * random.uniform(0.5, 2, (700, len(case.t))), case.parameters[0] * random.uniform(0.999, 1, 700)
    for arguments in [(q, T, {first: values}), (q[0], T, None), (q, case.t, None), (q[0], case.t, None)]:
        expected = module.sigma(*arguments)
        for moved in range(3 if arguments[2] else 2):
            given = list(arguments)
            given[moved] = cupy.asarray(given[moved]) if moved < 2 else {first: cupy.asarray(values)}
            found = module.sigma(*given)
            assert isinstance(found, cupy.ndarray) and found.get() == pytest.approx(expected, rel=1e-12)
    out = cupy.empty((700, len(module.OUTPUTS)))
    assert module.std(q, case.t, out=out) is out and out.get() == pytest.approx(module.std(q, case.t), rel=1e-12)
    assert np.array_equal(module.deviation_std(cupy.asarray(T)).get(), module.deviation_std(T))
    assert module.std(cupy.asarray(q[:0]), case.t).shape == (0, len(module.OUTPUTS))
    assert module.std(cupy.asarray(q.astype(np.float32)), case.t).dtype == float

    T[611, 0] = -1
    with pytest.raises(ValueError, match="in row 611, tolerance"):
        module.sigma(q, cupy.asarray(T))
    with pytest.raises(TypeError, match="out must be a CuPy array"):
        module.sigma(cupy.asarray(q), case.t, out=np.empty(700))
    with pytest.raises(ValueError, match="q must have shape"):
        module.sigma(cupy.asarray(q[:, :2]), case.t)


def test_a_module_that_stands_alone_runs_there_too(cupy, tmp_path):
    case = tg.Case(example("delta_centroid"))
    check_agreement(case, on_gpu(tg.build(case.machine, tmp_path).module, cupy), ["sigma", "exact"])


def test_without_cupy_the_message_says_so(monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    with pytest.raises(ImportError, match="arrays on a GPU need CuPy"):
        tg.kernels(example("type1")).nominal(DeviceArray(np.zeros((1, 5))))


@needs_gpu
def test_many_poses_views_and_another_stream(cupy):
    case = tg.Case(example("arm"))
    q, module = random_poses(case.machine, 2_000_003), case.module
    with cupy.cuda.Stream(non_blocking=True):
        found = module.sigma(cupy.asfortranarray(cupy.asarray(q))[::-1], case.t).get()[::-1]
    np.testing.assert_allclose(found, module.sigma(q, case.t), rtol=1e-12)
    both = cupy.zeros((len(q), 2))
    module.sigma(q, case.t, out=both[:, 1])
    assert not both[:, 0].any() and np.array_equal(both[:, 1].get(), found)


@needs_gpu
def test_another_librarys_array_is_waited_for(cupy):
    torch, case = pytest.importorskip("torch"), tg.Case(example("type1"))
    q = random_poses(case.machine, 1000)
    source, late = torch.tensor(q, device="cuda"), torch.zeros(q.shape, dtype=torch.float64, device="cuda")
    case.module.sigma(source, case.t)  # so that compiling does not do the waiting
    torch.cuda.synchronize()
    with torch.cuda.stream(torch.cuda.Stream()):
        torch.cuda._sleep(10**9)
        found = case.module.sigma(late.copy_(source), case.t)
    np.testing.assert_allclose(found.get(), case.module.sigma(q, case.t), rtol=1e-12)

"""The random models, whose features combine in ways that no example has, give the same numbers on every target."""

import numpy as np
import pytest

import tolgen as tg
from tests.support.marks import slow
from tests.support.targets import check_agreement, check_same_simulation, functions_of, in_c, on_gpu
from tests.verdicts.machines import Subject
from tests.verdicts.seeds import draw_recipe
from tests.verdicts.test_random_models import FURTHER_SHOP_SEEDS, SHOP_SEEDS

STEP = 1e-5
pytestmark = pytest.mark.filterwarnings("ignore::tolgen.TolgenWarning")


def has_slopes(seed):
    """The distance between the errors at two poses is zero only to rounding, which then decides its first order."""
    recipe = draw_recipe(seed)
    return not (recipe["visits"] and recipe["form"] == "radial")


SEEDS = [*range(36), *filter(has_slopes, SHOP_SEEDS), *map(slow, filter(has_slopes, FURTHER_SHOP_SEEDS))]


def with_tables(call, module):
    """C takes the tables of fits and features with the dimensions, and Python has to work them out."""
    return lambda name, q, p, *others: call(name, q, module.parameters(p), *others)


@pytest.mark.parametrize("seed", SEEDS)
def test_c_and_the_gpu_agree_with_numba(seed, cupy, tmp_path):
    subject = Subject(draw_recipe(seed))
    case = tg.Case(subject.machine, **subject.options)
    # Some outputs bend within the tool's error of a few µm, which magnifies the rounding of its position 100,000 times.
    names = [x for x in functions_of(case.module) if not (case.model.has_tables and x.endswith("_by_dimensions"))]
    check_agreement(case, with_tables(in_c(case.machine, tmp_path), case.module), names, least_scale=1.0)
    check_agreement(case, on_gpu(case.module, cupy), ["centre", "std_by_dimensions"], least_scale=1.0)

    analysis = tg.analyze(case)
    name, output = max(analysis.outputs.items(), key=lambda each: each[1].sigma)
    limit = tg.requirements(name, sigma=0.6 * output.sigma or 1.0)  # which many machines fail
    check_same_simulation(case.replace(requirements=limit), samples=1500, max_poses=4)


@pytest.mark.parametrize("seed", SEEDS)
def test_derivatives_by_the_dimensions_match_differences(seed):
    subject = Subject(draw_recipe(seed))
    case = tg.Case(subject.machine, **subject.options)
    module, count = case.module, len(case.module.DIMENSIONS)
    q = np.random.default_rng(seed).uniform(*case.travel.T, (9, len(case.travel)))
    found, values = module.std_by_dimensions(q, case.t, case.parameters), module.std(q, case.t, case.parameters)
    for column, step in enumerate(STEP * np.eye(len(case.parameters))[:count]):
        above, below = (module.std(q, case.t, case.parameters + each) for each in (step, -step))
        np.testing.assert_allclose(found[..., column], (above - below) / (2 * STEP), 1e-5, 2e-6 * values.max())

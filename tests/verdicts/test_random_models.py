import pytest

from tests.verdicts.checks import check_seed

SEEDS = range(36)


@pytest.mark.parametrize("seed", SEEDS)
def test_verdicts_agree_with_brute_force(seed):
    assert check_seed(seed).faults == []

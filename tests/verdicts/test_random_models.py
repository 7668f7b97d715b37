import pytest

from tests.verdicts import checks
from tests.verdicts.machines import Subject
from tests.verdicts.parts import error_terms
from tests.verdicts.recipes import OUTPUT_KINDS, TOOL_KINDS, VARIATIONS, draw_recipe

SEEDS = range(36)


@pytest.mark.parametrize("seed", SEEDS)
def test_verdicts_agree_with_brute_force(seed):
    assert checks.check_seed(seed).faults == []


def test_these_seeds_reach_every_feature():
    seen = set()
    for recipe in map(draw_recipe, SEEDS):
        seen |= {key for key, entry in recipe.items() if entry}
        seen |= {term["kind"] for term in error_terms(recipe).values()}
        seen |= {recipe["requirement"]["kind"].removesuffix(".rss"), *recipe["variations"]}
    features = {"loop", "work_zero", "loads", "compensated", "region", "poses", "measured", "floats", "all_studies"}
    terms = {"offset", "slope", "wave", "play", "backlash", "known", "curve", "drift"}
    kinds = {kind.removesuffix(".rss") for kind in OUTPUT_KINDS + TOOL_KINDS}
    assert (features | terms | kinds | set(VARIATIONS)) - seen == set()


def is_plain_sigma(recipe):
    further = recipe["variations"] or recipe["all_studies"] or recipe["lengths"] or checks.has_enveloped_wave(recipe)
    return recipe["requirement"]["kind"] == "sigma" and not recipe["output"] and not further


@pytest.mark.parametrize(("factor", "faults"), [(0.95, {"false met", "exceeded bound"}), (1.1, {"false not met"})])
def test_figures_that_are_a_little_off_are_caught(monkeypatch, factor, faults):
    class Misread(Subject):
        def __init__(self, recipe):
            super().__init__(recipe)
            self.options["tolerances"] = {name: factor * each["width"] for name, each in recipe["tolerances"].items()}

    monkeypatch.setattr(checks, "Subject", Misread)
    seed = next(seed for seed in range(10_000) if is_plain_sigma(draw_recipe(seed)))
    assert {fault for fault, _ in checks.check_seed(seed).faults} == faults

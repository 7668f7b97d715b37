import itertools

import pytest

from tests.support.marks import slow
from tests.verdicts import checks
from tests.verdicts.machines import Subject
from tests.verdicts.parts import error_terms
from tests.verdicts.recipes import FIRST_ASSEMBLY_SEED, FIRST_SHOP_SEED, OUTPUT_KINDS, TOOL_KINDS, VARIATIONS
from tests.verdicts.seeds import draw_recipe

SHOP_SEEDS = [FIRST_SHOP_SEED + k for k in (0, 4, 7, 14, 20, 28, 31, 37, 42)]
FURTHER_SHOP_SEEDS = [FIRST_SHOP_SEED + k for k in range(48) if FIRST_SHOP_SEED + k not in SHOP_SEEDS]
ONE_SIDED_BUT_FOR_ROUNDING = FIRST_SHOP_SEED + 183
SEEDS = [*range(36), *SHOP_SEEDS, *map(slow, FURTHER_SHOP_SEEDS), slow(ONE_SIDED_BUT_FOR_ROUNDING)]

ASSEMBLY_SEEDS = [FIRST_ASSEMBLY_SEED + k for k in (10, 12, 14, 28, 30, 31, 48, 57, 58, 59)]
FURTHER_ASSEMBLY_SEEDS = [FIRST_ASSEMBLY_SEED + k for k in range(36) if FIRST_ASSEMBLY_SEED + k not in ASSEMBLY_SEEDS]
SEEDS += [*ASSEMBLY_SEEDS, *map(slow, FURTHER_ASSEMBLY_SEEDS)]


@pytest.mark.parametrize("seed", SEEDS)
def test_verdicts_agree_with_brute_force(seed):
    assert checks.check_seed(seed).faults == []


def test_these_seeds_reach_every_feature():
    seen = set()
    for recipe in map(draw_recipe, range(36)):
        seen |= {key for key, entry in recipe.items() if entry}
        seen |= {term["kind"] for term in error_terms(recipe).values()}
        seen |= {recipe["requirement"]["kind"].removesuffix(".rss"), *recipe["variations"]}
    features = {"loop", "work_zero", "loads", "compensated", "region", "poses", "measured", "floats", "all_studies"}
    terms = {"offset", "slope", "wave", "play", "backlash", "known", "curve", "drift"}
    kinds = {kind.removesuffix(".rss") for kind in OUTPUT_KINDS + TOOL_KINDS}
    assert (features | terms | kinds | set(VARIATIONS)) - seen == set()


def test_the_seeds_of_the_shop_combine_its_features_with_the_others():
    pairs = set()
    for recipe in map(draw_recipe, SHOP_SEEDS):
        features = {key for key, entry in recipe.items() if entry} | {*recipe["fits"], recipe["requirement"]["kind"]}
        features |= {term["kind"] for term in error_terms(recipe).values()}
        features |= {"mass" if mass["joint"] else "payload" for mass in recipe["masses"]}
        pairs |= set(itertools.product(features, features))
    wanted = {
        "visits": ("wave", "backlash", "play", "work_zero", "loop", "calibration", "probing", "masses"),
        "cuts": ("limits", "limits.rss", "ppm", "work_zero", "calibration", "probing", "masses", "all_studies"),
        "calibration": ("loop", "masses"),
        "work_zero": ("probing", "mass", "payload"),
    }
    assert {(feature, other) for feature, others in wanted.items() for other in others} - pairs == set()


@pytest.mark.parametrize(("left_out", "seed"), [({"fits": {}}, 16), ({"fits": {}}, 42), ({"masses": []}, 21)])
def test_a_correction_or_a_mass_that_is_left_out_is_caught(monkeypatch, left_out, seed):
    monkeypatch.setattr(checks, "Subject", lambda recipe, *variations: Subject(recipe | left_out, *variations))
    assert {"false met", "false not met"} & {fault for fault, _ in checks.check_seed(FIRST_SHOP_SEED + seed).faults}


def test_the_seeds_of_assemblies_reach_their_features():
    seen = set()
    for recipe in map(draw_recipe, ASSEMBLY_SEEDS):
        seen |= {key for key, entry in recipe.items() if entry} | {recipe["family"]}
        seen |= {each[key] for each in recipe["mates"].values() for key in ("style", "rests")}
        seen |= {adjuster["style"] for adjuster in recipe["adjusters"].values()}
        for feature in recipe["features"].values():
            seen |= {*feature, feature.get("material"), *feature.get("callouts", {}).values()}
            seen |= {"datum shift" for _, material in feature.get("datums", ()) if material}
    callouts = {"position", "profile", "orientation", "maximum", "least", "projected", "datum shift"}
    mates = {"planes", "slot", "pattern", "coupling", "bearings", "centred", "anywhere", "pushed", "margin"}
    fitting = {"shims", "notches", "pack", "correlations", "matches", "sheet"}
    assert (callouts | mates | fitting | {"machine", "variations", "all_studies"}) - seen == set()


@pytest.mark.parametrize(("left_out", "seed"), [({"correlations": []}, 19), ({"matches": []}, 40), ({"sheet": {}}, 29)])
def test_a_tie_between_lengths_that_is_left_out_is_caught(monkeypatch, left_out, seed):
    monkeypatch.setattr(checks, "Subject", lambda recipe, *variations: Subject(recipe | left_out, *variations))
    faults = checks.check_seed(FIRST_ASSEMBLY_SEED + seed).faults
    assert {"false met", "false not met"} & {fault for fault, _ in faults}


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

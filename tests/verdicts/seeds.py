"""Which kind of model each seed draws. A new kind gets new seeds, so that the models of the others stay as they are."""

from tests.verdicts.assembly_recipes import DrawAssembled
from tests.verdicts.recipes import FIRST_ASSEMBLY_SEED, FIRST_SHOP_SEED, Draw, DrawInShop


def draw_recipe(seed):
    draw = Draw if seed < FIRST_SHOP_SEED else DrawInShop if seed < FIRST_ASSEMBLY_SEED else DrawAssembled
    return draw(seed).recipe

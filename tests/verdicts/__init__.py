"""Verdicts on seeded random models, judged by brute force. `python -m tests.verdicts FIRST COUNT` runs any number.

    seeds       chooses what draws the model of a seed
    recipes     draws a model as plain data; `assembly_recipes` and `mate_recipes` add mated parts, shims and ties
    machines    reads a recipe into tolgen, and `assembly_machines` its parts and mates
    parts       reads its zones and distributions into numpy, and `zones` those of its callouts and plays
    geometry    reads its chain, corrections and outputs into numpy; tests/support/metrology.py fits its features
    mates       puts its parts together, and `clearances` places them among their pins
    fitting     picks its shims, and sorts or correlates its lengths
    witnesses   searches and samples that model for what a requirement reaches
    checks      sets limits just inside and just outside that, and compares tolgen's verdicts

Those from `parts` to `witnesses` follow the manual and import nothing of tolgen. A new feature is drawn in `recipes`,
and read in `machines` and in `parts` or `geometry`.
"""

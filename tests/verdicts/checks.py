"""Sets a recipe's limits just inside and just outside what brute force reaches, and compares tolgen's verdicts."""

import collections
import dataclasses
import math
import time
import types
import warnings

import tolgen as tg
from tests.verdicts.machines import Subject
from tests.verdicts.parts import error_terms
from tests.verdicts.recipes import LIMIT_KINDS, WORST_CASE_KINDS
from tests.verdicts.seeds import draw_recipe
from tests.verdicts.witnesses import OUTWARD, find_reach
from tolgen.studies.analysis.verdicts import verdicts_of

# Shares of the room. First order may be off by 1 %.
INSIDE = 0.02
OUTSIDE_WORST_CASE, OUTSIDE_SAMPLED = 0.03, 0.06
ALIKE_WORST_CASE, ALIKE_SAMPLED = 0.01, 0.05
ROUNDING = 1e-6
SECOND_ORDER = 1e-5  # in millimetres, which a callout leaves out by its definition, and true rotations do not

SIMULATED_MACHINES = 20_000
YIELD_THAT_OVERRULES = 0.9973  # below it, `simulate` fails a worst case whatever `analyze` says
ALIKE_COSTS = 1e-3
FAULTS = ("false met", "exceeded bound", "false not met", "varies", "studies disagree", "exception")


@dataclasses.dataclass
class Outcome:
    """The `faults` are pairs of one of FAULTS and its figures. `counts` has the assurances and the further checks."""

    faults: list = dataclasses.field(default_factory=list)
    counts: collections.Counter = dataclasses.field(default_factory=collections.Counter)
    brute_force_seconds: float = 0.0


def check_seed(seed):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", tg.TolgenWarning)
        return _Check(draw_recipe(seed)).run()


def has_enveloped_wave(recipe):
    """Whether tolgen's figure is only an upper bound, as a wave fits more than twice into its travel."""
    spans = {joint: ends["high"] - ends["low"] for joint, ends in recipe["joints"].items()}
    waves = [(site, term) for (site, _, _), term in error_terms(recipe).items() if term["kind"] == "wave"]
    fixed_visit = any(how == "to" for moves in recipe["visits"].values() for how, _ in moves.values())
    against_fixed_pose = (recipe["work_zero"] or recipe["fits"] or fixed_visit) and not recipe["cuts"]
    return bool(against_fixed_pose) and any(spans[site] > 2 * wave["wavelength"] for site, wave in waves)


def is_on_the_safe_side(recipe):
    """Whether the manual says that tolgen counts more than there is: of a datum shift, a step or a pack of shims."""
    styles = {adjuster["style"] for adjuster in recipe["adjusters"].values()}
    shifts = any(material for feature in recipe["features"].values() for _, material in feature.get("datums", ()))
    in_worst_case = recipe["requirement"]["kind"] in WORST_CASE_KINDS and (shifts or styles - {"screw"})
    return bool(in_worst_case) or "pack" in styles


def _reached(verdict):
    """The figures that a verdict follows, and where."""
    if verdict.exact is None:
        return {"low": verdict.low, "high": verdict.high}, [verdict.worst.pose]
    exact = verdict.exact
    return {"low": exact.low, "high": exact.high}, [exact.low_pose, exact.high_pose]


def _shown(figures):
    return ", ".join(f"{name} {value:.9g}" for name, value in figures.items() if value is not None)


class _Check:
    def __init__(self, recipe):
        self.recipe, self.requirement, self.outcome = recipe, recipe["requirement"], Outcome()
        self.kind, self.sides = self.requirement["kind"], self.requirement.get("sides", ["high"])
        self.worst_case = self.kind in WORST_CASE_KINDS
        self.subject = Subject(recipe)
        self.reach = self.brute_force()

    def run(self):
        outside = self.analyze(self.outside())
        if not outside.met and not self.reach.jams:
            # Brute force may have missed a peak. A pose that tolgen names counts only for what brute force finds there.
            poses = [pose for verdict in outside.verdicts for pose in _reached(verdict)[1]]
            self.reach = self.brute_force(also=poses)
            outside = self.analyze(self.outside())
        if self.reach.jams and outside.met:
            self.fault("false met", "parts do not assemble", self.outside(), outside)
        elif not (
            outside.met or self.reach.jams or has_enveloped_wave(self.recipe) or is_on_the_safe_side(self.recipe)
        ):
            self.fault("false not met", "outside", self.outside(), outside)
        self.check_bound(outside)
        trials = [(self.outside(), outside)]
        if limit := self.inside():
            trials.append((limit, self.judge(limit)))
            if trials[-1][1].met:
                self.fault("false met", "inside", *trials[-1])
        if self.recipe["variations"]:
            self.check_variations(trials)
        if self.recipe["all_studies"]:
            for limit, analysis in trials:
                self.check_studies(limit, analysis)
            if outside.met and self.has_free_tolerance():
                self.check_design(self.outside())
        return self.outcome

    def brute_force(self, **options):
        start = time.process_time()
        reach = find_reach(self.recipe, **options)
        self.outcome.brute_force_seconds += time.process_time() - start
        return reach

    def analyze(self, limit):
        return self.counted(tg.analyze(self.subject.case(limit)))

    def judge(self, limit, subject=None):
        """The verdicts of `analyze` without its other figures, which take most of its time."""
        verdicts = verdicts_of(case := (subject or self.subject).case(limit))
        return self.counted(types.SimpleNamespace(case=case, verdicts=verdicts, met=all(x.met for x in verdicts)))

    def counted(self, analysis):
        self.outcome.counts.update(verdict.assurance for verdict in analysis.verdicts)
        return analysis

    def fault(self, fault, what, limit, analysis=None):
        sides = {name: self.reach.sides[name] for name in self.sides}
        truth = "; ".join(
            f"{name} {OUTWARD[name] * side.witness:.9g} to {OUTWARD[name] * side.ceiling:.9g}, room {side.room:.3g}, "
            f"at {[round(place, 4) for place in side.pose]}"
            for name, side in sides.items()
        )
        verdicts = analysis.verdicts if analysis else ()
        said = "; ".join(f"{verdict.assurance} {_shown(_reached(verdict)[0])}" for verdict in verdicts)
        text = f"{self.kind} of {self.recipe.get('form', 'tool')}, {what} | limit {_shown(limit)} | brute force {truth}"
        self.outcome.faults.append((fault, f"{text} | tolgen {said}" if said else text))

    def limits(self, margin):
        """Limits at that share of the room beyond the truth. A lopsided requirement has one more, far away."""
        sides = self.reach.sides
        margins = dict.fromkeys(self.sides, margin)
        if "other_side_in_rooms" in self.requirement:
            margins = dict.fromkeys(OUTWARD, self.requirement["other_side_in_rooms"]) | margins
        return {name: OUTWARD[name] * (sides[name].ceiling + margins[name] * sides[name].room) for name in margins}

    def outside(self):
        margin = OUTSIDE_WORST_CASE if self.worst_case else OUTSIDE_SAMPLED
        if self.kind != "ppm":
            return self.limits(margin)
        rejects = self.requirement["tail"] if self.reach.jams else self.reach.rejects(**self.limits(0))[1]
        return self.limits(margin) | {"rejects": rejects}

    def inside(self):
        """Limits that brute force breaks, on one side only unless they are for a reject rate. There may be none."""
        if self.reach.jams:
            return None
        if self.kind == "ppm":
            limit = self.limits(-INSIDE) | {"rejects": self.reach.rejects(**self.limits(0))[0]}
        else:
            name = self.sides[self.recipe["seed"] % len(self.sides)]
            side = self.reach.sides[name]
            limit = self.outside() | {name: OUTWARD[name] * (side.witness - INSIDE * side.room)}
        # What hardly scatters leaves no room for a valid limit inside it.
        low = limit.get("low", -math.inf if self.kind in LIMIT_KINDS else 0)
        return limit if low < limit.get("high", math.inf) and limit.get("rejects", 1) > 0 else None

    def check_bound(self, analysis):
        """Where first order is proven and stands alone, brute force passes its bound by the remainder at most."""
        verdicts = analysis.verdicts
        if not all(v.proof.proven and v.remainder is not None and v.rejects is None for v in verdicts):
            return
        self.outcome.counts["bounds checked"] += 1
        for name in self.sides:
            # Against limits no bound is stated, so the figure on each side is held to be one.
            stated = [
                OUTWARD[name] * _reached(v)[0][name] if v.proof.bound is None else v.proof.bound for v in verdicts
            ]
            bound, side = max(x + v.remainder for x, v in zip(stated, verdicts, strict=True)), self.reach.sides[name]
            if side.witness > bound + ROUNDING * side.room + SECOND_ORDER * bool(self.recipe["cuts"]):
                self.fault("exceeded bound", f"{name} with the remainder {bound:.9g}", self.outside(), analysis)

    def check_variations(self, trials):
        twin = Subject(self.recipe, self.recipe["variations"])
        what = " and ".join(self.recipe["variations"])
        allowance = ALIKE_WORST_CASE if self.worst_case else ALIKE_SAMPLED
        for limit, analysis in trials:
            varied = self.judge(limit, twin)
            if varied.met != analysis.met:
                self.fault("varies", f"{what}: met is {varied.met}", limit, analysis)
            # A rate has no figure for each side, and the parts that jam have none at all.
            for name in () if self.kind == "ppm" or self.reach.jams else self.sides:
                first, second = (max(_reached(v)[0][name] for v in each.verdicts) for each in (analysis, varied))
                if abs(first - second / twin.result_unit) > allowance * self.reach.sides[name].room:
                    self.fault("varies", f"{what}: {name} is {second / twin.result_unit:.9g}", limit, analysis)

    def sweep_of_one_row(self, case, **options):
        name, value = next(iter(self.recipe["dimensions"].items()), None) or self.first_nominal()
        return tg.sweep(case, {name: [value]}, threads=1, **options)

    def first_nominal(self):
        name, length = next(iter(self.recipe["lengths"].items()))
        return f"{name}.nominal", length["nominal"]

    def check_studies(self, limit, analysis):
        """`simulate` and a sweep come to the verdicts of `analyze`."""
        inspections = tg.simulate(analysis.case, samples=SIMULATED_MACHINES, threads=1).inspections
        for verdict, inspection in zip(analysis.verdicts, inspections, strict=True):
            overruled = self.worst_case and verdict.met and inspection.passed.high < YIELD_THAT_OVERRULES
            if not overruled and (inspection.met, inspection.assurance) != (verdict.met, verdict.assurance):
                self.fault("studies disagree", f"simulate: {inspection.met}, {inspection.assurance}", limit, analysis)
        (status,) = self.sweep_of_one_row(analysis.case, analyze=True)["status"]
        if status != ("ok" if analysis.met else "unmet"):
            self.fault("studies disagree", f"sweep: {status}", limit, analysis)

    def has_free_tolerance(self):
        lengths = [length for name, length in self.recipe["lengths"].items() if name not in self.recipe["measured"]]
        return bool(self.recipe["tolerances"]) or not all(length["fixed"] for length in lengths)

    def check_design(self, limit):
        """The designed widths hold under brute force, and `analyze` and a sweep agree with the design."""
        case = self.subject.case(limit)
        try:
            design = tg.design(case)
        except tg.UnmetError:
            # A distance may keep a lower limit only by its scatter, and a design does not rely on that.
            sides = self.brute_force(widths={name: 1e-9 * width for name, width in case.tolerances.items()}).sides
            if any(sides[name].witness > OUTWARD[name] * limit[name] for name in sides if name in limit):
                return
            raise
        analysis = tg.analyze(design.designed)
        assurances = [each.assurance for each in design.requirements]
        if not analysis.met or assurances != [verdict.assurance for verdict in analysis.verdicts]:
            self.fault("studies disagree", f"design: {assurances}, but analyze: {analysis.met}", limit, analysis)
        (cost,) = self.sweep_of_one_row(case)["cost"]
        if not abs(cost - design.cost) <= ALIKE_COSTS * design.cost:
            self.fault("studies disagree", f"design costs {design.cost:.7g}, and its sweep {cost:.7g}", limit)

        self.reach = self.brute_force(widths=dict(design.tolerances))
        self.outcome.counts["designs checked"] += 1
        sides = {name: side for name, side in self.reach.sides.items() if name in limit}
        eased = {name: limit[name] + OUTWARD[name] * INSIDE * side.room for name, side in sides.items()}
        if self.kind == "ppm":
            broken = self.reach.rejects(**eased)[0] > limit["rejects"]
        else:
            broken = any(side.witness > OUTWARD[name] * eased[name] for name, side in sides.items())
        if broken or self.reach.jams:
            self.fault("false met", "at the designed widths", limit, analysis)

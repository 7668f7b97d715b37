"""The machine: everything a machine file declares."""

import copy
import dataclasses
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import sympy

from tolgen.display import as_html, view
from tolgen.errors import InputError, unknown_name
from tolgen.model import arguments
from tolgen.model.arguments import AXES, Expression, Value
from tolgen.model.assembling import Assembling
from tolgen.model.declarations import FIELDS
from tolgen.model.elements import Chain
from tolgen.model.model import Model, stands_for
from tolgen.model.quantities import Closure, Constraint, Joint, Unknown, refuse_degrees
from tolgen.model.requirements import DISTANCE, TILT, requirements
from tolgen.units import MACHINE_UNITS

SEATINGS = ("priority", "fit")


class Machine(Assembling):
    """Outputs as functions of joints, dimensions and toleranced parts, and what is required of them.

    `name` names the generated module. Lengths are in `units`, "mm" or "in", and angles in radians. `seating` is how
    guide-ways place a part: "priority" by the papers' rule, "fit" by least squares. `defect_rate` is the share of
    features outside their zones; without it the published constants apply.
    """

    def __init__(
        self, name: str, units: str = "mm", *, seating: str = "priority", defect_rate: float | None = None
    ) -> None:
        if defect_rate is not None and not 1e-9 <= arguments.number(defect_rate, "defect_rate") <= 0.2:
            raise InputError(f"defect_rate is a share from 1e-9 to 0.2 (0.27 % is 0.0027), not {defect_rate:g}")
        super().__init__(
            arguments.valid_name(name, "machine"),
            arguments.choice(units, MACHINE_UNITS, "unit"),
            arguments.choice(seating, SEATINGS, "seating"),
            defect_rate,
        )

    def _repr_html_(self) -> str:
        return as_html(view("machine").as_blocks(self))

    def linear(self, name: str, low: Value, high: Value) -> Expression:
        """The linear joint `name`, which travels from `low` to `high`."""
        return self._joint(name, low, high, angle=False)

    def rotary(self, name: str, low: Value, high: Value) -> Expression:
        """The rotary joint `name`, which travels from `low` to `high` radians."""
        return self._joint(name, low, high, angle=True)

    def _joint(self, name: str, low: Value, high: Value, angle: bool) -> Expression:
        self._refuse_taken(name, "joint")
        low, high = (self._of_dimensions(end, f"the travel of joint {name!r}") for end in (low, high))
        ends = [self.at_defaults(low), self.at_defaults(high)]
        if ends[0] > ends[1]:
            raise InputError(f"the travel of joint {name!r} runs from {ends[0]:g} down to {ends[1]:g}; swap its ends")
        if angle:
            refuse_degrees(name, ends)
            arguments.suspect_degrees(max(ends, key=abs), f"the travel of joint {name!r}", beyond=4.5)
        self.joints[name] = Joint(name, self._symbol(name, "joint"), low, high, angle)
        return self.joints[name].symbol

    def dimension(
        self, name: str, value: float, *, angle: bool = False, price: Value | Callable[[Expression], Value] = 0
    ) -> Expression:
        """The nominal size or `angle` of this `name`. Its `value` may change at run time, with no rebuild.

        It adds its `price` for each unit to a design's cost. That may also be a function, which gives the whole sum.
        """
        self._refuse_taken(name, "dimension")
        symbol, what = self._dimension(name, value, angle).symbol, f"the price of dimension {name!r}"
        is_function = callable(price) and not isinstance(price, sympy.Basic)
        paid = price(symbol) if is_function else arguments.expression(price, what) * symbol
        if not (paid := self._of_dimensions(paid, what)).is_zero:
            self.at_defaults(paid)
            self.prices[name] = paid
        return symbol

    def constrain(self, *conditions: Any) -> None:
        """What the dimensions must keep, such as `a + b <= 1200` or `sympy.Eq(a, 2 * b)`. These `conditions` take a
        length at its nominal. They hold for a design's free dimensions, and for the rows of a sweep."""
        for given in conditions:
            if isinstance(given, bool | sympy.logic.boolalg.BooleanAtom):
                raise InputError(
                    f"this constraint is always {bool(given)}: it has no dimension in it, or == stands for sympy.Eq"
                )
            for each in sympy.And.make_args(given) if isinstance(given, sympy.Basic) else [given]:
                if (sign := getattr(each, "rel_op", None)) not in ("<", "<=", ">", ">=", "=="):
                    raise InputError(f"constrain takes conditions on dimensions, such as a + b <= 1200, not {each}")
                left, right = (self._of_dimensions(side, "a constraint") for side in each.args)
                words = (
                    sympy.sstr(side.evalf(10) if side.is_Float else side, full_prec=False) for side in (left, right)
                )
                text = {"<": " ≤ ", ">": " ≥ ", "=": " = "}[sign[0]].join(words)
                ordered = (right, left) if ">" in sign else (left, right)
                self.constraints.append(Constraint(*ordered, text, is_equation=sign == "=="))

    def unknown(self, name: str, guess: Value, *, angle: bool = False) -> Expression:
        """The length or `angle` of this `name`, which is solved from the closure equations.

        `guess` may depend on joints, and picks the assembly branch.
        """
        self._refuse_taken(name, "unknown")
        what = f"the guess of {name!r}"
        guess = self.nominal_of(self._own_symbols(arguments.expression(guess, what), what, ("joint", "dimension")))
        if angle:
            arguments.suspect_degrees(guess, f"the guess of {name!r}")
        self.unknowns[name] = Unknown(name, self._symbol(name, "unknown"), guess, angle, arguments.caller())
        return self.unknowns[name].symbol

    def close(self, *residuals: Value, name: str | None = None) -> None:
        """Closure equations, one for each unknown, which messages call by `name`.

        The `residuals` are expressions that are zero, `sympy.Eq`, or vectors of them.
        """
        flat = [each for residual in residuals for each in _entries(residual)]
        if not flat:
            raise InputError("close needs an expression that is zero when the loop is closed")
        for index, residual in enumerate(flat):
            label = name if name and len(flat) == 1 else f"{name}[{index}]" if name else f"{len(self.closures) + 1}"
            checked = self._own_symbols(arguments.expression(residual, "a closure equation"), "a closure equation")
            self.closures.append(Closure(label, checked, arguments.caller()))

    def home(self, pose: Mapping[str, float] | None = None, /, **joints: float) -> None:
        """Where the guesses hold, as a mapping `pose` or by `joints`.

        A joint left out is at zero, or at mid-travel if it does not pass zero.
        """
        for name, value in {**(pose or {}), **joints}.items():
            if name not in self.joints:
                raise unknown_name("joint", name, self.joints)
            self.home_pose[name] = arguments.number(value, f"the home of joint {name!r}")
            if self.joints[name].angle:
                arguments.suspect_degrees(value, f"the home of joint {name!r}")

    def restrict(self, *conditions: Any) -> None:
        """Narrow the workspace to where the `conditions` hold: inequalities such as `X**2 + Y**2 <= 500**2`."""
        if not self.joints:
            raise InputError("restrict narrows the joints' travel, and no joint has been declared")
        for condition in (each for given in conditions for each in sympy.And.make_args(given)):
            if getattr(condition, "rel_op", None) not in ("<", "<=", ">", ">="):
                raise InputError(
                    f"restrict takes inequalities in the joints, such as X**2 + Y**2 <= 100, not {condition}"
                )
            what = "a condition of the workspace"
            self.region.append(
                self._own_symbols(condition.lts - condition.gts, what, ("joint", "dimension", "chain end"))
            )

    def chain(self, *elements: Any, name: str | None = None) -> Chain:
        """The `elements` in a row, under a `name`. An element that is used twice is the same made part."""
        return self._add_chain(arguments.valid_name(name or f"chain{len(self.chains) + 1}", "chain"), elements)

    def tool(self, *elements: Any, orientation: bool = False) -> Chain:
        """The `elements` from the workpiece to the tool: outputs x, y, z, and with `orientation` also rx, ry, rz."""
        if self.tool_chain is not None:
            raise InputError("a machine has one tool; use m.chain(...) and m.output(...) for further points")
        self.tool_chain = chain = self._add_chain("tool", elements)
        for axis, coordinate in zip(AXES, chain.position, strict=True):
            self.output(axis, coordinate)
        for axis, turn in zip(AXES, chain.turn_error, strict=True) if orientation else ():
            self.output(f"r{axis}", turn, angle=True)
        return chain

    def require(
        self,
        output: str | None = None,
        *,
        sigma: Value | None = None,
        worst_case: Value | None = None,
        limits: tuple[Value | None, Value | None] | None = None,
        method: str | None = None,
        sigma_level: float | None = None,
        rss_factor: float | None = None,
        error: Value | None = None,
        ppm: float | None = None,
        cpk: float | None = None,
        distance: Value | None = None,
        tilt: Value | None = None,
    ) -> None:
        """A limit that holds at every pose, on an `output` or else on the tool point. `sigma` limits the scatter.

        `worst_case` is ± about the mean. `limits` (either may be None) contain the worst-case range, or with
        `method="rss"` the mean ± 3 sigma. A `sigma_level` takes the place of the 3, and an `rss_factor` multiplies it;
        either implies that method. `error` limits the known error plus the worst case, or plus 3 sigma by that method.
        So do `distance`, for the tool's whole distance from its place, and `tilt`, for the angle by which its z axis is
        off. In the place of a sigma level, `cpk` is the least capability, and `ppm` the most rejects per million.
        """
        stated = {"sigma": sigma, "worst_case": worst_case, "error": error, "distance": distance, "tilt": tilt}
        margins = {"sigma_level": sigma_level, "rss_factor": rss_factor, "ppm": ppm, "cpk": cpk}
        for made in requirements(output, limits=limits, method=method, **stated, **margins):
            self._add_tool_gauge(made.output)
            what = f"the limit of requirement {made.name!r}"
            advice = "make the difference an output, and require that"
            ends = (made.low, made.high)
            low, high = (end if isinstance(end, float) else self._exact(end, what, advice) for end in ends)
            self.requirements.append(dataclasses.replace(made, low=low, high=high))

    def _add_tool_gauge(self, name: str | None) -> None:
        if name in (DISTANCE, TILT) and name not in self.outputs:
            chain = self._tool(f"a limit on {name}")
            self.output(name, chain.tilt_error if name == TILT else chain.distance_error, angle=name == TILT)

    def copy(self) -> "Machine":
        """A machine that can be added to without changing this one."""
        other = copy.copy(self)
        vars(other).update(
            {name: each.copy() for name, each in vars(self).items() if isinstance(each, dict | list | set)}
        )
        return other

    def extend_tool(self, *elements: Any) -> None:
        """Move the tool point on by further `elements`, such as a cutter's length."""
        if self.tool_chain is None:
            raise InputError(f"machine {self.name!r} has no tool to extend")
        old, self.tool_chain = self.tool_chain, self._add_chain("tool", (self.tool_chain, *elements))
        moved = dict(zip(old.symbols, self.tool_chain.symbols, strict=True))
        for name, output in self.outputs.items():
            self.outputs[name] = dataclasses.replace(output, expression=output.expression.xreplace(moved))
        self.visited |= {symbol: (moved.get(here, here), visit) for symbol, (here, visit) in self.visited.items()}

    def with_measured(self, names: Iterable[str]) -> "Machine":
        """A copy in which the lengths of these `names` have been made.

        Each is then the dimension `NAME.measured`, and does not deviate.
        """
        other, wanted = self.copy(), list(names)
        for name in wanted:
            if name not in self.lengths:
                raise unknown_name("length", name, self.lengths)
        for name, length in self.lengths.items():
            if name in wanted and length.measured is None:
                other._refuse_taken(f"{name}.measured", "dimension")
                value = other._dimension(f"{name}.measured", self.at_defaults(length.nominal), length.angle)
                other.lengths[name] = dataclasses.replace(length, measured=value)
                other.zones.remove(other.length_zones.pop(name))
        return other


def thawed(model: Model) -> Machine:
    """A machine with the model's declarations, which can be added to."""
    machine = Machine(model.name)
    for name in FIELDS:
        blank, value = getattr(machine, name), getattr(model, name)
        setattr(machine, name, type(blank)(value) if isinstance(blank, dict | list | set) else value)
    stands_for(machine, model)
    return machine


def _entries(residual: Any) -> list[Any]:
    if isinstance(residual, sympy.Equality):
        return _entries(residual.lhs - residual.rhs)
    if isinstance(residual, bool):
        raise InputError("== compares at once in Python; write m.close(left - right) or sympy.Eq(left, right)")
    if isinstance(residual, sympy.MatrixBase | Iterable) and not isinstance(residual, str):
        return [each for entry in residual for each in _entries(entry)]
    return [residual]

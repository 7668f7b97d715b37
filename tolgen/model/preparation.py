"""The methods of `Machine` for what is measured and corrected before it works, and for outputs at other poses."""

import importlib
import types
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import sympy

from tolgen.errors import InputError, listed, unknown_name
from tolgen.model import arguments
from tolgen.model.arguments import AXES, Expression, Value
from tolgen.model.callouts import Callout, CalloutSymbol
from tolgen.model.chain_ends import VisitedSymbol, symbols_in
from tolgen.model.corrections import NOISE_IN_SIGMAS, pivot_terms, pivots_of, probed_angles
from tolgen.model.cuts import cut_of, shape_of
from tolgen.model.occasions import WAY_TO_VISITS, ErrorTerm, Fit, Visit
from tolgen.model.poses import Poses
from tolgen.model.quantities import Output
from tolgen.model.sought import ErrorScope, error_terms
from tolgen.model.usage import Usage
from tolgen.model.visits import copies_of_cut, labels_at, moves_after, visits_of
from tolgen.model.workpiece import Machined

_MOST_READINGS = 500


class Preparation(Usage):
    def corrected(
        self,
        errors: str | Sequence[str] = (),
        *,
        poses: int | Sequence[Sequence[Value]] | Poses,
        noise: float = 0.0,
        order: int = 2,
        harmonics: int = 0,
        sag: bool = False,
        gravity: str = "-z",
        name: str = "calibration",
    ) -> None:
        """Each machine will be calibrated, and its control will move the tool point by the errors that are found.

        The tool's position is read in the machine's frame, with the sigma `noise` in each coordinate, at the `poses`:
        rows of the joints' positions, or so many that are then chosen. The `errors` are named as a calibration names
        them, and by default are all that it seeks, for which `order`, `harmonics`, `sag` and `gravity` are as in
        `tg.calibrate`. The noise becomes the tolerance NAME.noise, six sigmas wide, after the correction's `name`.
        """
        self._tool("a planned calibration")
        scope = ErrorScope(order, harmonics, sag, gravity, at_tool=True, only=errors)
        ends = [[self.at_defaults(end) for end in (joint.low, joint.high)] for joint in self.joints.values()]
        defaults = {label: each.default for label, each in self.dimensions.items()}
        terms = error_terms(types.SimpleNamespace(model=self, travel=np.array(ends), dimensions=defaults), scope)
        if isinstance(poses, int | np.integer):
            rows = self._proposed(arguments.whole(poses, "the number of poses", 1, _MOST_READINGS), scope, ends)
        else:
            rows = self._listed(poses.values if isinstance(poses, Poses) else poses)
        self._add_fit(name, terms, rows, noise)

    def probe_pivots(
        self,
        ball: Sequence[Value],
        *,
        noise: float = 0.0,
        angles: Mapping[str, Sequence[Value]] | None = None,
        name: str = "probing",
    ) -> None:
        """The centres of the rotary axes will be found on each machine, by probing a `ball` at this place on the table.

        Each axis in turn goes to five angles over its travel, or to its `angles`, while the others are at home. The
        ball's centre is read with the sigma `noise` in each coordinate, which becomes a tolerance under this `name`.
        """
        self._tool("probing the pivots")
        if not (pivots := pivots_of(self)):
            raise InputError(f"machine {self.name!r} has no rotary axis in an open chain, so no pivot to probe")
        place = [
            self._exact(each, "the ball's place", "use a dimension") for each in arguments.vector(ball, "the ball")
        ]
        if angles is not None and not isinstance(angles, Mapping):
            raise InputError(f"angles= must map joints to lists, as in {{{next(iter(pivots))!r}: [-1, 0, 1]}}")
        stated = {
            joint: [self._position_of(joint, each, "a probed angle") for each in own]
            for joint, own in (angles or {}).items()
        }
        turns = [(joint, each) for joint, own in probed_angles(self, list(pivots), stated).items() for each in own]
        rows = [self.pose_with({joint: angle}) for joint, angle in turns]
        terms = [term for pivot in pivots.values() for term in pivot_terms(*pivot)]
        self._add_fit(name, terms, rows, noise, tuple(place), tuple(joint for joint, _ in turns))

    def output(self, name: str, expression: Value, *, angle: bool = False) -> Expression:
        """Makes an `expression` the output `name`, a length or an `angle`, to analyse and to put requirements on."""
        if arguments.valid_name(name, "output") in self.outputs:
            raise InputError(f"there is already an output named {name!r}")
        what = f"output {name!r}"
        own = self._own_symbols(self._adopt(arguments.expression(expression, what)), what, in_output=True)
        self.outputs[name] = Output(name, own, angle, arguments.caller())
        return self.outputs[name].expression

    def _proposed(self, count: int, scope: ErrorScope, ends: list[list[float]]) -> list[tuple[Expression, ...]]:
        """The poses keep their places within a travel that depends on dimensions."""
        planning = importlib.import_module("tolgen.studies.calibration.planning")  # a study, and so a layer above

        def placed(joint: Any, value: float, low: float, high: float) -> Expression:
            if (joint.low.is_number and joint.high.is_number) or low == high:
                return sympy.Float(value)
            return joint.low + (joint.high - joint.low) * ((value - low) / (high - low))

        joints, poses = self.joints.values(), planning.proposed_poses(self, count, scope).tolist()
        return [tuple(placed(joint, x, *own) for joint, x, own in zip(joints, row, ends, strict=True)) for row in poses]

    def _listed(self, poses: Any) -> list[tuple[Expression, ...]]:
        try:
            rows = [arguments.items(row, len(self.joints), f"a pose of {listed(self.joints)}") for row in poses]
        except TypeError:
            raise InputError(
                f"poses= must be a whole number, or rows of the joints' positions; not {poses!r}"
            ) from None
        arguments.whole(len(rows), "the number of poses", 1, _MOST_READINGS)
        exact = [tuple(self._exact(each, "a measured pose", "use a dimension") for each in row) for row in rows]
        for (name, joint), column in zip(self.joints.items(), zip(*exact, strict=True), strict=True):
            furthest, *ends = (
                max(abs(self.at_defaults(x)) for x in own) for own in (column, [joint.low], [joint.high])
            )
            if joint.angle and furthest > max(ends):
                arguments.suspect_degrees(round(furthest, 1), f"joint {name!r} of a measured pose")
        return exact

    def _position_of(self, joint: str, value: Value, what: str) -> Expression:
        if joint not in self.joints:
            raise unknown_name("joint", joint, self.joints)
        position = self._exact(value, f"joint {joint!r} of {what}", "use a dimension")
        if self.joints[joint].angle:
            arguments.suspect_degrees(position, f"joint {joint!r} of {what}")
        return position

    def _add_fit(
        self, name: str, terms: list[ErrorTerm], poses: list[tuple[Expression, ...]], noise: float, *ball: Any
    ) -> None:
        if arguments.valid_name(name, "planned correction") in (each.name for each in self.fits):
            raise InputError(f"there is already a planned correction named {name!r}; give this one another name=")
        sigma = arguments.not_negative(noise, "the noise")
        chain = self.chains.index(self._tool("a planned correction"))
        fit = Fit(name, tuple(terms), chain, tuple(poses), f"{name}.noise" if sigma else None, *ball)
        if fit.noise:
            label = "the instrument's noise, ±3 sigma"
            tolerance = self.tolerance(fit.noise, NOISE_IN_SIGMAS * sigma, fixed=True, cp=1.0, label=label)
            for reading in (f"{each}.{axis}" for each in fit.labels for axis in AXES):
                self._add_interval(reading, name, tolerance)
        self.fits.append(fit)
        self._add_zone_copies()

    def _adopt(self, expression: Expression) -> Expression:
        """An output's expression, once the machine has taken in its further poses and its callouts."""
        same, new = {}, (x for x in symbols_in(expression) if x not in self.roles and x.is_Dummy)
        for symbol in sorted(new, key=lambda each: each.dummy_index):
            if isinstance(symbol, CalloutSymbol):
                self._add_callout(symbol, symbol.callout)
            elif isinstance(symbol, VisitedSymbol) and symbol.here in self.roles:
                if visit := self._visit(symbol.moves):
                    self.visited[symbol], self.roles[symbol] = (symbol.here, visit), "chain end at another pose"
                    self._add_zone_copies(labels_at(self, visit).items())
                else:
                    same[symbol] = symbol.here
        return expression.xreplace(same) if same else expression

    def _visit(self, steps: Sequence[Mapping[str, Expression]]) -> Visit | None:
        """None if no joint is named."""
        moves: dict[Expression, Expression] = {}
        for step in steps:
            for name, value in step.items():
                if name not in self.joints:
                    raise unknown_name("joint", name, self.joints)
                if self.joints[name].angle:
                    for part in sympy.Add.make_args(value):
                        arguments.suspect_degrees(part, f"the position of joint {name!r}")
            own = {self.joints[name].symbol: self._of_pose(x, f"the position of {name!r}") for name, x in step.items()}
            moves = moves_after(moves, own)
        if moves and self.unknowns and WAY_TO_VISITS not in self.dimensions:
            self._dimension(WAY_TO_VISITS, 1.0, False)
        ordered = tuple((x.symbol, moves[x.symbol]) for x in self.joints.values() if x.symbol in moves)
        known = visits_of(self)
        new = Visit(f"at{len(known) + 1}", ordered) if moves else None
        return next((each for each in known if each.moves == ordered), new)

    def _add_callout(self, symbol: Expression, callout: Callout) -> None:
        self._tool(str(callout))
        if not self.joints:
            raise InputError(f"{callout} needs a machine with joints, to cut it")
        for feature in callout.features:
            if feature not in self.cuts:
                self._add_cut(feature)
        shape_of(callout, self.cuts[callout.feature])
        self.callouts[symbol], self.roles[symbol] = callout, "callout"

    def _add_cut(self, feature: Machined) -> None:
        for each in (*feature.centre, *feature.sizes):
            self._exact(each, f"the place or the size of {feature}", "use a dimension")
        for size, what in feature.positive_sizes.items():
            self._of_dimensions(size, what, positive=True)
        for joint, value in feature.joints.items():
            self._position_of(joint, value, str(feature))
        self.cuts[feature] = cut_of(self, feature, f"cut{len(self.cuts) + 1}")
        self._add_zone_copies(copies_of_cut(self, self.cuts[feature]))

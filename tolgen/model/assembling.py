"""The methods of `Machine` for parts, their mates and adjusters, and for how parts come."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import sympy

from tolgen.errors import InputError
from tolgen.model import arguments
from tolgen.model.arguments import Expression, Value
from tolgen.model.assembly import adjusters, batches, mates
from tolgen.model.assembly.part import Part
from tolgen.model.drawn import DrawnPart, Mate
from tolgen.model.features import COMPONENTS
from tolgen.model.placements import CENTRED, Needed, Written
from tolgen.model.preparation import Preparation
from tolgen.model.supply import Match

_MOST_GROUPS = 50


class Assembling(Preparation):
    def part(self, name: str, *, still: bool | None = None) -> Part:
        """The part `name`, to draw features on. The first stands `still`, and a mate places each other one."""
        if arguments.valid_name(name, "part") in self.parts:
            raise InputError(f"duplicate name {name!r}: there is already a part of that name")
        twist = tuple(self._define(f"{name}.{each}", Written(sympy.S.Zero)) for each in COMPONENTS)
        self.parts[name] = DrawnPart(name, twist, not self.parts if still is None else still, arguments.caller())
        return Part(self, self.parts[name])

    def mate(
        self,
        name: str,
        *pairs: Any,
        rests: str | Sequence[float] = CENTRED,
        load_at: Sequence[Value] | None = None,
        high_points: bool = False,
    ) -> Mate:
        """The mate `name` seats a part on `pairs` of features, in order. Pairs in one list share their place in it.

        Within any clearance, the part `rests` "centred", or "anywhere", or where a load in a direction pushes it. That
        load acts at the middle of the pins, or at `load_at`. A mate with clearance makes the output NAME.margin.
        Faces that are tilted against each other meet by least squares, or else touch at their `high_points`.
        """
        if arguments.valid_name(name, "mate") in self.mates:
            raise InputError(f"duplicate name {name!r}: there is already a mate of that name")
        self.mates[name] = made = mates.mate(self, name, pairs, rests, load_at, bool(high_points))
        if made.margin is not None:
            self.output(f"{name}.margin", made.margin)
        return made

    def adjuster(
        self,
        name: str,
        *,
        sizes: Iterable[float] | None = None,
        travel: Sequence[float] | None = None,
        step: float | None = None,
        pack: int = 1,
        plus_minus: float = 0.0,
        angle: bool = False,
        **options: Any,
    ) -> Expression:
        """The length or `angle` of this `name`, which is set at assembly as `adjust` says.

        It is a shim of one of the `sizes`, or a `pack` of up to so many. Or it has a `travel`, perhaps with a `step`.
        Each shim, or the setting, is off by `plus_minus`, which takes the `options` of `Machine.tolerance`.
        """
        self.adjusters[name] = adjusters.adjuster(self, name, sizes, travel, step, pack, plus_minus, angle, options)
        return self.adjusters[name].expression

    def adjust(
        self,
        adjuster: Any,
        *,
        to: Mapping[str, Value],
        gauge: float | Mapping[str, float] = 0.0,
        at: Mapping[str, Value] | None = None,
    ) -> None:
        """An `adjuster`, or a list of them, is set so as to bring outputs `to` their targets.

        Each is read with the sigma `gauge`, at home or with the joints `at` these positions. The setting that would be
        needed becomes the output NAME.needed.
        """
        self.adjustments.append(made := adjusters.adjustment(self, adjuster, to, gauge, at))
        for name in made.adjusters:
            needed = self._define(f"{name}.needed", Needed(name))
            self.output(f"{name}.needed", needed, angle=self.adjusters[name].angle)

    def correlate(self, first: Any, second: Any, coefficient: float) -> None:
        """The lengths `first` and `second` scatter together, with this correlation `coefficient` from -1 to 1."""
        pair = self._two_lengths(first, second, "correlated", "matched", "measured")
        if not -1 <= arguments.number(coefficient, "a correlation") <= 1:
            raise InputError(f"a correlation lies between -1 and 1, not {coefficient:g}")
        if pair in self.correlations or pair[::-1] in self.correlations:
            raise InputError(f"{pair[0]!r} and {pair[1]!r} are correlated already")
        for name in pair:
            if (shape := self.lengths[name].tolerance.distribution) != "normal":
                raise InputError(
                    f"{name!r} is {shape}, and a coefficient says how only normal lengths go together; give the parts "
                    "themselves to m.measured_parts"
                )
        self.correlations[pair] = float(coefficient)

    def match(self, first: Any, second: Any, *, groups: int, batch: int | None = None) -> None:
        """The lengths `first` and `second` are sorted into `groups` of equal width, and large goes with large.

        Parts outside their zones are discarded. In a `batch` of so many of each, chance leaves more unpaired.
        """
        pair = self._two_lengths(first, second, "matched", "matched", "correlated")
        count = arguments.whole(groups, "the number of groups", 1, _MOST_GROUPS)
        self.matches.append(Match(pair, count, None if batch is None else arguments.whole(batch, "a batch", 1, 10**6)))
        for name in pair:
            self._change_zone(name, ends=(-1.0, 1.0))

    def measured_parts(
        self, values: Mapping[Any, Iterable[float]], *, labels: Sequence[str] | None = None, source: str = ""
    ) -> None:
        """Parts scatter like these. `values` maps lengths, or coordinates such as "cover.holes.1.x", to one for each.

        Values at the same place in their lists are of the same part. `labels` name the parts, and `source` the batch.
        """
        self.batches.append(batches.batch(self, values, labels, source or f"batch {len(self.batches) + 1}"))
        self.measured_widths |= self.of_measured_parts

    def _two_lengths(self, first: Any, second: Any, verb: str, *other_ways: str) -> tuple[str, str]:
        one, other = (batches.name_of_length(self, each, verb) for each in (first, second))
        if one == other:
            raise InputError(f"{one!r} cannot be {verb} with itself")
        batches.refuse_tied(self, (one, other), verb, *other_ways)
        return one, other

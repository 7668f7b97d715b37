"""Callouts as a machine file writes them, and which of those are modelled."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

from tolgen.errors import InputError, unknown_name
from tolgen.model import arguments
from tolgen.model.arguments import Value
from tolgen.model.drawn import AXIAL_KINDS, Outline, PartFeature, features_in
from tolgen.model.positions import MATERIALS
from tolgen.model.tolerance import Tolerance

LOCATIONS, ORIENTATIONS = ("position", "profile"), ("perpendicularity", "parallelism", "angularity")
RUN_OUT = "runout"
WITH_SIZE = (*AXIAL_KINDS, "slot", "sphere")
_OF_FORM = "is a callout of form, and features are taken to have a perfect form"
_OF_MEDIAN_POINTS = "of median points is not modelled; for an axis or a middle plane, write position="
_NOT_MODELLED = {
    **dict.fromkeys(("flatness", "straightness", "roundness", "circularity", "cylindricity"), _OF_FORM),
    **dict.fromkeys(("concentricity", "symmetry"), _OF_MEDIAN_POINTS),
    "coaxiality": "is a position whose datum is an axis; write position=",
    "total_runout": "differs from runout= only by form, which is taken as perfect; write runout=",
    "line_profile": "is not modelled; profile= is that of a whole surface",
    "composite": "frames are not modelled; give the upper segment, which is on the safe side",
    "unequal": "profiles are not modelled; draw the face in the middle of its zone, and give profile=",
    "tangent_plane": "is not modelled; with a perfect form, the face is its own tangent plane",
    "free_state": "is not modelled, since parts are rigid",
    "reciprocity": "is not modelled; give the size's real limits, and the position that holds at them",
}
_APPLIES_TO = {
    "position": ("plane", *WITH_SIZE, "cone"),
    "profile": ("plane", "vee"),
    RUN_OUT: ("plane", *AXIAL_KINDS),
    **dict.fromkeys(ORIENTATIONS, ("plane", *AXIAL_KINDS, "slot")),
}


class Datum:
    """One place in a list of datums. Several `features` make a common datum, such as A–B.

    At the "maximum" or "least" `material` boundary, it lets the zone shift.
    """

    def __init__(self, *features: Any, material: str | None = None) -> None:
        self.features = tuple(features_in(features, "datums"))
        self.material = material_of(material)
        if material and (flat := [each for each in self.features if each.outline.kind not in WITH_SIZE]):
            raise InputError(f"the datum {flat[0]} has no size, so it has no {material} material boundary")

    @property
    def key(self) -> tuple[tuple[PartFeature, ...], str | None]:
        return self.features, self.material

    def __str__(self) -> str:
        letters = "–".join(dict.fromkeys(each.letter for each in self.features))
        return letters + MODIFIERS[self.material]


MODIFIERS = {None: "", "maximum": " Ⓜ", "least": " Ⓛ"}


class ControlFrame:
    """A callout whose `datums`, `material` or `projected` length are its own, and not the feature's.

    `zone` is its whole width or its diameter, or a tolerance. The `options` are those of `Machine.tolerance`.
    """

    def __init__(
        self,
        zone: float | Tolerance,
        datums: Sequence[Any] | None = None,
        *,
        material: str | None = None,
        projected: Value | None = None,
        **options: Any,
    ) -> None:
        for name in options.keys() & _NOT_MODELLED.keys():
            raise InputError(f"{name} {_NOT_MODELLED[name]}")
        if options and isinstance(zone, Tolerance):
            raise InputError(f"this callout is given a tolerance, so {', '.join(options)} belongs in m.tolerance(...)")
        self.zone, self.options, self.material = zone, options, material_of(material)
        self.datums = None if datums is None else datums_in(datums)
        self.projected = None if projected is None else arguments.size(projected, "the length of a projected zone")


def material_of(material: str | None) -> str | None:
    return None if material is None else arguments.choice(material, MATERIALS, "material condition")


def datums_in(given: Any) -> tuple[Datum, ...]:
    if not isinstance(given, list) and type(given) is not tuple:
        given = [given]
    return tuple(each if isinstance(each, Datum) else Datum(each) for each in given)


def frames_of(what: str, outline: Outline, given: Mapping[str, Any]) -> dict[str, ControlFrame]:
    """The location, the orientation or both, by their characteristics and with all that the feature adds to them."""
    shared = {name: given.get(name) for name in ("datums", "material", "projected")}
    written = {name: each for name, each in given.items() if name not in shared and each is not None}
    for name in written:
        if name in _NOT_MODELLED:
            raise InputError(f"{what}: {name} {_NOT_MODELLED[name]}")
        if name not in _APPLIES_TO:
            raise InputError(f"{what}: {unknown_name('callout', name, [*_APPLIES_TO, *shared])}")
        if outline.kind not in _APPLIES_TO[name]:
            fitting = " or ".join(each for each, kinds in _APPLIES_TO.items() if outline.kind in kinds)
            raise InputError(f"{what}: the {name} of a {outline.kind} is not modelled; it takes {fitting}")
    if not written and (unused := [name for name, each in shared.items() if each is not None]):
        raise InputError(f"{what} has {unused[0]}=, but no callout for that to apply to")
    names = sorted(written, key=lambda name: not locates(name, outline))
    for name, other in itertools.pairwise(names):
        if locates(name, outline) == locates(other, outline):
            raise InputError(f"{what}: {name} together with {other} is not modelled; give the narrower one")
    frames: dict[str, ControlFrame] = {}
    for name in names:
        own = written[name] if isinstance(written[name], ControlFrame) else ControlFrame(written[name])
        # Beside a location, an orientation is regardless of size unless it says otherwise.
        material = own.material or (None if frames else shared["material"])
        datums = shared["datums"] or () if own.datums is None else own.datums
        projected = shared["projected"] if own.projected is None else own.projected
        frames[name] = frame = ControlFrame(own.zone, datums, material=material, projected=projected, **own.options)
        if frame.material and (outline.kind not in WITH_SIZE or name == RUN_OUT):
            raise InputError(f"{what}: the {name} of a {outline.kind} takes no material condition")
        if frame.projected is not None and outline.kind != "hole":
            raise InputError(f"{what}: a projected zone is modelled for holes only")
        if not frame.datums and name not in LOCATIONS:
            raise InputError(f"{what}: a {name} needs datums=")
    if len({frame.projected for frame in frames.values()}) > 1:
        raise InputError(f"{what}: two callouts that are projected differently are not modelled")
    return frames


def locates(characteristic: str, outline: Outline) -> bool:
    """Run-out places an axis. Of a face it holds only the tilt."""
    return characteristic in LOCATIONS or (characteristic == RUN_OUT and outline.kind != "plane")

"""What a machine has to achieve at every pose."""

import math
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import Any

from tolgen.errors import InputError, warn
from tolgen.model import arguments
from tolgen.model.arguments import AXES, Value

METHODS = ("worst_case", "rss")
BY_METHOD = ("limits", "error")  # the kinds that are kept by one of these
RSS_SIGMAS = 3.0
# The outputs that a limit on the tool's whole distance from its place, or on the tilt of its axis, brings with it.
DISTANCE, TILT = "tool.distance", "tool.tilt"
_FEWEST_PPM, _MOST_PPM = 0.001, 300_000
_LARGEST_LIKELY_TILT = math.radians(10)


@dataclass(frozen=True)
class Requirement:
    """A limit on one `output`, or with None on the tool point's sigma. `origin` is where it was stated.

    For the `kind` "sigma" or "worst_case" the limit is `high`. For "limits" the output's range by `method` must lie
    between `low` and `high`, one of which may be infinite. In a machine they may be expressions of dimensions. The
    range by "rss" is the mean ± `sigma_level` times `rss_factor` standard deviations. For "error", that range less the
    nominal must lie within ± `high`, so the known errors count. A `cpk` or a `ppm` says what the `sigma_level` stands
    for; a `ppm` is judged by the machines that fail at any pose.
    """

    output: str | None
    kind: str
    high: Value
    low: Value = -math.inf
    method: str = "worst_case"
    origin: str = field(default="", compare=False, repr=False)
    sigma_level: float = RSS_SIGMAS
    rss_factor: float = 1.0
    ppm: float | None = None
    cpk: float | None = None

    def __post_init__(self) -> None:
        arguments.positive(self.sigma_level, "the sigma level")
        arguments.positive(self.rss_factor, "the RSS factor")

    @property
    def sigmas(self) -> float:
        """The multiple of sigma that has to fit between the mean and each limit."""
        return float(self.sigma_level * self.rss_factor)

    @property
    def name(self) -> str:
        if self.output is None:
            return "sigma"
        if self.kind not in BY_METHOD or self.method != "rss":
            return f"{self.output}.{self.kind}"
        is_plain = self.sigmas == RSS_SIGMAS and self.ppm is None and self.cpk is None
        return f"{self.output}.{self.kind}.rss" + ("" if is_plain else f"({self.margin})")

    @property
    def margin(self) -> str:
        """How far an RSS limit is kept from the mean, in the user's terms."""
        if self.ppm is not None:
            return f"{self.ppm:g} ppm"
        return f"Cpk {self.cpk:g}" if self.cpk is not None and self.rss_factor == 1 else f"{self.sigmas:g} sigma"


def sigmas_for(ppm: float) -> float:
    """How far out a normal distribution leaves so many parts per million, on one side."""
    return -NormalDist().inv_cdf(ppm / 1e6)


def margin_fields(**given: float | None) -> dict[str, Any]:
    """A `Requirement`'s fields for any of `sigma_level`, `rss_factor`, `ppm` and `cpk`."""
    fields: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    levels = [name for name in fields if name != "rss_factor" or "ppm" in fields]
    if len(levels) > 1:
        raise InputError(f"{levels[0]} and {levels[1]} both say how far a limit is kept from the mean; give one")
    if "ppm" in fields:
        if not _FEWEST_PPM <= arguments.number(fields["ppm"], "ppm") <= _MOST_PPM:
            raise InputError(
                f"ppm is the rejects per million, from {_FEWEST_PPM:g} to {_MOST_PPM:g}, not {fields['ppm']:g}"
            )
        return {"ppm": float(fields["ppm"]), "cpk": None, "sigma_level": sigmas_for(fields["ppm"]), "rss_factor": 1.0}
    if "cpk" in fields:
        fields["sigma_level"] = RSS_SIGMAS * arguments.positive(fields["cpk"], "the required Cpk")
    return ({"ppm": None, "cpk": None} if levels else {}) | fields


def requirements(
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
) -> list[Requirement]:
    """The requirements that `Machine.require` makes of the same arguments, for a `Case`.

    They limit the `sigma`, `worst_case` or `error` of an `output`, or keep it within `limits`, or limit the tool's
    `distance` and `tilt`; by a `method` with its `sigma_level` and `rss_factor`, its `ppm` or its `cpk`.
    """
    if output is not None and not isinstance(output, str):
        raise InputError(f"require takes the name of an output first, not {output!r}; give a limit as sigma=...")
    by_method = any(each is not None for each in (limits, error, distance, tilt))
    if sigma is None and worst_case is None and not by_method:
        raise InputError("a requirement needs sigma=, worst_case= or limits=, or error=, distance= or tilt=")
    if output is not None and (distance is not None or tilt is not None):
        raise InputError(f"distance= and tilt= limit the tool, and take no output such as {output!r}")
    if method is not None and not by_method:
        raise InputError("method= says how limits= are to be kept, and there are none")
    margins = {"sigma_level": sigma_level, "rss_factor": rss_factor, "ppm": ppm, "cpk": cpk}
    stated, given = [name for name, value in margins.items() if value is not None], margin_fields(**margins)
    if given and (not by_method or method == "worst_case"):
        raise InputError(f"{stated[0]}= applies to limits= that are kept by method='rss', and there are none")
    origin = arguments.caller()
    made, kept_by = [], arguments.choice(method or ("rss" if given else "worst_case"), METHODS, "method")
    if sigma is not None:
        made.append(Requirement(output, "sigma", arguments.size(sigma, "a limit on sigma"), origin=origin))
    if worst_case is not None:
        limit = arguments.size(worst_case, "a limit on the worst case")
        made += [Requirement(name, "worst_case", limit, origin=origin) for name in ([output] if output else AXES)]
    if limits is not None:
        if output is None:
            raise InputError("limits= need the name of an output, as in m.require('gap', limits=(0.1, 0.5))")
        low, high = arguments.items(limits, 2, "limits")
        low, high = _side(low, -math.inf), _side(high, math.inf)
        if low == -math.inf and high == math.inf:
            raise InputError(f"the limits of {output!r} are open on both sides")
        made.append(Requirement(output, "limits", high, low, kept_by, origin, **given))
    if error is not None:
        limit = arguments.size(error, "a limit on the error")
        made += [
            Requirement(name, "error", limit, -math.inf, kept_by, origin, **given)
            for name in ([output] if output else AXES)
        ]
    for name, what, most in ((DISTANCE, "distance", distance), (TILT, "tilt", tilt)):
        if most is not None:
            limit = arguments.size(most, f"a limit on the {what}")
            if name == TILT and isinstance(most, int | float) and most > _LARGEST_LIKELY_TILT:
                warn(f"a tilt of {math.degrees(most):.4g}° is allowed; tilt= takes radians, and --tilt degrees")
            made.append(Requirement(name, "limits", limit, -math.inf, kept_by, origin, **given))
    return made


def _side(value: Any, open_end: float) -> Value:
    return open_end if value is None or value == open_end else arguments.expression(value, "a limit")

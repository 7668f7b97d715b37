"""The type of a generated module that was loaded without a file, which tells an editor what such modules have."""

import types
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Protocol

from tolgen.runtime.portable import recipe_for

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from tolgen.runtime.arguments import ByName, FloatArray

    Settings = ArrayLike | ByName | None

    class OfPoses(Protocol):
        def __call__(
            self,
            q: ArrayLike | None = None,
            dimensions: Settings = None,
            out: FloatArray | None = None,
            threads: int | None = None,
        ) -> FloatArray: ...

    class OfWidths(Protocol):
        def __call__(
            self,
            q: Settings = None,
            t: Settings = None,
            dimensions: Settings = None,
            out: FloatArray | None = None,
            threads: int | None = None,
        ) -> FloatArray: ...

    class OfDeviations(Protocol):
        def __call__(
            self,
            q: ArrayLike | None = None,
            delta: ArrayLike | None = None,
            dimensions: Settings = None,
            out: FloatArray | None = None,
            threads: int | None = None,
        ) -> FloatArray: ...

    class PerDeviation(Protocol):
        def __call__(self, t: Settings, dimensions: Settings = None, out: FloatArray | None = None) -> FloatArray: ...

    class OfDimensions(Protocol):
        def __call__(self, dimensions: Settings = None) -> FloatArray: ...


class GeneratedModule(types.ModuleType):
    """Only a machine with a tool, closed loops, a region or known errors has the functions for those."""

    NAME: str
    UNITS: str
    JOINTS: tuple[str, ...]
    DIMENSIONS: tuple[str, ...]
    TOLERANCES: tuple[str, ...]
    DEVIATIONS: tuple[str, ...]
    OUTPUTS: tuple[str, ...]
    KNOWN_ERRORS: tuple[str, ...]
    DEFAULTS: dict[str, float]
    nominal: "OfPoses"
    centre: "OfPoses"
    systematic: "OfPoses"
    known_errors: "OfPoses"
    unknowns: "OfPoses"
    region: "OfPoses"
    jacobian: "OfPoses"
    weights: "OfPoses"
    worst_case_weights: "OfPoses"
    drift_weights: "OfPoses"
    sigma: "OfWidths"
    std: "OfWidths"
    worst_case: "OfWidths"
    covariance: "OfWidths"
    sigma_gradient: "OfWidths"
    sigma_by_dimensions: "OfWidths"
    std_by_dimensions: "OfWidths"
    worst_case_by_dimensions: "OfWidths"
    exact: "OfDeviations"
    deviation_std: "PerDeviation"
    deviation_mean: "PerDeviation"
    parameters: "OfDimensions"
    kernel: Callable[[str], Callable[..., bool]]

    def __reduce__(self) -> Any:
        return recipe_for(vars(self))

"""The frozen model: a machine as the compiler and the studies get it."""

import functools
import threading
from collections.abc import Callable, Hashable
from typing import Any, NoReturn, TypeVar, cast

from tolgen.model.declarations import FIELDS, Declarations
from tolgen.model.sealing import sealed

Derivation = TypeVar("Derivation", bound=Callable[..., Any])
_DERIVING = threading.RLock()


class Model(Declarations):
    """It never changes, so whatever is derived from it can be kept. `frozen` and the transformations make one."""

    _derived: dict[Hashable, Any]

    def __init__(self, source: Declarations, **changes: Any) -> None:
        vars(self).update({name: sealed(value) for name, value in (_contents(source) | changes).items()}, _derived={})

    def __setattr__(self, name: str, *_value: Any) -> NoReturn:
        raise TypeError(f"a frozen model cannot be changed; derive one with other {name} by a transformation")

    __delattr__ = __setattr__

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_derived": {}}


def frozen(machine: Declarations) -> Model:
    """The machine as it is now. That is the same model as the last time, unless the machine has been changed since."""
    if isinstance(machine, Model):
        return machine
    contents, (before, model) = _contents(machine), vars(machine).get("_frozen", (None, None))
    if contents != before:
        vars(machine)["_frozen"] = contents, (model := Model(machine))
    return model


def stands_for(machine: Declarations, model: Model) -> None:
    """Note that freezing this machine gives that model, for as long as the machine is not changed."""
    vars(machine)["_frozen"] = _contents(machine), model


def once_per_model(derive: Derivation) -> Derivation:
    """Keep a function's result with the model that is its first argument. Its other arguments must be hashable."""

    @functools.wraps(derive)
    def remembered(model: Model, *arguments: Hashable) -> Any:
        key = (derive, *arguments)
        if key not in model._derived:
            with _DERIVING:
                if key not in model._derived:
                    model._derived[key] = derive(model, *arguments)
        return model._derived[key]

    return cast(Derivation, remembered)


def _contents(machine: Declarations) -> dict[str, Any]:
    """With copies of the containers, which a builder goes on filling."""
    contents = {name: getattr(machine, name) for name in FIELDS}
    contents["charts"] = [chart.record() for chart in machine.charts]
    return {name: each.copy() if isinstance(each, dict | list | set) else each for name, each in contents.items()}

"""What keeps a model from changing: read-only containers, and a seal on the objects that it shares with its builder."""

import copy
from typing import Any, NoReturn, TypeVar

from tolgen.errors import InputError

Key = TypeVar("Key")
Entry = TypeVar("Entry")


class FrozenDict(dict[Key, Entry]):
    """A dictionary that refuses changes. Unlike a mapping proxy, it can be sent to another process."""

    def _refuse(self, *_arguments: Any, **_options: Any) -> NoReturn:
        raise TypeError("a frozen model cannot be changed; change its tg.Machine, and make a new case of that")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (dict(self),)


class Sealable:
    """A part of a chain, which may be adjusted until a model holds it. Kernels would not notice a later change."""

    __slots__ = ("__dict__", "__weakref__", "_is_sealed")

    def __setattr__(self, name: str, value: Any) -> None:
        if getattr(self, "_is_sealed", False) and hasattr(self, name):
            raise InputError(
                f"this {type(self).__name__} is part of a machine that has been studied, so its {name} can no longer "
                "be changed; make a new machine, or make what varies a dimension"
            )
        super().__setattr__(name, value)


Part = TypeVar("Part", bound=Sealable)


def altered(part: Part, **attributes: Any) -> Part:
    """A copy of a part with these attributes replaced."""
    other = copy.copy(part)
    vars(other).update(attributes)
    object.__setattr__(other, "_is_sealed", False)
    return other


def sealed(value: Any) -> Any:
    """The value with read-only containers in place of its own, and with every part in it sealed."""
    if isinstance(value, dict):
        return FrozenDict({sealed(key): sealed(each) for key, each in value.items()})
    if isinstance(value, list | tuple):
        return tuple(map(sealed, value))
    if isinstance(value, set):
        return frozenset(value)
    if isinstance(value, Sealable) and not getattr(value, "_is_sealed", False):
        value._is_sealed = True
        own = vars(value)
        own |= {
            name: sealed(each)
            for name, each in own.items()
            if type(each) in (dict, tuple) or isinstance(each, Sealable)
        }
    return value

"""What a run gives."""

import sys
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._core import Status as Status

Array = NDArray[np.float64]


class Deferred:
    """An entry of a result that is costly, and so is computed when it is first read."""

    def __init__(self, compute: Callable[[], Array]) -> None:
        self._source: Callable[[], Array] | Array = compute

    def value(self) -> Array:
        if callable(self._source):
            self._source = self._source()
        return self._source

    def __repr__(self) -> str:
        return "(computed when it is read)" if callable(self._source) else repr(self._source)


class Result(dict[str, Any]):
    """A dictionary whose keys are attributes too, like SciPy's `OptimizeResult`."""

    x: Array
    fun: Any
    success: bool
    status: Status
    message: str
    nfev: int
    nit: int

    def __getitem__(self, name: str) -> Any:
        return _resolved(super().__getitem__(name))

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(name) from None

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value

    def __dir__(self) -> list[str]:
        return list(self)

    def __repr__(self) -> str:
        with np.printoptions(threshold=12, edgeitems=2):
            lines = [f"{name:>12}: " + repr(value).replace("\n", "\n" + 14 * " ") for name, value in super().items()]
        return "\n".join(lines)

    # A dictionary's own methods would hand out a deferred entry as it is. With `__iter__`, copies go by `__getitem__`.

    def __iter__(self) -> Iterator[str]:
        return super().__iter__()

    def get(self, name: str, default: Any = None, /) -> Any:
        return _resolved(super().get(name, default))

    def pop(self, name: str, /, *default: Any) -> Any:
        return _resolved(super().pop(name, *default))

    def items(self) -> Any:
        return dict(self).items()

    def values(self) -> Any:
        return dict(self).values()


def new_result(**entries: Any) -> Result:
    """Some of SciPy's functions take only their own type of result. If the program has imported it, this is one too."""
    theirs = getattr(sys.modules.get("scipy.optimize"), "OptimizeResult", None)
    return (Result if theirs is None else _also(theirs))(entries)


@cache
def _also(base: type) -> type[Result]:
    return type("Result", (Result, base), {"__reduce__": lambda self: (Result, (dict(self),))})


def _resolved(entry: Any) -> Any:
    return entry.value() if isinstance(entry, Deferred) else entry

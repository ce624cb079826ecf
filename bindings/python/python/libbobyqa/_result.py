"""What a run gives."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._core import Status as Status

Array = NDArray[np.float64]


class Result(dict[str, Any]):
    """A dictionary whose keys are attributes too, like SciPy's `OptimizeResult`."""

    x: Array
    fun: Any
    success: bool
    status: Status
    message: str
    nfev: int
    nit: int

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
            lines = [f"{name:>12}: " + repr(value).replace("\n", "\n" + 14 * " ") for name, value in self.items()]
        return "\n".join(lines)

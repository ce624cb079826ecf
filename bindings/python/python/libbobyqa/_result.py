"""What a run gives."""

import enum
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


class Status(enum.IntEnum):
    """Why a run ended. The numbers are those of the C interface."""

    CONVERGED = 0
    TARGET_REACHED = 1
    MAX_EVALUATIONS = 2
    TIME_LIMIT = 3
    STOPPED = 4
    ROUNDING_LIMIT = 5
    NOISE_LIMIT = 6
    UNBOUNDED = 7
    RUNNING = 8
    STALLED = 9
    INFEASIBLE = 10
    OUT_OF_MEMORY = -2
    NO_USABLE_VALUE = -3
    JOURNAL_ERROR = -4
    INTERNAL_ERROR = -6


def snake_case(name: str) -> str:
    return re.sub("(?<=.)(?=[A-Z])", "_", name).lower()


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

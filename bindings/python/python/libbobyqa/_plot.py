"""A picture of a run."""

from os import PathLike
from typing import Any

import numpy as np

from . import _core
from ._result import Result


def plot(run: Result | str | PathLike[str], ax: Any = None) -> Any:
    """Draws each value of a result or a journal, and the least so far. Returns the matplotlib axes."""
    values = np.array(run.history if isinstance(run, Result) else _core.read_journal(run)[2], dtype=float)
    if ax is None:
        try:
            from matplotlib import pyplot
        except ImportError as error:
            raise ImportError("libbobyqa.plot needs matplotlib: pip install matplotlib") from error
        ax = pyplot.subplots()[1]
    numbers, is_usable = np.arange(1, len(values) + 1), np.isfinite(values)
    values[~is_usable] = np.nan
    ax.plot(numbers, values, ".", alpha=0.5, label="value")
    ax.step(numbers, np.fmin.accumulate(values), where="post", label="least so far")
    if not is_usable.all():
        failed = numbers[~is_usable]
        ax.plot(failed, np.full(len(failed), 0.98), "x", transform=ax.get_xaxis_transform(), label="failed")
    if is_usable.any() and np.nanmin(values) >= 0 and np.nanmax(values) > 100 * np.nanmin(values):
        ax.set_yscale("log")
    ax.set(xlabel="evaluation", ylabel="objective")
    ax.legend()
    return ax

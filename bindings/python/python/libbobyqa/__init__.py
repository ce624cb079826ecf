"""Minimise a function without derivatives: with bounds, residuals or constraints, on one worker or many."""

from ._core import VERSION, JournalError
from ._curve_fit import curve_fit
from ._functions import least_squares, minimize
from ._plot import plot
from ._result import Result, Status
from ._solver import Request, Solver

__all__ = ["JournalError", "Request", "Result", "Solver", "Status", "curve_fit", "least_squares", "minimize", "plot"]
__version__: str = VERSION

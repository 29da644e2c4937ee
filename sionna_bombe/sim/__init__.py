"""Resumable error-rate sweeps, their results file, intervals, the finite-length limit and plots."""

from ._curve import Curve, Point
from ._estimate import Estimate
from ._limit import limit_ebno_db
from ._results import Results, read_results
from ._sweep import sweep

__all__ = ["Curve", "Estimate", "Point", "Results", "limit_ebno_db", "read_results", "sweep"]

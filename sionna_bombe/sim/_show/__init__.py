"""Results, and their tables and plots."""

from ._names import titles
from ._results import Results, check_plot_path, read_results

__all__ = ["Results", "check_plot_path", "read_results", "titles"]

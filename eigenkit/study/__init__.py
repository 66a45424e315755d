"""Comparison studies: a grid of data and methods in, paired rows and a report out.

A study passes through four stages:

1. `spec` reads the study file. It crosses the data sets (`cases`, `sources`, `designs`) with the
   methods (`methods`) and the ranks into `tasks`, each keyed by a hash of all that it depends on.
2. `runner` finds the tasks that have no row yet, and `executors` sends them to worker processes.
3. In a worker, `attempt` draws the data and fits them, and `scoring` measures the fit.
4. `results` stores and loads the rows, and `presentation` shows them.

`comparison` does the same for one data set, with no file and no folder.
"""

from .comparison import Comparison, compare
from .presentation.report import write_report
from .results import Results, load_results
from .runner import run_study
from .spec import Study

__all__ = ["Comparison", "Results", "Study", "compare", "load_results", "run_study", "write_report"]

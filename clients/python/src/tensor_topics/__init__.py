"""Topic models for counts with two indexes. Start with `fit`."""

from ._data import Dataset, fit, load, open_job, upload
from ._errors import DataWarning, Problem
from ._figure import Figure
from ._results import Analysis, Fit, Ordination, Outcome

__all__ = [
    "Analysis",
    "DataWarning",
    "Dataset",
    "Figure",
    "Fit",
    "Ordination",
    "Outcome",
    "Problem",
    "fit",
    "load",
    "open_job",
    "upload",
]

"""Topic models for counts with two indexes. Start with `fit`."""

from ._data import Dataset, fit, open_job, upload
from ._errors import DataWarning, Problem
from ._figure import Figure
from ._results import Analysis, Fit, Ordination

__all__ = [
    "Analysis",
    "DataWarning",
    "Dataset",
    "Figure",
    "Fit",
    "Ordination",
    "Problem",
    "fit",
    "open_job",
    "upload",
]

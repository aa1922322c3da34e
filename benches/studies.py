"""Real studies, from folders that the user names.

A folder has `counts.csv.gz`, whose columns are sample, taxon and count, and `samples.csv`, whose
columns include sample, subject, time and group.
"""

import tempfile
from pathlib import Path
from typing import Any

import pandas as pd

from harness import Server


def load(folder: Path) -> tuple[pd.DataFrame, pd.Series]:
    """The counts with one row a (subject, time), and each subject's group."""
    samples = pd.read_csv(folder / "samples.csv", dtype={"subject": str})
    rows = pd.read_csv(folder / "counts.csv.gz").merge(samples, on="sample")
    counts = rows.groupby(["subject", "time", "taxon"])["count"].sum().unstack(fill_value=0)
    return counts, samples.groupby("subject")["group"].first()


def upload(server: Server, counts: pd.DataFrame) -> str:
    long = counts.stack().rename("count")
    with tempfile.TemporaryDirectory() as folder:
        long[long > 0].to_csv(path := Path(folder, "counts.csv"))
        return str(server.upload(path)["id"])


def in_periods(counts: pd.DataFrame, count: int) -> pd.DataFrame:
    """Summed within up to so many periods of equally many samples."""
    periods = pd.qcut(counts.index.get_level_values("time"), count, labels=False, duplicates="drop")
    return counts.groupby(["subject", pd.Index(periods, name="time")]).sum()


def seen_twice(counts: pd.DataFrame) -> pd.DataFrame:
    """Without the subjects who have one sample, whom TEMPTED refuses."""
    return counts[counts.groupby("subject")[counts.columns[0]].transform("size") >= 2]


def for_gemelli(counts: pd.DataFrame) -> tuple[Any, pd.DataFrame]:
    """A BIOM table and its metadata."""
    import biom

    ids = [f"s{at}" for at in range(len(counts))]
    table = biom.Table(counts.to_numpy(float).T, [f"t{at}" for at in range(counts.shape[1])], ids)
    return table, counts.index.to_frame().set_axis(ids)

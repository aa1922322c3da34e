"""Real studies, from folders that the user names.

A folder has `counts.csv.gz`, whose columns are sample, taxon and count, and `samples.csv`, whose
columns include sample, subject, time and group.
"""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from harness import Server

# The other methods take logarithms, and are usually given only the commoner taxa.
LEAST_PREVALENCE = 0.05


def load(folder: Path) -> tuple[pd.DataFrame, pd.Series]:
    """The counts with one row a (subject, time), and each subject's group."""
    samples = pd.read_csv(folder / "samples.csv", dtype={"subject": str})
    rows = pd.read_csv(folder / "counts.csv.gz").merge(samples, on="sample")
    counts = rows.groupby(["subject", "time", "taxon"])["count"].sum().unstack(fill_value=0)
    return counts, samples.groupby("subject")["group"].first()


def as_csv(counts: pd.DataFrame) -> str:
    long = counts.stack().rename("count")
    return str(long[long > 0].to_csv())


def upload(server: Server, counts: pd.DataFrame) -> str:
    return str(server.call("/v1/tensors", as_csv(counts).encode())["id"])


def in_periods(counts: pd.DataFrame, count: int) -> pd.DataFrame:
    """Summed within up to so many periods of equally many samples."""
    periods = pd.qcut(counts.index.get_level_values("time"), count, labels=False, duplicates="drop")
    return counts.groupby(["subject", pd.Index(periods, name="time")]).sum()


def seen_twice(counts: pd.DataFrame) -> pd.DataFrame:
    """Without the subjects who have one sample, whom TEMPTED refuses."""
    return counts[counts.groupby("subject")[counts.columns[0]].transform("size") >= 2]


def thinned(counts: pd.DataFrame, visits: int, seed: int) -> pd.DataFrame:
    """Up to so many visits of each subject who has at least two."""
    kept = counts.sample(frac=1, random_state=seed).groupby("subject").head(visits).sort_index()
    return seen_twice(kept)


def common(counts: pd.DataFrame) -> pd.DataFrame:
    kept = counts.loc[:, (counts > 0).mean() >= LEAST_PREVALENCE]
    return kept[kept.sum(axis=1) > 0]


def mean_log_ratios(counts: pd.DataFrame) -> pd.DataFrame:
    logs = np.log(common(counts) + 0.5)
    return logs.sub(logs.mean(axis=1), axis=0).groupby("subject").mean()


def for_gemelli(counts: pd.DataFrame) -> tuple[Any, pd.DataFrame]:
    """A BIOM table and its metadata."""
    import biom

    ids = [f"s{at}" for at in range(len(counts))]
    table = biom.Table(counts.to_numpy(float).T, [f"t{at}" for at in range(counts.shape[1])], ids)
    return table, counts.index.to_frame().set_axis(ids)

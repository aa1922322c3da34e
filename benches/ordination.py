"""How well two scores a subject tell known groups apart, beside gemelli's TEMPTED and CTF.

Usage: ordination.py STUDY...

Each STUDY is a folder, as studies.py describes it.
"""

import contextlib
import sys
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from gemelli.ctf import ctf
from gemelli.tempted import tempted
from sklearn.metrics import roc_auc_score

from harness import Server, serve
from studies import common, for_gemelli, in_periods, load, mean_log_ratios, thinned, upload

VISITS = 3, 8
SUBSAMPLES = 10
# CTF needs the same few times for everyone.
CTF_PERIODS = 5

# From counts with one row a (subject, time) to two scores with one row a subject.
Method = Callable[[pd.DataFrame], pd.DataFrame]


def ours(server: Server, counts: pd.DataFrame) -> pd.DataFrame:
    job = server.submit(upload(server, counts), 3600, kind="ordination")
    result = server.call(f"/v1/jobs/{job['id']}/result")
    return pd.DataFrame(result["scores"], result["labels"])


def by_tempted(counts: pd.DataFrame) -> pd.DataFrame:
    return tempted(*for_gemelli(common(counts)), "subject", "time", n_components=2)[0].samples.iloc[:, :2]


def by_ctf(counts: pd.DataFrame) -> pd.DataFrame:
    binned = in_periods(common(counts), CTF_PERIODS)
    # Its first two components are better when it fits three, which is its default.
    return ctf(*for_gemelli(binned), "subject", "time", n_components=3)[0].samples.iloc[:, :2]


def by_log_ratios(counts: pd.DataFrame) -> pd.DataFrame:
    means = mean_log_ratios(counts)
    left, values, _ = np.linalg.svd(means - means.mean(), full_matrices=False)
    return pd.DataFrame(left[:, :2] * values[:2], means.index)


def by_chance(counts: pd.DataFrame) -> pd.DataFrame:
    subjects = counts.index.unique("subject")
    return pd.DataFrame(np.random.normal(size=(len(subjects), 2)), subjects)


def confusion(scores: pd.DataFrame, groups: pd.Series) -> float:
    """1 - AUC of each group against the rest, along the direction that least squares finds for it."""
    design = np.column_stack([np.ones(len(scores)), scores.to_numpy(float)])
    hat = design @ np.linalg.pinv(design)
    members = pd.get_dummies(groups.loc[scores.index]).to_numpy(float).T
    return float(np.mean([1 - roc_auc_score(one, hat @ one) for one in members]))


def measured(method: Method, subsamples: list[pd.DataFrame], groups: pd.Series) -> str:
    np.random.seed(0)  # gemelli draws from the global generator
    found = []
    for counts in subsamples:
        # TEMPTED now and then breaks down in its least squares.
        with contextlib.suppress(np.linalg.LinAlgError):
            found.append(confusion(method(counts), groups))
    failed = len(subsamples) - len(found)
    return f"{np.mean(found):.2f}" + (f" ({failed} failed)" if failed else "")


def main() -> None:
    if not sys.argv[1:]:
        sys.exit(__doc__)
    warnings.simplefilter("ignore")
    with serve() as server:
        methods: dict[str, Method] = {
            "`ordination`": lambda counts: ours(server, counts),
            "TEMPTED": by_tempted,
            "CTF": by_ctf,
            "log-ratio PCA": by_log_ratios,
            "random scores": by_chance,
        }
        print("| study | visits |", " | ".join(methods), "|\n" + "|---" * (2 + len(methods)) + "|")
        for folder in map(Path, sys.argv[1:]):
            counts, groups = load(folder)
            for visits in VISITS:
                subsamples = [thinned(counts, visits, seed) for seed in range(SUBSAMPLES)]
                cells = [measured(method, subsamples, groups) for method in methods.values()]
                print(f"| {folder.name} | {visits} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()

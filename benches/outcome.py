"""How well a subject's group is predicted, beside gemelli's TEMPTED and ridge on log-ratios.

Usage: outcome.py STUDY...

Each STUDY is a folder, as studies.py describes it.
"""

import sys
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from gemelli.tempted import tempted
from sklearn.linear_model import LogisticRegression, RidgeCV
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import StratifiedKFold

from harness import Server, serve
from studies import as_csv, common, for_gemelli, load, mean_log_ratios, thinned, upload

VISITS = 3, 8
SUBSAMPLES = 10
FOLDS = 4
COMPONENTS = 5

# From the groups of the training subjects to a score of each group for each of the others.
Predictor = Callable[[pd.Series], pd.DataFrame]


def ours(server: Server, counts: pd.DataFrame, claims: list[float]) -> Predictor:
    def predict(known: pd.Series) -> pd.DataFrame:
        is_known = counts.index.get_level_values("subject").isin(known.index)
        # Topics only describe the predictor, and a fit of one leaves none to describe.
        fit = server.submit(upload(server, counts[is_known]), 3600, ranks=[1, 1, 1])
        data = [{"mode1": subject, "group": group} for subject, group in known.items()]
        job = server.submit(None, 3600, kind="outcome", fit_id=fit["id"], outcome="group", data=data)
        claims.append(server.call(f"/v1/jobs/{job['id']}/result")["auc"])
        items = server.call(f"/v1/jobs/{job['id']}/predictions/outcomes", as_csv(counts[~is_known]).encode())["items"]
        return pd.DataFrame({item["label"]: item["probabilities"] for item in items}).T

    return predict


def by_tempted(counts: pd.DataFrame) -> Predictor:
    """It is given the held-out subjects' counts too, though not their groups."""
    np.random.seed(0)  # gemelli draws from the global generator
    scores = tempted(*for_gemelli(common(counts)), "subject", "time", n_components=COMPONENTS)[0].samples
    scores = (scores - scores.mean()) / scores.std()

    def predict(known: pd.Series) -> pd.DataFrame:
        model, new = LogisticRegression().fit(scores.loc[known.index], known), scores.drop(known.index)
        return pd.DataFrame(model.predict_proba(new), new.index, model.classes_)

    return predict


def by_log_ratios(counts: pd.DataFrame) -> Predictor:
    means = mean_log_ratios(counts)

    def predict(known: pd.Series) -> pd.DataFrame:
        seen, new, members = means.loc[known.index], means.drop(known.index), pd.get_dummies(known, dtype=float)
        model = RidgeCV(seen.var(ddof=0).sum() * len(seen) * np.logspace(-3, 1, 9)).fit(seen, members)
        return pd.DataFrame(model.predict(new), new.index, members.columns)

    return predict


def auc(predict: Predictor, groups: pd.Series, seed: int) -> float:
    """The mean over the folds, and over each group against the rest."""
    found = []
    for training, _ in StratifiedKFold(FOLDS, shuffle=True, random_state=seed).split(groups, groups):
        scores = predict(groups.iloc[training])
        found += [roc_auc_score(groups.loc[scores.index] == group, own) for group, own in scores.items()]
    return float(np.mean(found))


def row(server: Server, counts: pd.DataFrame, groups: pd.Series, visits: int) -> str:
    found, claims, failed = [], list[float](), 0
    for seed in range(SUBSAMPLES):
        some = thinned(counts, visits, seed)
        own = groups.loc[some.index.unique("subject")]
        # TEMPTED now and then breaks down in its least squares, or gives scores that are NaN.
        try:
            of_tempted = auc(by_tempted(some), own, seed)
        except ValueError:
            of_tempted, failed = np.nan, failed + 1
        found.append([auc(ours(server, some, claims), own, seed), of_tempted, auc(by_log_ratios(some), own, seed)])
    cells = [f"{mean:.3f}" for mean in (np.mean(claims), *np.nanmean(found, axis=0))]
    return " | ".join(cells) + (f" (TEMPTED failed {failed})" if failed else "")


def main() -> None:
    if not sys.argv[1:]:
        sys.exit(__doc__)
    warnings.simplefilter("ignore")
    with serve() as server:
        print("| study | visits | claimed | `outcome` | TEMPTED | log-ratios |\n" + "|---" * 6 + "|")
        for folder in map(Path, sys.argv[1:]):
            counts, groups = load(folder)
            for visits in VISITS:
                print(f"| {folder.name} | {visits} | {row(server, counts, groups, visits)} |", flush=True)


if __name__ == "__main__":
    main()

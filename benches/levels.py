"""How often tests of associations raise a false alarm, on a harsh simulation and on real studies.

Every covariate is drawn at random, so each small p-value is a false one.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import false_discovery_control

from harness import Server
from studies import load, upload

TRIALS = 200
RANKS = [4, 2, 8]

# The records of a covariate `x`, from a table with a row for each sample.
Draw = Callable[[pd.DataFrame, np.random.Generator], pd.DataFrame]


def simulated() -> pd.DataFrame:
    """Forty subjects with 1 to 12 visits. Most lack most topics, and each drifts in its own way."""
    rng = np.random.default_rng(0)
    topics = rng.dirichlet(np.full(200, 0.1), 8)
    rows = {}
    for subject in range(40):
        logs = rng.normal(0, 2.5, 8) + rng.normal(0, 0.5, (12, 8)).cumsum(0) + rng.normal(0, 1, (12, 8))
        logs[:, 0] += np.arange(12) / 3
        for time in rng.choice(12, rng.integers(1, 13), replace=False):
            shares = np.exp(logs[time]) / np.exp(logs[time]).sum()
            rows[f"s{subject}", time] = rng.multinomial(int(rng.lognormal(8, 0.7)), shares @ topics)
    counts = pd.DataFrame(rows).T.sort_index().add_prefix("t")
    return counts.rename_axis(index=["subject", "time"], columns="taxon")


def arm(share: float) -> Draw:
    def draw(samples: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
        subjects = rng.permutation(samples["mode1"].unique())
        return pd.DataFrame({"mode1": subjects, "x": np.arange(len(subjects)) < round(share * len(subjects))})

    return draw


def skewed_number(samples: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    subjects = samples["mode1"].unique()
    return pd.DataFrame({"mode1": subjects, "x": rng.lognormal(size=len(subjects))})


def episodes(samples: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """A third of the subjects are exposed, each for up to three visits in a row."""
    visits = samples.groupby("mode1")
    first = visits["mode2"].transform(lambda own: rng.integers(-2, len(own)) if rng.random() < 1 / 3 else -9)
    return samples.assign(x=(visits.cumcount() - first).between(0, 2))


CASES: dict[str, tuple[Draw, str, list[str]]] = {
    "equal arms": (arm(0.5), "samples", ["x"]),
    "an arm of a tenth": (arm(0.1), "samples", ["x"]),
    "the same, on `mode1`": (arm(0.1), "mode1", ["x"]),
    "the same, on `cells`": (arm(0.1), "cells", ["x"]),
    "its interaction with time": (arm(0.1), "samples", ["x", "time", "x:time"]),
    "a skewed number": (skewed_number, "samples", ["x"]),
    "a rare, passing exposure": (episodes, "samples", ["x"]),
}


def alarms(server: Server, fit: str, samples: pd.DataFrame, case: str, seed: int) -> list[float]:
    """Whether the overall test raised one, and the share of the effects that did."""
    draw, target, covariates = CASES[case]
    data = draw(samples, np.random.default_rng(seed)).to_dict("records")
    job = server.submit(None, 3600, kind="associations", fit_id=fit, target=target, covariates=covariates, data=data)
    assert job["status"] == "succeeded", job
    found = server.call(f"/v1/jobs/{job['id']}/result")
    effects = pd.DataFrame(found["effects"]).dropna(subset="p_value")
    assert np.allclose(effects["q_value"], false_discovery_control(effects["p_value"]))
    own = effects[effects["covariate"] == covariates[-1]]
    return [found["overall"][-1]["p_value"] < 0.05, (own["p_value"] < 0.05).mean()]


def false_alarms(server: Server, folders: list[Path]) -> None:
    studies = {"simulated": simulated()} | {folder.name: load(folder)[0] for folder in folders}
    table: dict[str, list[str]] = {case: [] for case in CASES}
    with ThreadPoolExecutor(2) as pool:
        for counts in studies.values():
            fit = server.submit(upload(server, counts), 3600, ranks=RANKS)["id"]
            samples = counts.index.to_frame(index=False, name=["mode1", "mode2"])
            for case, row in table.items():
                trials = [pool.submit(alarms, server, fit, samples, case, seed) for seed in range(TRIALS)]
                row.append(" / ".join(f"{rate:.1%}" for rate in np.mean([one.result() for one in trials], 0)))
    print(f"\n| covariate | {' | '.join(studies)} |\n" + "|---" * (len(studies) + 1) + "|")
    for case, row in table.items():
        print(f"| {case} | {' | '.join(row)} |")

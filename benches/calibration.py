"""Whether the intervals cover and the p-values hold, and the Dirichlet regression against SciPy.

Usage: calibration.py [STUDY...]

Each STUDY is a folder, as studies.py describes it.
"""

import json
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment, minimize
from scipy.stats import dirichlet

from harness import Floats, Server, serve
from levels import false_alarms
from studies import load, upload

BASE = {"shape": [30, 12, 200], "ranks": [2, 3, 4], "cell_length": 1000, "anchors": True, "zipf": True}
STUDIES, REPLICATES = 20, 39


def simulate(server: Server, **changes: Any) -> str:
    return str(server.call("/v1/simulations", json.dumps(BASE | changes).encode())["id"])


def run(server: Server, tensor: str, **fields: Any) -> str:
    job = server.submit(tensor, 3600, **fields)
    assert job["status"] == "succeeded", job
    return str(job["id"])


def result(server: Server, tensor: str, **fields: Any) -> Any:
    return server.call(f"/v1/jobs/{run(server, tensor, **fields)}/result")


def covered(intervals: Any, truth: Floats) -> list[bool]:
    flat = np.array(intervals, dtype=object).ravel()
    return [one["lower"] - 1e-9 <= value <= one["upper"] + 1e-9 for one, value in zip(flat, truth.ravel())]


def coverage(server: Server, method: str, **changes: Any) -> list[float]:
    hits: list[list[bool]] = [[], [], [], []]
    for seed in range(STUDIES):
        tensor = simulate(server, seed=seed, **changes)
        fit, truth = run(server, tensor, ranks=BASE["ranks"], method=method), server.call(f"/v1/tensors/{tensor}/truth")
        factors = [np.array(factor) for factor in truth["factors"]]
        found = [np.array(factor["values"]) for factor in server.call(f"/v1/jobs/{fit}/factors")["factors"]]
        orders = [linear_sum_assignment(np.abs(a[:, :, None] - b[:, None]).sum(0))[1] for a, b in zip(found, factors)]
        a1, a2, a3 = (factor[:, order] for factor, order in zip(factors, orders))
        intervals = result(server, tensor, kind="stability", fit_id=fit, trials=0, replicates=REPLICATES)["intervals"]
        hits[0] += covered(intervals["memberships"][0], a1)
        hits[1] += covered(intervals["memberships"][1], a2)
        hits[2] += covered(intervals["core"], np.array(truth["core"])[np.ix_(*orders)])
        for topic, top in zip(a3.T, intervals["tokens"]):
            hits[3] += covered(top, topic[[int(one["token"]) for one in top]])
    return [float(np.mean(part)) for part in hits]


def on_other_subjects(server: Server, folders: list[Path]) -> None:
    """How often the intervals of a fifth of the subjects hold what the others give."""
    ranks = [2, 2, 5]
    print("\n| study | core | top tokens |\n|---|---|---|")
    for folder in folders:
        counts, groups = load(folder)
        hits: list[list[bool]] = [[], []]
        for fifth in np.array_split(np.random.default_rng(0).permutation(groups.index), 5):
            is_own = counts.index.get_level_values("subject").isin(fifth)
            tensors = [upload(server, counts[rows]) for rows in (is_own, ~is_own)]
            own, other = (run(server, tensor, ranks=ranks) for tensor in tensors)
            factors = [server.call(f"/v1/jobs/{fit}/factors/3") for fit in (own, other)]
            ours, theirs = (pd.DataFrame(one["values"], one["labels"]) for one in factors)
            theirs = theirs.reindex(ours.index, fill_value=0)
            order = linear_sum_assignment(np.abs(ours.to_numpy()[:, :, None] - theirs.to_numpy()[:, None]).sum(0))[1]
            fitted, core = (np.array(server.call(f"/v1/jobs/{fit}/core")["values"]) for fit in (own, other))
            flipped = [core[::first, ::second, order] for first in (1, -1) for second in (1, -1)]
            found = result(server, tensors[0], kind="stability", fit_id=own, trials=0, replicates=REPLICATES)
            nearest = np.argmin([np.abs(one - fitted).sum() for one in flipped])
            hits[0] += covered(found["intervals"]["core"], flipped[nearest])
            for topic, top in zip(order, found["intervals"]["tokens"]):
                hits[1] += covered(top, theirs[topic][[one["token"] for one in top]].to_numpy())
        print(f"| {folder.name} | {' | '.join(f'{np.mean(part):.0%}' for part in hits)} |")


def noise(server: Server) -> None:
    """How often a fit at ranks 2, 2, 3 is warned of, and how many of its topics are supported."""
    cases: dict[str, dict[str, Any]] = {
        "one topic": {"ranks": [1, 1, 1]},
        "one topic, dispersion 0.02": {"ranks": [1, 1, 1], "dispersion": 0.02},
        "two topics": {"ranks": [2, 2, 2]},
        "three topics": {"ranks": [2, 2, 3]},
        "three topics, dispersion 0.02": {"ranks": [2, 2, 3], "dispersion": 0.02},
    }
    print("\n| truth | warned | with 0 supported topics | 1 | 2 | 3 |\n" + "|---" * 6 + "|")
    for name, changes in cases.items():
        warned, supported = 0, []
        for seed in range(STUDIES):
            tensor = simulate(server, seed=seed, **changes)
            fit = run(server, tensor, ranks=[2, 2, 3])
            warned += any(one["code"] == "rank_above_data" for one in server.call(f"/v1/jobs/{fit}")["warnings"])
            fields = {"fit_id": fit, "trials": 5, "replicates": 0, "splits": ["subjects"]}
            supported.append(
                sum(one["supported"] for one in result(server, tensor, kind="stability", **fields)["topics"])
            )
        print(f"| {name} | {warned} | {' | '.join(map(str, np.bincount(supported, minlength=4)))} |")


def against_scipy(server: Server) -> None:
    tensor, rng = simulate(server, ranks=[3, 2, 4]), np.random.default_rng(0)
    fit = run(server, tensor, ranks=[3, 2, 4])
    shares = np.array(server.call(f"/v1/jobs/{fit}/factors/1")["values"])
    design = np.column_stack([np.ones(30), rng.normal(3, 2, 30) + 4 * shares[:, 0], np.arange(30) % 2])
    data = [{"mode1": i, "x": x, "arm": "ab"[int(arm)]} for i, (_, x, arm) in enumerate(design)]
    ours = result(server, tensor, kind="associations", fit_id=fit, covariates=["x", "arm"], data=data)

    def cost(flat: Floats) -> float:
        alphas = np.exp(design @ flat.reshape(3, 3))
        return -float(sum(dirichlet.logpdf(y, alpha) for y, alpha in zip((29 * shares + 1 / 3) / 30, alphas)))

    best = minimize(cost, np.zeros(9), method="BFGS", jac="3-point", options={"gtol": 1e-7})
    gap = np.abs(best.x - [*ours["intercepts"], *(one["dirichlet_coefficient"] for one in ours["effects"])]).max()
    print(
        f"\nAgainst SciPy: coefficients within {gap:.0e}, likelihood within {abs(best.fun + ours['log_likelihood']):.0e}"
    )
    assert gap < 1e-4


def main() -> None:
    cases: list[tuple[str, str, dict[str, Any]]] = [
        ("multinomial", "hosvd_em", {}),
        ("100 draws a cell", "hosvd_em", {"cell_length": 100}),
        ("dispersion 0.02, uneven, 20% missing", "hosvd_em", {"dispersion": 0.02, "length_spread": 1, "missing": 0.2}),
        ("no anchors", "hosvd_em", {"anchors": False}),
        ("multinomial", "hosvd", {}),
    ]
    with serve() as server, ThreadPoolExecutor(2) as pool:
        print("| data | method | A1 | A2 | core | top tokens |\n|---|---|---|---|---|---|")
        found = pool.map(lambda case: coverage(server, case[1], **case[2]), cases)
        for (name, method, _), rates in zip(cases, found):
            print(f"| {name} | `{method}` | {' | '.join(f'{rate:.0%}' for rate in rates)} |")
        folders = [Path(folder) for folder in sys.argv[1:]]
        on_other_subjects(server, folders)
        noise(server)
        false_alarms(server, folders)
        against_scipy(server)


if __name__ == "__main__":
    main()

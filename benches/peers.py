"""Whole fits beside TensorLy and scikit-learn: time, peak memory, and distance from the truth."""

import multiprocessing
import tempfile
import time
from pathlib import Path

import numpy as np

from harness import Floats, Triple, Truth, peak_bytes, serve

CASES: list[tuple[Triple, Triple, int]] = [((100, 20, 2000), (3, 3, 5), 300), ((283, 18, 8837), (2, 3, 4), 100)]
PEERS = ["TensorLy Tucker", "TensorLy nonnegative Tucker", "scikit-learn LDA"]

# Seconds, peak bytes, and the mean L1 distance of a cell's fitted frequencies from its true ones.
Figures = tuple[float, int, float]


def distance(truth: Truth, mixtures: Floats, topics: Floats) -> float:
    return float(np.abs(mixtures @ topics - truth.mixtures @ truth.topics).sum(1).mean())


def mix(a1: Floats, a2: Floats, core: Floats) -> Floats:
    return np.asarray(np.einsum("ia,jb,abc->ijc", a1, a2, core, optimize=True).reshape(-1, core.shape[2]))


def run_ours(method: str, truth: Truth, ranks: Triple, draws: int) -> Figures:
    with tempfile.TemporaryDirectory() as folder, serve() as server:
        truth.write_csv(draws, Path(folder, "counts.csv"))
        job, seconds = server.fit(server.upload(Path(folder, "counts.csv"))["id"], ranks, method)
        peak, factors = peak_bytes(server.process), server.call(f"{job}/factors")["factors"]
        a1, a2, seen, core = (np.array(part["values"]) for part in (*factors, server.call(f"{job}/core")))
    topics = np.zeros_like(truth.topics)
    topics[:, [int(label) for label in factors[2]["labels"]]] = seen.T
    return seconds, peak, distance(truth, mix(a1, a2, core), topics)


def run_peer(name: str, truth: Truth, ranks: Triple, draws: int) -> Figures:
    """Runs in a fresh process, and imports only the library that it measures."""
    from scipy.sparse import csr_matrix

    subject, when, token, count = np.vstack(list(truth.sample(draws))).T
    counts = csr_matrix((count, (subject * truth.shape[1] + when, token)), (len(truth.mixtures), truth.shape[2]))
    if name == "scikit-learn LDA":
        from sklearn.decomposition import LatentDirichletAllocation

        model, start = LatentDirichletAllocation(ranks[2], random_state=0), time.perf_counter()
        mixtures = model.fit_transform(counts)
        topics = model.components_ / model.components_.sum(1, keepdims=True)
    else:
        from tensorly.decomposition import non_negative_tucker_hals, tucker

        frequencies, start = (counts / draws).toarray().reshape(truth.shape), time.perf_counter()
        # Their quickest start; the default is a full SVD of each unfolding.
        options = {"rank": list(ranks), "svd": "randomized_svd", "random_state": 0}
        if name == "TensorLy Tucker":
            core, (a1, a2, a3) = tucker(frequencies, **options)
        else:
            core, (a1, a2, a3) = non_negative_tucker_hals(frequencies, n_iter_max=20, **options)
        mixtures, topics = mix(a1, a2, core), a3.T
    return time.perf_counter() - start, peak_bytes("self"), distance(truth, mixtures, topics)


def main() -> None:
    for shape, ranks, draws in CASES:
        truth = Truth.draw(shape, ranks)
        rows = {method: run_ours(method, truth, ranks, draws) for method in ("hosvd", "hosvd_em")}
        for name in PEERS:
            with multiprocessing.get_context("spawn").Pool(1) as fresh:
                rows[name] = fresh.apply(run_peer, (name, truth, ranks, draws))
        print(f"\nShape {shape}, ranks {ranks}, {draws} draws a cell\n")
        print("| method | seconds | times `hosvd_em` | peak MB | L1 from the truth, a cell |\n|---|---|---|---|---|")
        for name, (seconds, peak, error) in rows.items():
            ratio = seconds / rows["hosvd_em"][0]
            print(f"| {name} | {seconds:.3f} | {ratio:.1f} | {peak / 1e6:.0f} | {error:.3f} |", flush=True)


if __name__ == "__main__":
    main()

"""The tools that a user might pick instead, each made to predict cells that it has not seen.

Each takes a `Split`, and returns a function that gives the held-out cells' frequencies, up to scale.
Only the first of those two steps is timed. Each imports its own library, so that its memory is its own.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import csr_matrix

from harness import Floats, Triple
from studies import for_gemelli

Cells = NDArray[np.int64]  # one row of subject and time for each cell
Predict = Callable[[], Floats]

# A Gibbs sampler visits every draw, so deeper cells are thinned to this for tomotopy.
MOST_DRAWS = 1000
GIBBS_SWEEPS = 200
THREADS = 2


@dataclass
class Split:
    shape: Triple
    ranks: Triple
    seen: Cells
    counts: csr_matrix  # seen cells x tokens
    unseen: Cells

    def frequencies(self) -> csr_matrix:
        return csr_matrix(self.counts.multiply(1 / self.counts.sum(1)))

    def by_subject(self, rows: Any) -> Any:
        """The mean of each subject's seen cells."""
        subjects = self.seen[:, 0]
        shares = 1 / np.bincount(subjects)[subjects]
        return csr_matrix((shares, (subjects, np.arange(len(subjects))))) @ rows

    def tucker(self, core: Floats, a1: Floats, a2: Floats, a3: Floats) -> Floats:
        i, j = self.unseen.T
        return np.asarray(np.einsum("na,nb,abc->nc", a1[i], a2[j], core, optimize=True) @ a3.T)


def tensorly(split: Split, name: str, **options: int) -> Predict:
    from tensorly import decomposition

    # A missing cell is filled with its subject's mean.
    frequencies = split.frequencies()
    dense = np.repeat(split.by_subject(frequencies).toarray()[:, None], split.shape[1], axis=1)
    dense[tuple(split.seen.T)] = frequencies.toarray()
    # Its quickest start; the default is a full SVD of each unfolding.
    decompose = getattr(decomposition, name)
    core, factors = decompose(dense, list(split.ranks), svd="randomized_svd", random_state=0, **options)
    return lambda: split.tucker(core, *factors)


def cp_apr(split: Split) -> Predict:
    import pyttb

    entries = split.counts.tocoo()
    places = np.column_stack([split.seen[entries.row], entries.col])
    np.random.seed(0)  # pyttb draws its start from the global generator
    tensor = pyttb.sptensor(places, entries.data[:, None].astype(float), split.shape)
    model = pyttb.cp_apr(tensor, split.ranks[2], maxiters=50, printitn=0)[0]
    (a1, a2, a3), (i, j) = model.factor_matrices, split.unseen.T
    return lambda: np.asarray((a1[i] * a2[j] * model.weights) @ a3.T)


def scikit_lda(split: Split) -> Predict:
    from sklearn.decomposition import LatentDirichletAllocation

    model = LatentDirichletAllocation(split.ranks[2], random_state=0)
    mixtures = split.by_subject(model.fit_transform(split.counts))
    topics = model.components_ / model.components_.sum(1, keepdims=True)
    return lambda: np.asarray(mixtures[split.unseen[:, 0]] @ topics)


def tomotopy(split: Split, has_labels: bool) -> Predict:
    """LDA gives a cell its subject's mean mixture. DMR regresses the mixtures on subject and time."""
    from tomotopy import DMRModel, LDAModel

    def labels(cell: Cells) -> dict[str, list[str]]:
        return {"multi_metadata": [f"subject {cell[0]}", f"time {cell[1]}"]} if has_labels else {}

    model = (DMRModel if has_labels else LDAModel)(k=split.ranks[2], seed=0)
    rng = np.random.default_rng(0)
    for cell, row in zip(split.seen, split.counts):
        counts = row.data.round().astype(int)
        if counts.sum() > MOST_DRAWS:
            counts = rng.multinomial(MOST_DRAWS, counts / counts.sum())
        model.add_doc(np.repeat(row.indices, counts).astype(str).tolist(), **labels(cell))
    model.train(GIBBS_SWEEPS, workers=THREADS)

    def predict() -> Floats:
        topics = np.zeros((model.k, split.shape[2]))
        topics[:, list(map(int, model.used_vocabs))] = [model.get_topic_word_dist(k) for k in range(model.k)]
        if has_labels:
            return np.asarray(np.array([model.get_topic_prior(**labels(cell)) for cell in split.unseen]) @ topics)
        mixtures = split.by_subject(np.array([doc.get_topic_dist() for doc in model.docs]))
        return np.asarray(mixtures[split.unseen[:, 0]] @ topics)

    return predict


def gemelli(split: Split, is_tempted: bool) -> Predict:
    """These model log-ratios, and predict no counts. The frequencies are regressed on their cells' scores."""
    from gemelli.ctf import ctf
    from gemelli.tempted import tempted

    index = pd.MultiIndex.from_arrays([split.seen[:, 0].astype(str), split.seen[:, 1]], names=["subject", "time"])
    data = for_gemelli(pd.DataFrame(split.counts.toarray(), index))
    np.random.seed(0)  # gemelli draws from the global generator
    rank, times = split.ranks[2], np.arange(split.shape[1])
    if is_tempted:
        subjects, curves, *_ = tempted(*data, "subject", "time", n_components=rank)
        in_time = curves.iloc[np.linspace(0, len(curves) - 1, len(times)).round().astype(int), :rank]
    else:
        subjects, states, *_ = ctf(*data, "subject", "time", n_components=rank)
        in_time = states.samples.rename(index=lambda time: int(float(time))).loc[times].iloc[:, :rank]
    of_subjects = subjects.samples.rename(index=int).sort_index().iloc[:, :rank].to_numpy(float)

    def scores(cells: Cells) -> Floats:
        products = of_subjects[cells[:, 0]] * in_time.to_numpy(float)[cells[:, 1]]
        return np.column_stack([np.ones(len(cells)), products])

    return lambda: np.asarray(scores(split.unseen) @ (np.linalg.pinv(scores(split.seen)) @ split.frequencies()))


TOOLS: dict[str, Callable[[Split], Predict]] = {
    "TensorLy Tucker": lambda split: tensorly(split, "tucker"),
    "TensorLy nonnegative Tucker": lambda split: tensorly(split, "non_negative_tucker_hals", n_iter_max=20),
    "pyttb CP-APR": cp_apr,
    "scikit-learn LDA": scikit_lda,
    "tomotopy LDA": lambda split: tomotopy(split, has_labels=False),
    "tomotopy DMR": lambda split: tomotopy(split, has_labels=True),
    "gemelli TEMPTED": lambda split: gemelli(split, is_tempted=True),
    "gemelli CTF": lambda split: gemelli(split, is_tempted=False),
}
# What each imports, which is done before its clock starts.
LIBRARIES = {
    "TensorLy": "tensorly.decomposition",
    "pyttb": "pyttb",
    "scikit-learn": "sklearn.decomposition",
    "tomotopy": "tomotopy",
    "gemelli": "gemelli.tempted",
}

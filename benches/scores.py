"""What a topic model is picked for, measured in one way for every tool."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_matrix

from harness import Floats

Integers = NDArray[np.int64]

# Every prediction is blended with this much of the overall frequencies, so that none is zero.
FLOOR = 0.01
# A sample is placed by so many EM steps, with this pseudo-count on each topic.
PLACING_STEPS = 60
PRIOR = 0.1
TOP_TOKENS = 10


@dataclass
class Study:
    cells: Integers  # the subject and the time of each sample
    counts: csr_matrix  # samples x tokens

    def take(self, rows: Any) -> "Study":
        return Study(self.cells[rows], self.counts[rows])

    def overall(self) -> Floats:
        return np.asarray(frequencies(self.counts).mean(0)).ravel()


def frequencies(counts: csr_matrix) -> csr_matrix:
    return csr_matrix(counts.multiply(1 / np.maximum(counts.sum(1), 1)))


def log_ratios(counts: csr_matrix, tokens: Integers) -> Floats:
    logs = np.log(counts[:, tokens].toarray() + 0.5)
    return np.asarray(logs - logs.mean(1, keepdims=True))


def at_entries(counts: csr_matrix, rows: Floats, columns: Floats) -> Floats:
    """`rows @ columns.T` where the counts are not zero."""
    entries = counts.tocoo()
    return np.asarray(np.einsum("nk,nk->n", rows[entries.row], columns[entries.col]))


@dataclass
class Topics:
    weights: Floats  # tokens x topics

    def place(self, counts: csr_matrix) -> Floats:
        topics, ratios = self.weights + 1e-12, counts.astype(float)
        mixtures = np.ones((counts.shape[0], topics.shape[1]))
        for _ in range(PLACING_STEPS):
            ratios.data = counts.data / at_entries(counts, mixtures, topics)
            mixtures = mixtures * (ratios @ topics) + PRIOR
        return np.asarray(mixtures / mixtures.sum(1, keepdims=True))

    def predict(self, places: Floats, _: Study) -> Floats:
        return np.asarray(places.clip(0) @ self.weights.T)

    def top_tokens(self) -> Integers:
        return np.argsort(-self.weights, 0)[:TOP_TOKENS].T


@dataclass
class Factors:
    """A linear model of some tokens' log-ratios, which predicts no counts by itself."""

    tokens: Integers
    centre: Floats
    loadings: Floats  # those tokens x factors

    def place(self, counts: csr_matrix) -> Floats:
        return np.asarray((log_ratios(counts, self.tokens) - self.centre) @ np.linalg.pinv(self.loadings).T)

    def predict(self, places: Floats, fitted: Study) -> Floats:
        """By a regression of the fitted samples' frequencies on their factors."""
        known, new = (np.column_stack([np.ones(len(rows)), rows]) for rows in (self.place(fitted.counts), places))
        return np.asarray(new @ (np.linalg.pinv(known) @ frequencies(fitted.counts))).clip(0)

    def top_tokens(self) -> Integers:
        """A factor has no sign, so they are those at its longer end."""
        return self.tokens[np.argsort(-self.loadings * np.sign((self.loadings**3).sum(0)), 0)[:TOP_TOKENS].T]


Found = Topics | Factors


def cross_entropy(predicted: Floats, scored: csr_matrix, fitted: Study) -> float:
    """The mean over the samples that have counts."""
    entries, totals = frequencies(scored).tocoo(), predicted.sum(1) + 1e-300
    chances = predicted[entries.row, entries.col] / totals[entries.row]
    chances = (1 - FLOOR) * chances + FLOOR * fitted.overall()[entries.col]
    return float(-entries.data @ np.log(chances) / entries.data.sum())


def completion(found: Found, fitted: Study, held_out: Study) -> float:
    """The cross-entropy of half of each held-out sample's counts, given the other half."""
    seen = held_out.counts.copy()
    seen.data = np.random.default_rng(0).binomial(seen.data.astype(int), 0.5).astype(float)
    return cross_entropy(found.predict(found.place(seen), fitted), held_out.counts - seen, fitted)


def by_labels(found: Found, fitted: Study, cells: Integers) -> Floats:
    """What to expect of missed `cells`: the subject's mean place, moved as the others' are at that time."""
    places = found.place(fitted.counts)
    expected = np.zeros((len(cells), places.shape[1]))
    for labels, wanted in zip(fitted.cells.T, cells.T):
        means = np.zeros((max(labels.max(), wanted.max()) + 1, places.shape[1]))
        np.add.at(means, labels, places / np.bincount(labels)[labels, None])
        expected += means[wanted]
        places = places - means[labels]
    return found.predict(expected, fitted)


def coherence(found: Found, study: Study) -> float:
    """The mean normalized pointwise mutual information between the top tokens of a topic."""
    # Deep samples have all the common tokens, so one counts only where it is above its overall frequency.
    shares, overall, means = frequencies(study.counts).tocsc(), study.overall(), []
    for tokens in found.top_tokens():
        present = (shares[:, tokens].toarray() > overall[tokens]).astype(float)
        both = present.T @ present / len(present) + 1e-12
        pairs = np.log(both / np.outer(both.diagonal(), both.diagonal())) / -np.log(both)
        means.append(pairs[np.triu_indices(len(tokens), 1)].mean())
    return float(np.mean(means))


def agreement(first: Found, second: Found, study: Study) -> float:
    """The mean correlation between the shares that matched topics give the same samples."""
    places = [found.place(study.counts) for found in (first, second)]
    count = places[0].shape[1]
    with np.errstate(invalid="ignore", divide="ignore"):
        correlations = np.nan_to_num(np.corrcoef(places[0].T, places[1].T)[:count, count:])
    if isinstance(first, Factors):
        correlations = np.abs(correlations)
    return float(correlations[linear_sum_assignment(-correlations)].mean())

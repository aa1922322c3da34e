"""The tools that a user might pick instead.

Each takes a `Study` and a number of topics, puts the counts into its own form, and returns a function that
fits them. Only that is timed. Each imports its own library, so that its memory is its own.
"""

import contextlib
import io
from collections.abc import Callable

import numpy as np

from harness import Floats
from scores import Factors, Found, Integers, Study, Topics, log_ratios
from studies import LEAST_PREVALENCE

Fit = Callable[[], Found]

# These tools want every draw listed, so deeper samples are thinned to this.
MOST_DRAWS = 2000
GIBBS_SWEEPS = 300
THREADS = 2
# At its defaults, MEFISTO does not end in minutes even on 270 samples. It gets these, and a lighter search for
# its curves.
MEFISTO_STEPS = 150
# With more subjects, STM regresses on time alone.
MOST_SUBJECT_TERMS = 250


def documents(study: Study) -> list[list[str]]:
    rng, names = np.random.default_rng(0), np.arange(study.counts.shape[1]).astype(str).astype(object)

    def listed(tokens: Integers, counts: Floats | Integers) -> list[str]:
        if counts.sum() > MOST_DRAWS:
            counts = rng.multinomial(MOST_DRAWS, counts / counts.sum())
        return list(np.repeat(names[tokens], counts.astype(int)))

    return [listed(row.indices, row.data) for row in study.counts]


def in_token_order(study: Study, names: list[str], topics: Floats) -> Floats:
    ordered = np.zeros((study.counts.shape[1], len(topics)))
    ordered[list(map(int, names))] = np.transpose(topics)
    return ordered


def scikit_lda(study: Study, count: int) -> Fit:
    from sklearn.decomposition import LatentDirichletAllocation

    def fit() -> Found:
        weights = LatentDirichletAllocation(count, random_state=0).fit(study.counts).components_.T
        return Topics(weights / weights.sum(0))

    return fit


def tomotopy(study: Study, count: int, has_labels: bool) -> Fit:
    from tomotopy import DMRModel, LDAModel

    model = (DMRModel if has_labels else LDAModel)(k=count, seed=0)
    for (subject, time), words in zip(study.cells, documents(study)):
        model.add_doc(words, **({"multi_metadata": [f"subject {subject}", f"time {time}"]} if has_labels else {}))

    def fit() -> Found:
        model.train(GIBBS_SWEEPS, workers=THREADS)
        topics = np.array([model.get_topic_word_dist(k) for k in range(count)])
        return Topics(in_token_order(study, list(model.used_vocabs), topics))

    return fit


def stm(study: Study, count: int) -> Fit:
    import topica

    labels = [np.unique(column, return_inverse=True)[1] for column in study.cells.T]
    terms = [np.eye(label.max() + 1)[label, 1:] for label in labels if label.max() < MOST_SUBJECT_TERMS]
    words = documents(study)

    def fit() -> Found:
        model = topica.STM(count, seed=0).fit(words, prevalence=np.hstack(terms))
        return Topics(in_token_order(study, list(model.vocabulary), np.asarray(model.topic_word)))

    return fit


def mefisto(study: Study, count: int) -> Fit:
    """Of the common tokens' log-ratios, with each subject as a group and time as the covariate."""
    from mofapy2.run.entry_point import entry_point

    tokens = np.flatnonzero(study.counts.getnnz(0) >= LEAST_PREVALENCE * len(study.cells))
    values = log_ratios(study.counts, tokens)
    groups = [study.cells[:, 0] == subject for subject in np.unique(study.cells[:, 0])]

    def fit() -> Found:
        with contextlib.redirect_stdout(io.StringIO()):
            model = entry_point()
            model.set_data_options(center_groups=False)
            model.set_data_matrix([[values[rows] - values.mean(0) for rows in groups]])
            model.set_covariates([study.cells[rows, 1:].astype(float) for rows in groups], "time")
            model.set_model_options(factors=count)
            model.set_train_options(iter=MEFISTO_STEPS, seed=0)
            model.set_smooth_options(n_grid=10, start_opt=50, opt_freq=50, model_groups=False)
            model.build()
            model.run()
        return Factors(tokens, values.mean(0), model.model.nodes["W"].getExpectation()[0])

    return fit


TOOLS: dict[str, Callable[[Study, int], Fit]] = {
    "topica STM": stm,
    "tomotopy LDA": lambda study, count: tomotopy(study, count, has_labels=False),
    "tomotopy DMR": lambda study, count: tomotopy(study, count, has_labels=True),
    "scikit-learn LDA": scikit_lda,
    "mofapy2 MEFISTO": mefisto,
}

"""Whole fits beside other tools: time, peak memory, and the scores of scores.py.

Usage: peers.py STUDY...

A STUDY is a microbiome's folder, as studies.py describes it, or a CSV file with the names of three columns:
FILE:SUBJECT:TIME:TOKEN has a row for each occurrence, and FILE:SUBJECT:TIME:text has running text in `text`.
"""

import multiprocessing
import resource
import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_matrix

import scores
import studies
from harness import Floats, peak_bytes, serve
from peer_tools import TOOLS
from scores import Found, Integers, Study, Topics

METHODS = "hosvd_em", "hosvd"
GROUPS = 4, 3
MICROBIOME_TOPICS = 8
OTHER_TOPICS = 20
# Most of the tools need the same few times for everyone, so all get periods of equally many samples.
PERIODS = 12
HELD_OUT = 0.2
# The scores of a larger study are taken on so many of its samples.
MOST_SCORED = 4000
MOST_SECONDS = 180
MOST_BYTES = 16 << 30


class Run(NamedTuple):
    seconds: float
    peak_bytes: int
    found: Found
    # For a tool that has a mixture for every subject and time: subjects x times x topics.
    expected: Floats | None = None


def of_samples(subjects: pd.Index, times: pd.Index, counts: csr_matrix) -> Study:
    """With the rows that share both labels summed."""
    labels = np.column_stack([pd.factorize(column, sort=True)[0] for column in (subjects, times)])
    cells, cell_of = np.unique(labels, axis=0, return_inverse=True)
    summed = csr_matrix((np.ones(len(labels)), (cell_of, np.arange(len(labels))))) @ counts
    return Study(cells, summed).take(summed.getnnz(1) > 0)


def load(name: str) -> tuple[Study, int]:
    """Also returns how many topics it gets."""
    if Path(name).is_dir():
        binned = studies.seen_twice(studies.in_periods(studies.load(Path(name))[0], PERIODS))
        labels = map(binned.index.get_level_values, (0, 1))
        return of_samples(next(labels), next(labels), csr_matrix(binned.to_numpy().round())), MICROBIOME_TOPICS
    file, subject, when, column = name.rsplit(":", 3)
    rows = pd.read_csv(file, usecols=[subject, when, column]).dropna()
    if column == "text":
        from sklearn.feature_extraction.text import CountVectorizer

        words = CountVectorizer(stop_words="english", min_df=5, max_df=0.8, token_pattern="[a-z]{3,}")
        counts = words.fit_transform(rows[column])
    else:
        counts = csr_matrix((np.ones(len(rows)), (np.arange(len(rows)), pd.factorize(rows[column])[0])))
    return of_samples(rows[subject], rows[when], counts), OTHER_TOPICS


def hold_out(study: Study) -> tuple[Study, Study]:
    """Leaves each subject two samples, and drops the tokens that no fitted sample has."""
    rng = np.random.default_rng(0)
    is_spare = pd.Series(rng.random(len(study.cells))).groupby(study.cells[:, 0]).rank().to_numpy() > 2
    is_held = is_spare & (rng.random(len(study.cells)) < HELD_OUT / is_spare.mean())
    known = Study(study.cells, study.counts[:, np.flatnonzero(study.counts[~is_held].sum(0))])
    return known.take(~is_held), some_of(known.take(is_held))


def some_of(study: Study) -> Study:
    return study.take(np.sort(np.random.default_rng(0).permutation(len(study.cells))[:MOST_SCORED]))


def run_ours(method: str, study: Study, topics: int) -> Run:
    entries = study.counts.tocoo()
    subject, when = study.cells[entries.row].T
    rows = pd.DataFrame({"subject": subject, "time": when, "token": entries.col, "count": entries.data})
    with tempfile.TemporaryDirectory() as folder, serve() as server:
        rows.to_csv(path := Path(folder, "counts.csv"), index=False)
        job, seconds = server.fit(server.upload(path)["id"], (*GROUPS, topics), method)
        peak, core = peak_bytes(server.process), np.array(server.call(f"{job}/core")["values"])
        factors = []
        for factor, size in zip(server.call(f"{job}/factors")["factors"], (*study.cells.max(0) + 1, entries.shape[1])):
            factors.append(np.zeros((size, len(factor["values"][0]))))
            factors[-1][list(map(int, factor["labels"]))] = factor["values"]
    return Run(seconds, peak, Topics(factors[2]), np.einsum("ia,jb,abc->ijc", *factors[:2], core, optimize=True))


def timed(tool: str, study: Study, topics: int) -> Run:
    warnings.simplefilter("ignore")
    resource.setrlimit(resource.RLIMIT_DATA, (MOST_BYTES, MOST_BYTES))
    fit = TOOLS[tool](study, topics)
    start = time.perf_counter()
    found = fit()
    return Run(time.perf_counter() - start, peak_bytes("self"), found)


def run(tool: str, study: Study, topics: int) -> Run | str:
    """In a fresh process. A tool that does not finish gives the reason."""
    if tool in METHODS:
        return run_ours(tool, study, topics)
    with multiprocessing.get_context("spawn").Pool(1) as fresh:
        try:
            return fresh.apply_async(timed, (tool, study, topics)).get(MOST_SECONDS)
        except multiprocessing.TimeoutError:
            return f"over {MOST_SECONDS}"
        except MemoryError:
            return f"needs over {MOST_BYTES >> 30} GiB"


def missed(result: Run, fitted: Study, cells: Integers) -> Floats:
    if result.expected is None:
        return scores.by_labels(result.found, fitted, cells)
    return result.found.predict(result.expected[cells[:, 0], cells[:, 1]], fitted)


def between_halves(tool: str, study: Study, topics: int) -> str:
    subjects = np.random.default_rng(0).permutation(np.unique(study.cells[:, 0]))
    is_first = np.isin(study.cells[:, 0], subjects[::2])
    first, second = (run(tool, study.take(rows), topics) for rows in (is_first, ~is_first))
    if isinstance(first, str) or isinstance(second, str):
        return ""
    return f"{scores.agreement(first.found, second.found, some_of(study)):.2f}"


def compare(name: str) -> None:
    whole, topics = load(name)
    fitted, held_out = hold_out(whole)
    shape = " x ".join(map(str, (*whole.cells.max(0) + 1, fitted.counts.shape[1])))
    print(f"\n{name}: {shape}, {len(fitted.cells)} samples and {fitted.counts.nnz} nonzeros fitted, {topics} topics\n")
    print("| tool | seconds | MB | completion | missed samples | coherence | agreement |\n|" + "---|" * 7)
    for tool in (*METHODS, *TOOLS):
        result = run(tool, fitted, topics)
        if isinstance(result, str):
            print(f"| {tool} | {result} | | | | | |", flush=True)
            continue
        figures = (
            f"{result.seconds:.2f}",
            f"{result.peak_bytes / 1e6:.0f}",
            f"{scores.completion(result.found, fitted, held_out):.3f}",
            f"{scores.cross_entropy(missed(result, fitted, held_out.cells), held_out.counts, fitted):.3f}",
            f"{scores.coherence(result.found, fitted):.3f}",
            between_halves(tool, fitted, topics),
        )
        print(f"| {tool} | {' | '.join(figures)} |", flush=True)
    flat = Topics(fitted.overall()[:, None])
    errors = (
        scores.completion(flat, fitted, held_out),
        scores.cross_entropy(scores.by_labels(flat, fitted, held_out.cells), held_out.counts, fitted),
    )
    print(f"| the overall frequencies | | | {errors[0]:.3f} | {errors[1]:.3f} | | |")


if __name__ == "__main__":
    for study in sys.argv[1:]:
        compare(study)

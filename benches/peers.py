"""Whole fits beside other tools: time, peak memory, and how well they predict held-out cells.

Usage: peers.py [STUDY...]

A simulated tensor comes first. Each STUDY is a folder, as studies.py describes it.
"""

import importlib
import multiprocessing
import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_matrix

import studies
from harness import Floats, Triple, Truth, peak_bytes, serve
from peer_tools import LIBRARIES, TOOLS, Cells, Split

METHODS = "hosvd_em", "hosvd", "hooi", "topicscore", "ntd", "nncp", "tensor_lda", "hybrid_lda", "stm"
STUDY_RANKS = 4, 3, 8
# Most of the tools need the same few times for everyone, so all get periods of equally many samples.
PERIODS = 12
HELD_OUT = 0.2
# Every prediction is blended with this much of the overall frequencies, so that none is zero.
FLOOR = 0.01
MOST_SECONDS = 60


class Run(NamedTuple):
    seconds: float
    peak_bytes: int
    predicted: Floats


def simulated(shape: Triple, ranks: Triple, draws: int) -> tuple[Cells, csr_matrix]:
    subject, when, token, count = np.vstack(list(Truth.draw(shape, ranks).sample(draws))).T
    cells = np.column_stack(np.divmod(np.arange(shape[0] * shape[1]), shape[1]))
    return cells, csr_matrix((count, (subject * shape[1] + when, token)))


def real(folder: Path) -> tuple[Cells, csr_matrix]:
    binned = studies.seen_twice(studies.in_periods(studies.load(folder)[0], PERIODS))
    cells = [pd.factorize(binned.index.get_level_values(level), sort=True)[0] for level in (0, 1)]
    return np.column_stack(cells), csr_matrix(binned.to_numpy())


def hold_out(cells: Cells, counts: csr_matrix, ranks: Triple) -> tuple[Split, Floats]:
    """Leaves each subject two cells, and drops the tokens that no seen cell has."""
    rng = np.random.default_rng(0)
    turn = pd.Series(rng.random(len(cells))).groupby(cells[:, 0]).rank().to_numpy()
    is_spare = turn > 2
    is_unseen = is_spare & (rng.random(len(cells)) < HELD_OUT / is_spare.mean())
    counts = counts[:, np.flatnonzero(counts[~is_unseen].sum(0))]
    subjects, times = cells.max(0) + 1
    split = Split((subjects, times, counts.shape[1]), ranks, cells[~is_unseen], counts[~is_unseen], cells[is_unseen])
    observed = counts[is_unseen].toarray()
    return split, observed / observed.sum(1, keepdims=True)


def cross_entropy(predicted: Floats, split: Split, observed: Floats) -> float:
    predicted = predicted.clip(1e-300)
    blended = (1 - FLOOR) * predicted / predicted.sum(1, keepdims=True) + FLOOR * split.frequencies().mean(0).A
    return float(-(observed * np.log(blended)).sum(1).mean())


def run_ours(method: str, split: Split) -> Run:
    entries = split.counts.tocoo()
    subject, when = split.seen[entries.row].T
    rows = pd.DataFrame({"subject": subject, "time": when, "token": entries.col, "count": entries.data})
    # A CP model has one rank for all its modes.
    ranks = (split.ranks[2], split.ranks[2], split.ranks[2]) if method == "nncp" else split.ranks
    with tempfile.TemporaryDirectory() as folder, serve() as server:
        rows.to_csv(path := Path(folder, "counts.csv"), index=False)
        job, seconds = server.fit(server.upload(path)["id"], ranks, method)
        peak, core = peak_bytes(server.process), np.array(server.call(f"{job}/core")["values"])
        factors = [
            np.array(factor["values"])[np.argsort(list(map(int, factor["labels"])))]
            for factor in server.call(f"{job}/factors")["factors"]
        ]
    return Run(seconds, peak, split.tucker(core, *factors))


def timed(name: str, split: Split) -> Run:
    warnings.simplefilter("ignore")
    importlib.import_module(LIBRARIES[name.split()[0]])
    start = time.perf_counter()
    predict = TOOLS[name](split)
    return Run(time.perf_counter() - start, peak_bytes("self"), predict())


def run_peer(name: str, split: Split) -> Run | str:
    """In a fresh process. A tool that does not finish gives the reason."""
    with multiprocessing.get_context("spawn").Pool(1) as fresh:
        try:
            return fresh.apply_async(timed, (name, split)).get(MOST_SECONDS)
        except multiprocessing.TimeoutError:
            return f"over {MOST_SECONDS}"
        except np.linalg.LinAlgError:
            return "broke down"


def compare(name: str, cells: Cells, counts: csr_matrix, ranks: Triple) -> None:
    split, observed = hold_out(cells, counts, ranks)
    shape = " x ".join(map(str, split.shape))
    print(f"\n{name}: {shape} at the ranks {ranks}, with {len(observed)} of {len(cells)} cells held out\n")
    print("| method | seconds | times `hosvd_em` | peak MB | held-out cross-entropy |\n|---|---|---|---|---|")
    ours = {f"`{method}`": run_ours(method, split) for method in METHODS}
    peers = {tool: run_peer(tool, split) for tool in TOOLS}
    for method, run in (ours | peers).items():
        if isinstance(run, str):
            print(f"| {method} | {run} | | | |", flush=True)
            continue
        ratio, error = run.seconds / ours["`hosvd_em`"].seconds, cross_entropy(run.predicted, split, observed)
        print(f"| {method} | {run.seconds:.3f} | {ratio:.1f} | {run.peak_bytes / 1e6:.0f} | {error:.3f} |", flush=True)
    frequencies = split.frequencies()
    for baseline, predicted in (
        ("the overall frequencies", frequencies.mean(0).A),
        ("the subject's own visits", split.by_subject(frequencies)[split.unseen[:, 0]].toarray()),
    ):
        print(f"| {baseline} | | | | {cross_entropy(predicted, split, observed):.3f} |")


def main() -> None:
    compare("Simulated", *simulated((100, 20, 2000), (3, 3, 5), 300), (3, 3, 5))
    for folder in map(Path, sys.argv[1:]):
        compare(folder.name, *real(folder), STUDY_RANKS)


if __name__ == "__main__":
    main()

"""What the budget counts for each kind of work, beside the memory that the process really takes for it.

Each piece of work has a new server, whose budget is what it counted on another. With an argument,
only the work whose name contains it is measured.
"""

import gzip
import io
import json
import re
import sys
import tempfile
import urllib.error
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np
import pandas as pd

from harness import Server, Triple, Truth, peak_bytes, serve

# Stacks and OpenBLAS's buffers, which do not depend on the data.
OUTSIDE_THE_BUDGET = 20e6
RANKS = [4, 4, 8]
QUICK = {"ranks": RANKS, "max_iterations": 3}
# The shape, the draws in each cell, and the length of a label.
STUDIES: dict[str, tuple[Triple, int, int]] = {
    "tall": ((20_000, 8, 100), 8, 8),
    "wide": ((30, 8, 150_000), 6000, 8),
    "long labels": ((1500, 8, 8000), 10, 600),
}
METHODS = ["hosvd_em", "hosvd", "hooi", "topicscore", "ntd", "nncp", "tensor_lda", "hybrid_lda", "stm"]
JOBS: dict[str, dict[str, Any]] = {
    **{method: QUICK | {"method": method} for method in METHODS},
    "nncp": QUICK | {"method": "nncp", "ranks": [6, 6, 6]},
    "holdout": QUICK | {"holdout": 0.1},
    "auto ranks": QUICK | {"ranks": [2, 2, "auto"]},
    "rank_search": {"kind": "rank_search", "grid": [[2, 4], [4], [8]], "folds": 2, "max_iterations": 3},
    "alignment": QUICK | {"kind": "alignment", "min_topics": 6},
    "comparison": {"kind": "comparison", "ranks": RANKS, "methods": ["hosvd", "hooi"]},
    "resolution": {"kind": "resolution", "ranks": RANKS, "methods": ["hosvd"], "trials": 2},
    "ordination": {"kind": "ordination"},
    "stability": {"kind": "stability", "trials": 2, "replicates": 19},
    "associations": {"kind": "associations", "covariates": ["arm"]},
    "associations of samples": {"kind": "associations", "covariates": ["arm"], "target": "samples"},
}
OF_A_TENSOR = ["entries", "covariates", "variables", "labels/1", "labels/3", "scree"]
OF_A_FIT = [
    "factors",
    "factors/1?format=csv",
    "factors/3?format=records",
    "cells",
    "cells?format=csv",
    "groups/1",
    "topics?top=1000",
    "reconstruction-error/1",
    "reconstruction-error/2",
    "predictions/cells",
    "predictions/cells?personal=true&mode1={subject}",
    "result",
    "summary",
    "report.html",
    "archive.zip",
    "figures/mode1.svg?covariate=arm",
    "figures/mixtures.png",
    "figures/topics.pdf",
    "figures/residuals.csv",
    "figures/courses.svg?covariate=arm",
    "figures/token.svg?token={token}",
    "figures/odd_cells.svg",
    "figures/subject.svg?mode1={subject}",
    "figures/neighbours.svg?mode1={subject}",
    "figures/topic_map.svg",
    "figures/typical_cells.svg",
]

Work = Callable[[Server], Any]


def long_table(shape: Triple, draws: int, length: int) -> pd.DataFrame:
    rows = np.vstack(list(Truth.draw(shape, (4, 4, 8)).sample(draws)))
    table = pd.DataFrame(rows, columns=["subject", "time", "token", "count"])
    table["arm"] = np.where(table["subject"] % 2, "left", "right")
    for name in ("subject", "token"):
        table[name] = table[name].map(lambda number, name=name: f"{name[0]}{number}".ljust(length, "x"))
    return table


def saved(save: Callable[[io.BytesIO], Any]) -> bytes:
    file = io.BytesIO()
    save(file)
    return file.getvalue()


def uploads(table: pd.DataFrame) -> Iterator[tuple[str, str, bytes]]:
    """Each format's name, options and file."""
    columns = "mode1=subject&mode2=time&token=token&count=count"
    text = table.to_csv(index=False).encode()
    yield "CSV", columns, text
    yield "gzip", columns, gzip.compress(text, 1)
    yield "JSON records", columns, table.to_json(orient="records").encode()
    yield "JSON columns", columns, table.head(200_000).to_json().encode()
    yield "Parquet", columns, saved(table.to_parquet)
    yield "Excel", columns, saved(partial(table.head(100_000).to_excel, index=False))
    cells = table.groupby(["subject", "time"], as_index=False)["token"].agg(" ".join)
    yield "text", "mode1=subject&mode2=time&text=token&language=none", cells.to_csv(index=False).encode()
    codes = [pd.factorize(table[name]) for name in ("subject", "time", "token")]
    indices, shape = np.array([code for code, _ in codes]), [len(labels) for _, labels in codes]
    yield "npz", "", saved(lambda file: np.savez(file, coords=indices, data=table["count"], shape=shape))
    sparse = {"shape": shape, "indices": indices.T.tolist(), "values": table["count"].tolist()}
    yield "sparse JSON", "", json.dumps(sparse).encode()
    samples, pairs = pd.factorize(indices[0] * shape[1] + indices[1])
    about = [{"subject": codes[0][1][pair // shape[1]], "time": str(pair % shape[1])} for pair in pairs]
    biom = {
        "format": "Biological Observation Matrix 1.0.0",
        "matrix_type": "sparse",
        "shape": [shape[2], len(pairs)],
        "rows": [{"id": token, "metadata": None} for token in codes[2][1]],
        "columns": [{"id": f"x{at}", "metadata": metadata} for at, metadata in enumerate(about)],
        "data": np.column_stack([indices[2], samples, table["count"]]).tolist(),
    }
    yield "BIOM", "mode1=subject&mode2=time", json.dumps(biom).encode()


def run_job(server: Server, tensor: str, fit: str, fields: dict[str, Any]) -> str:
    studied = {"fit_id": fit} if fields.get("kind") in ("stability", "associations") else {}
    job = server.submit(tensor, 3600, **fields, **studied)
    assert job["status"] == "succeeded", job["error"]
    return str(job["id"])


def all_work(table: pd.DataFrame, data: Path) -> Iterator[tuple[str, Work]]:
    formats = uploads(table)
    _, options, text = next(formats)
    with serve(data=data) as server:
        tensor = server.call(f"/v1/tensors?{options}", text)["id"]
        fit = run_job(server, tensor, "", QUICK)
    for name, fields in JOBS.items():
        yield f"job {name}", partial(run_job, tensor=tensor, fit=fit, fields=fields)
    labels = {name: quote(table[name][0]) for name in ("subject", "token")}
    for base, routes in ((f"/v1/tensors/{tensor}", OF_A_TENSOR), (f"/v1/jobs/{fit}", OF_A_FIT)):
        for route in routes:
            yield f"GET {route}", partial(Server.fetch, path=f"{base}/{route.format(**labels)}")
    for route in ("mixtures", "memberships/1"):
        yield f"POST {route}", partial(Server.fetch, path=f"/v1/jobs/{fit}/predictions/{route}?{options}", body=text)
    yield "upload CSV", partial(Server.fetch, path=f"/v1/tensors?{options}", body=text)
    yield "upload preview", partial(Server.fetch, path="/v1/tensors/preview", body=text)
    if any(part.startswith("upload") for part in sys.argv[1:] or ["upload"]):
        for name, options, body in formats:
            yield f"upload {name}", partial(Server.fetch, path=f"/v1/tensors?{options}", body=body)


def resident(server: Server, kind: str) -> int:
    return 1024 * int(re.findall(rf"Rss{kind}:\s*(\d+)", Path(f"/proc/{server.process}/status").read_text())[0])


def measure(work: Work, data: Path) -> tuple[int, int]:
    """The bytes that were counted, and those that were taken, without the pages of the program."""
    with serve(data=data) as server:
        work(server)
        counted = server.metric("memory_peak_bytes")
    # Under a generous budget, the allocator is allowed to keep more of what was freed.
    with serve("--memory-bytes", str(counted + 1_000_000), data=data) as server:
        idle = resident(server, "Anon")
        work(server)
        return counted, peak_bytes(server.process) - resident(server, "File") - idle


def main() -> None:
    overruns = []
    print("| study | work | counted, MB | taken, MB |\n|---|---|---|---|")
    for study, design in STUDIES.items():
        with tempfile.TemporaryDirectory() as folder:
            for name, work in all_work(long_table(*design), Path(folder)):
                if sys.argv[1:] and not any(part in name for part in sys.argv[1:]):
                    continue
                try:
                    counted, taken = measure(work, Path(folder))
                except urllib.error.HTTPError as error:
                    problem = json.load(error)
                    print(f"| {study} | {name} | refused: {problem['detail'][:90]} | |", flush=True)
                    overruns += [f"{study}: {name}"] * (problem["code"] != "invalid_data")
                    continue
                print(f"| {study} | {name} | {counted / 1e6:.0f} | {taken / 1e6:.0f} |", flush=True)
                overruns += [f"{study}: {name}"] * (taken > counted + OUTSIDE_THE_BUDGET)
    assert not overruns, overruns


if __name__ == "__main__":
    main()

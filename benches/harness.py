"""Simulated tensors, and a server to fit them on."""

import contextlib
import json
import os
import re
import subprocess
import tempfile
import time
import urllib.request
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Triple = tuple[int, int, int]

BINARY = os.environ.get("BINARY") or Path(__file__).resolve().parent.parent / "target/release/tensor-topics"


@dataclass
class Truth:
    """A model with anchors in every mode and topics that follow Zipf's law."""

    shape: Triple
    mixtures: Floats  # cells x topics
    topics: Floats  # topics x tokens

    @classmethod
    def draw(cls, shape: Triple, ranks: Triple) -> "Truth":
        rng = np.random.default_rng(0)
        a1, a2 = (np.vstack([np.eye(k), rng.dirichlet(np.ones(k), n - k)]) for n, k in zip(shape[:2], ranks[:2]))
        topics = rng.gamma(0.7, size=(ranks[2], shape[2])) / np.arange(5, shape[2] + 5)
        topics[:, : ranks[2]] = np.eye(ranks[2]) / 2
        core = rng.dirichlet(np.full(ranks[2], 0.4), ranks[:2])
        mixtures = np.einsum("ia,jb,abc->ijc", a1, a2, core, optimize=True).reshape(-1, ranks[2])
        return cls(shape, mixtures, topics / topics.sum(1, keepdims=True))

    def sample(self, draws: int) -> Iterator[NDArray[np.int64]]:
        """Rows of subject, time, token and count, some thousands of cells at a time."""
        rng, tokens = np.random.default_rng(1), self.shape[2]
        # Drawing from a long table of each topic's quantiles is much quicker than a search.
        levels = (np.arange(1 << 20) + 0.5) / (1 << 20)
        quantiles = np.array([np.searchsorted(topic.cumsum(), levels) for topic in self.topics], np.int32)
        for first in range(0, len(self.mixtures), 10_000):
            by_topic = rng.multinomial(draws, self.mixtures[first : first + 10_000])
            cell, topic = np.divmod(np.repeat(np.arange(by_topic.size), by_topic.ravel()), len(self.topics))
            token = quantiles[topic, rng.integers(0, len(levels), len(topic))]
            keys, counts = np.unique((first + cell) * tokens + token, return_counts=True)
            yield np.column_stack([*np.divmod(keys // tokens, self.shape[1]), keys % tokens, counts])

    def write_csv(self, draws: int, path: Path) -> None:
        widths = [len(str(size)) for size in (*self.shape, draws)]
        with path.open("wb") as file:
            file.write(b"subject,time,token,count\n")
            for rows in self.sample(draws):
                text = np.full((len(rows), sum(widths) + 4), ord(","), np.uint8)
                text[:, -1], end = ord("\n"), 0
                for column, width in zip(rows.T.astype(np.int32), widths):
                    for place in range(width):
                        text[:, end + width - 1 - place] = column // 10**place % 10 + ord("0")
                    end += width + 1
                file.write(text.tobytes())


def peak_bytes(process: int | str) -> int:
    found = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process}/status").read_text())
    assert found, "peak memory is read from Linux's /proc"
    return 1024 * int(found[1])


@dataclass(frozen=True)
class Server:
    url: str
    process: int

    def fetch(self, path: str, body: Any = None, headers: dict[str, str] | None = None, method: str = "") -> bytes:
        request = urllib.request.Request(self.url + path, body, headers or {}, method=method or None)
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as answer:
            return bytes(answer.read())

    def call(self, path: str, body: Any = None, headers: dict[str, str] | None = None) -> Any:
        return json.loads(self.fetch(path, body, headers))

    def metric(self, name: str) -> int:
        return int(re.findall(rf"^tensor_topics_{name} (\d+)", self.fetch("/metrics").decode(), re.MULTILINE)[0])

    def upload(self, table: Path) -> Any:
        with table.open("rb") as file:
            pieces = iter(lambda: file.read(1 << 20), b"")
            return self.call("/v1/tensors", pieces, {"Content-Length": str(table.stat().st_size)})

    def submit(self, tensor: str | None, wait: int, **fields: Any) -> Any:
        return self.call("/v1/jobs", json.dumps({"tensor_id": tensor, **fields}).encode(), {"Prefer": f"wait={wait}"})

    def fit(self, tensor: str, ranks: Triple, method: str) -> tuple[str, float]:
        """The job's path, and the seconds from submission to stored result."""
        start = time.perf_counter()
        job = self.submit(tensor, 3600, ranks=ranks, method=method)
        assert job["status"] == "succeeded", job
        return f"/v1/jobs/{job['id']}", time.perf_counter() - start


@contextlib.contextmanager
def serve(*flags: str, data: Path | None = None, command: str = "serve") -> Iterator[Server]:
    """It is killed at the end. Its data last only if they have a folder of the caller's."""
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "log")
        words = [str(BINARY), command, "--listen", "127.0.0.1:0", "--data-dir", str(data or f"{folder}/data"), *flags]
        with log.open("w") as errors, subprocess.Popen(words, stderr=errors) as process:
            try:
                while not (found := re.search(r"listening on (\S+) ", log.read_text())):
                    assert process.poll() is None, log.read_text()
                    time.sleep(0.01)
                yield Server(found[1], process.pid)
            finally:
                process.kill()

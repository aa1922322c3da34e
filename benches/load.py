"""32 clients put 1,000 jobs through a short queue, three times over. Nothing may be lost, and memory must stay flat."""

import json
import re
import time
import urllib.error
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from harness import Server, serve

CLIENTS, JOBS, ROUNDS = 32, 1000, 3


def submit(server: Server, tensor: str, key: str, seed: int) -> tuple[Any, int]:
    """The job, and how often the queue was full."""
    body = json.dumps({"tensor_id": tensor, "ranks": [3, 3, 5], "holdout": 0.1, "seed": seed}).encode()
    for refusals in range(10_000):
        try:
            return server.call("/v1/jobs", body, {"Idempotency-Key": key}), refusals
        except urllib.error.HTTPError as error:
            assert error.code == 429 and error.headers["Retry-After"], error.read()
            time.sleep(0.2)
    raise AssertionError("the queue never had room")


def one_job(server: Server, tensor: str, number: int) -> tuple[str, str, int]:
    job, refusals = submit(server, tensor, f"job {number}", number % 10)
    assert submit(server, tensor, f"job {number}", number % 10)[0]["id"] == job["id"]
    path = f"/v1/jobs/{job['id']}"
    assert server.call(path, headers={"Prefer": "wait=600"})["status"] == "succeeded"
    server.call(f"{path}/topics")
    return job["id"], json.dumps(server.call(f"{path}/factors")), refusals


def resident_megabytes(server: Server) -> int:
    return int(re.findall(r"VmRSS:\s*(\d+)", Path(f"/proc/{server.process}/status").read_text())[0]) // 1000


def main() -> None:
    with serve("--max-queued-jobs", "16") as server, ThreadPoolExecutor(CLIENTS) as clients:
        design = {"shape": [20, 10, 60], "ranks": [3, 3, 5], "cell_length": 200, "anchors": True}
        tensor, ids, answers, memory = server.call("/v1/simulations", json.dumps(design).encode())["id"], [], set(), []
        for first in range(0, ROUNDS * JOBS, JOBS):
            start = time.perf_counter()
            done = list(clients.map(lambda number: one_job(server, tensor, number), range(first, first + JOBS)))
            ids += [job for job, _, _ in done]
            answers |= {hash(factors) for _, factors, _ in done}
            memory.append(resident_megabytes(server))
            refusals = sum(count for _, _, count in done)
            print(f"{len(ids)} jobs: {time.perf_counter() - start:.0f} s, {refusals} refusals, {memory[-1]} MB")
        stored, query = [], "limit=1000"
        while query:
            page = server.call(f"/v1/jobs?status=succeeded&{query}")
            stored += [job["id"] for job in page["items"]]
            query = page["next"] and f"limit=1000&cursor={page['next']}"
    assert sorted(stored) == sorted(ids), "a job was lost or made twice"
    assert len(answers) == 10, "the same seed gave different factors"
    assert memory[-1] <= 1.2 * memory[0], "memory grew"


if __name__ == "__main__":
    main()

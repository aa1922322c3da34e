"""Time and memory as the tensor grows, the gain from more threads, and status requests under load."""

import math
import os
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from harness import Server, Truth, peak_bytes, serve

RANKS, DRAWS = (5, 4, 12), 220
METHODS = ("hosvd", "hosvd_em")


def growth(table: Path) -> None:
    with serve() as server:
        start = time.perf_counter()
        tensor = server.upload(table)
        seconds = [time.perf_counter() - start] + [server.fit(tensor["id"], RANKS, method)[1] for method in METHODS]
        peak, nonzeros = peak_bytes(server.process), tensor["nonzeros"]
    times = " | ".join(f"{each:.2f}" for each in seconds)
    print(f"| {nonzeros:,} | {times} | {peak / 1e6:.0f} | {peak / nonzeros:.1f} |", flush=True)


def second_thread(table: Path) -> None:
    with serve("--threads", "1") as one, serve("--threads", "2") as two:
        tensors = [(server, server.upload(table)["id"]) for server in (one, two)]
        for method in METHODS:
            runs = [[server.fit(tensor, RANKS, method) for server, tensor in tensors] for _ in range(3)]
            slow, quick = (min(run[at][1] for run in runs) for at in (0, 1))
            same = one.call(f"{runs[0][0][0]}/factors") == two.call(f"{runs[0][1][0]}/factors")
            print(f"{method}: two threads are {slow / quick:.2f} times as fast as one; identical factors: {same}")


def processor_seconds(server: Server) -> float:
    user, system = Path(f"/proc/{server.process}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def outlook(server: Server, name: str, tensor: str | None, blocks: int, **fields: Any) -> None:
    """Amdahl's law, from how long one of two threads was idle. The rest runs in so many `blocks`."""
    start, used = time.perf_counter(), processor_seconds(server)
    job = server.submit(tensor, 3600, **fields)
    assert job["status"] == "succeeded", job
    work = processor_seconds(server) - used
    serial = min(max((2 * (time.perf_counter() - start) - work) / work, 0), 1)
    rounds = [math.ceil(blocks / cores) / blocks for cores in (16, 64)]
    gains = " | ".join(f"{1 / (serial + (1 - serial) * share):.1f}" for share in rounds)
    print(f"| {name} | {work:.1f} | {serial:.1%} | {gains} |", flush=True)


def more_cores(small: Path, large: Path) -> None:
    print("| job | processor seconds | serial share | 16 cores | 64 cores |\n" + "|---" * 5 + "|")
    with serve("--threads", "2") as server:
        tensors = [server.upload(table)["id"] for table in (small, large)]
        for method in METHODS:
            outlook(server, f"`{method}`, large", tensors[1], 32, ranks=RANKS, method=method)
        outlook(server, "`hosvd_em`, small", tensors[0], 2, ranks=RANKS)


def status_percentile(server: Server, path: str) -> float:
    waits = []
    for _ in range(1000):
        start = time.perf_counter()
        server.call(path)
        waits.append(time.perf_counter() - start)
        time.sleep(0.002)
    return 1e3 * float(np.percentile(waits, 99))


def status_under_load(table: Path) -> None:
    with serve() as server:
        tensor = server.upload(table)["id"]
        job, _ = server.fit(tensor, RANKS, "hosvd")
        idle = status_percentile(server, job)
        queued = [server.submit(tensor, 0, ranks=RANKS)["id"] for _ in range(100)]
        busy = status_percentile(server, job)
        assert server.call(f"/v1/jobs/{queued[-1]}")["status"] == "queued", "the workers ran out of jobs"
    print(f"99th percentile of a status request: {idle:.1f} ms idle, {busy:.1f} ms with every worker busy")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        tables = {subjects: Path(folder, f"{subjects}.csv") for subjects in (120, 1200, 12_000)}
        print("| nonzeros | upload, s | `hosvd`, s | `hosvd_em`, s | peak MB | bytes a nonzero |\n" + "|---" * 6 + "|")
        for subjects, table in tables.items():
            Truth.draw((subjects, 50, 20_000), RANKS).write_csv(DRAWS, table)
            growth(table)
        print()
        second_thread(tables[1200])
        status_under_load(tables[1200])
        print()
        more_cores(tables[120], tables[1200])


if __name__ == "__main__":
    main()

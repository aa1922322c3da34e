"""How many tiny jobs a second one PostgreSQL database can feed to workers, and what a large tensor costs each."""

import contextlib
import os
import subprocess
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from pathlib import Path

from harness import Server, Truth, serve

POSTGRES = Path(__file__).resolve().parent.parent / "scripts/postgres"
JOBS = 1000
TINY = {"ranks": [1, 1, 2], "method": "hosvd", "max_iterations": 1}


@contextlib.contextmanager
def database(query: str = "") -> Iterator[tuple[tuple[str, str], str]]:
    """The flags for a new one, and its process."""
    with tempfile.TemporaryDirectory() as folder:
        url = subprocess.check_output([POSTGRES, "start", folder], text=True).strip()
        try:
            yield ("--database-url", url + query), Path(folder, "data/postmaster.pid").read_text().split()[0]
        finally:
            subprocess.run([POSTGRES, "crash", folder], check=True)


def processor_seconds(process: str) -> float:
    """With those of its children, living or not."""
    ticks = 0
    for file in Path("/proc").glob("[0-9]*/stat"):
        with contextlib.suppress(OSError):
            fields = file.read_text().rpartition(")")[2].split()
            ticks += sum(map(int, fields[11:15])) * (process in (file.parent.name, fields[1]))
    return ticks / os.sysconf("SC_CLK_TCK")


def fill_queue(server: Server, table: Path) -> float:
    """Returns the submissions a second."""
    tensor = server.upload(table)["id"]
    start = time.perf_counter()
    with ThreadPoolExecutor(4) as clients:
        list(clients.map(lambda _: server.submit(tensor, 0, **TINY), range(JOBS)))
    return JOBS / (time.perf_counter() - start)


def drain_rate(server: Server) -> float:
    """Jobs a second over the last four fifths of the queue, by when every worker has started."""
    while any(server.call(f"/v1/jobs?status={status}&limit=1")["items"] for status in ("queued", "running")):
        time.sleep(0.5)
    jobs = server.call(f"/v1/jobs?status=succeeded&limit={JOBS}")["items"]
    assert len(jobs) == JOBS
    ends = sorted(datetime.fromisoformat(job["finished_at"]).timestamp() for job in jobs)[JOBS // 5 :]
    return (len(ends) - 1) / (ends[-1] - ends[0])


def throughput(table: Path, workers: int) -> None:
    with database() as (flags, postgres), serve(*flags, "--workers", "0") as front, contextlib.ExitStack() as stack:
        submitted = fill_queue(front, table)
        before = processor_seconds(postgres)
        processes = [serve(*flags, "--workers", "1", "--threads", "1", command="worker") for _ in range(workers)]
        with ThreadPoolExecutor(workers) as starters:
            list(starters.map(stack.enter_context, processes))
            rate = drain_rate(front)
            cost = 1000 * (processor_seconds(postgres) - before) / JOBS
    print(f"{workers:2} workers: {rate:.0f} jobs a second at {cost:.1f} ms of the database's processor each", end="")
    print(f", after {submitted:.0f} submissions a second")


def fetch(name: str, table: Path, *flags: str) -> None:
    """The second server has never seen the tensor, so its first job must read it."""
    with tempfile.TemporaryDirectory() as data:
        with serve(*flags, data=Path(data)) as server:
            start = time.perf_counter()
            tensor = server.upload(table)
            upload = time.perf_counter() - start
        with serve(*flags, data=Path(data)) as server:
            timings = server.submit(tensor["id"], 3600, ranks=[4, 4, 8])["timings"]
            stored = server.metric("database_bytes") / 1e6
    loading = timings.pop("loading")
    print(
        f"{name}: {tensor['nonzeros']:,} nonzeros in {stored:.0f} MB, uploaded in {upload:.1f} s, "
        f"fetched in {loading:.2f} s and fitted in {sum(timings.values()):.1f} s"
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        tiny, large = Path(folder, "tiny.csv"), Path(folder, "large.csv")
        Truth.draw((4, 3, 10), (2, 2, 2)).write_csv(50, tiny)
        for workers in 1, 4, 16:
            throughput(tiny, workers)
        Truth.draw((4000, 50, 10_000), (4, 4, 8)).write_csv(150, large)
        fetch("SQLite", large)
        for name, query in ("PostgreSQL", "?sslmode=disable"), ("PostgreSQL with TLS", "?sslmode=require"):
            with database(query) as (flags, _):
                fetch(name, large, *flags)


if __name__ == "__main__":
    main()

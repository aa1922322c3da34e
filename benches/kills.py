"""Kills the server 1,000 times under a mixed load. It may lose nothing that it acknowledged, and keep nothing partial."""

import hashlib
import http.client
import json
import random
import subprocess
import sys
import tempfile
import time
import urllib.error
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

from harness import BINARY, Server, Truth, serve

CLIENTS, KILLS_A_ROUND = 4, 10
FIT = {"ranks": [2, 2, 3], "method": "hosvd"}
# The last is stored over several transactions.
SHAPES = [(10, 5, 40), (40, 10, 300), (220, 20, 3000)]


@dataclass
class Ledger:
    """What the clients were told."""

    kept: set[str] = field(default_factory=set)
    deleted: set[str] = field(default_factory=set)
    counts: Counter[str] = field(default_factory=Counter)


def digest(server: Server, path: str) -> str:
    return hashlib.sha256(server.fetch(path + ("/factors" if "jobs" in path else "/entries"))).hexdigest()


def work(server: Server, tables: list[Path], ledger: Ledger, rng: random.Random) -> None:
    """Uploads, fits and deletes until the server dies."""
    try:
        while True:
            tensor = server.upload(rng.choices(tables, [8, 4, 1])[0])["id"]
            paths = [f"/v1/tensors/{tensor}"]
            ledger.kept.add(paths[0])
            ledger.counts["uploads"] += 1
            paths.append(f"/v1/jobs/{server.submit(tensor, 0, **FIT)['id']}")
            ledger.kept.add(paths[1])
            ledger.counts["jobs"] += 1
            server.call(paths[1], headers={"Prefer": f"wait={rng.choice([0, 1, 1])}"})
            if rng.random() < 0.7:
                # Until the answer comes, either outcome is right.
                ledger.kept.difference_update(paths)
                server.fetch(f"{paths[0]}?cascade=true", method="DELETE")
                ledger.deleted.update(paths)
                ledger.counts["deletions"] += 1
    except urllib.error.HTTPError:
        raise
    except (OSError, http.client.HTTPException, json.JSONDecodeError):
        return


def audit(data: Path, ledger: Ledger, whole: set[str]) -> None:
    """Checks everything that is stored, and then deletes it."""
    with serve(data=data) as server:
        lists = {route: server.call(f"{route}?limit=1000") for route in ("/v1/jobs", "/v1/tensors")}
        assert not any(page["next"] or page.get("damaged") for page in lists.values())
        stored = [f"{route}/{item['id']}" for route, page in lists.items() for item in page["items"]]
        assert ledger.kept <= set(stored), "something acknowledged was lost"
        assert not ledger.deleted & set(stored), "something deleted came back"
        for path in stored:
            item = server.call(path, headers={"Prefer": "wait=60"})
            if item.get("status") == "failed":
                assert item["error"]["code"] == "crashed_repeatedly", item
                ledger.counts["jobs failed after three kills"] += 1
            else:
                assert digest(server, path) in whole, f"{path} is not whole"
        subprocess.run([BINARY, "check", "--data-dir", data], check=True, stdout=subprocess.DEVNULL)
        for path in stored:
            server.fetch(path, method="DELETE")
        assert server.metric("database_bytes") < 1 << 20, "something half-written was left"
    ledger.kept.clear()
    ledger.deleted.clear()


def main(kills: int) -> None:
    rng, ledger = random.Random(0), Ledger()
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(CLIENTS) as clients:
        tables, data, whole = [Path(folder, f"{shape[0]}.csv") for shape in SHAPES], Path(folder, "data"), set()
        with serve() as server:
            for shape, table in zip(SHAPES, tables):
                Truth.draw(shape, (2, 2, 3)).write_csv(150, table)
                tensor = server.upload(table)["id"]
                job = server.submit(tensor, 60, **FIT)["id"]
                whole |= {digest(server, f"/v1/tensors/{tensor}"), digest(server, f"/v1/jobs/{job}")}
        for kill in range(1, kills + 1):
            with serve(data=data) as server:
                loads = [
                    clients.submit(work, server, tables, ledger, random.Random(rng.random())) for _ in range(CLIENTS)
                ]
                time.sleep(rng.uniform(0, 0.4))
            for load in loads:
                load.result()
            if kill % KILLS_A_ROUND == 0 or kill == kills:
                audit(data, ledger, whole)
    print(f"{kills} kills, nothing lost or partial:", ", ".join(f"{n} {what}" for what, n in ledger.counts.items()))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1000)

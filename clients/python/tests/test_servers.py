import json
import os
import signal
import subprocess
import sys
import time

import httpx
import pytest

import tensor_topics as tt

OPTIONS = {"mode1": "subject", "mode2": "day", "token": "taxon", "count": "reads", "ranks": "2,3,4"}


def eventually(holds):
    for _ in range(600):
        if holds():
            return
        time.sleep(0.05)
    pytest.fail("it never came to hold")


def jobs_on(server):
    headers = {"Authorization": f"Bearer {server['key']}"}
    return httpx.get(f"{server['url']}/v1/jobs", headers=headers, trust_env=False).json()["items"]


def test_a_lost_answer_is_asked_for_again_and_makes_one_job(server, long, monkeypatch):
    send, faults = httpx.Client.send, [httpx.Response(503, headers={"Retry-After": "0"}), httpx.ReadError("cut")]

    def unreliable(client, request, **options):
        answer = send(client, request, **options)
        fault = faults.pop() if faults else answer
        if isinstance(fault, Exception):
            raise fault
        return fault

    monkeypatch.setattr(httpx.Client, "send", unreliable)
    fit = tt.fit(long, server=server["url"], key=server["key"], **OPTIONS)
    assert not faults and [job["id"] for job in jobs_on(server)] == [fit.job["id"]]
    assert tt.open_job(fit.job["id"], server=server["url"], key=server["key"]).factors[2].equals(fit.factors[2])
    with pytest.raises(tt.Problem) as refusal:
        tt.open_job(fit.job["id"], server=server["url"])
    assert refusal.value.code == "unauthenticated"


def test_an_interrupt_cancels_the_job_and_the_bar_shows_its_stage(server):
    script = """
import sys, numpy, tensor_topics as tt
noise = numpy.random.default_rng(0).poisson(0.02, (200, 100, 300))
tt.fit(noise, ranks=(30, 30, 40), max_iterations=100_000, tolerance=1e-15, server=sys.argv[1], progress=True)
"""
    environment = os.environ | {"TENSOR_TOPICS_KEY": server["key"]}
    with subprocess.Popen(
        [sys.executable, "-c", script, server["url"]], env=environment, stderr=subprocess.PIPE
    ) as user:
        shown = b""
        while not any(stage in shown for stage in (b"decomposing", b"racing", b"refining")):
            shown += user.stderr.read1() or pytest.fail(shown.decode())
        user.send_signal(signal.SIGINT)
        assert b"KeyboardInterrupt" in user.stderr.read()
    assert [job["status"] for job in jobs_on(server)] == ["cancelled"]


def test_the_private_server_ends_with_a_killed_owner_though_a_fork_lives_on(tmp_path):
    script = """
import json, os, sys
from tensor_topics import _private
print(json.dumps(_private.address_and_key()), flush=True)
os.fork()
os.write(1, b"forked\\n")
sys.stdin.read()
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], env=os.environ | {"TMPDIR": str(tmp_path)}, **pipes) as owner:
        url, _ = json.loads(owner.stdout.readline())
        assert [owner.stdout.readline(), owner.stdout.readline()] == [b"forked\n"] * 2
        assert url.startswith("http://127.0.0.1:") and httpx.get(f"{url}/v1/jobs", trust_env=False).status_code == 401
        assert list(tmp_path.iterdir())
        owner.kill()
        eventually(lambda: not list(tmp_path.iterdir()))
        with pytest.raises(httpx.ConnectError):
            httpx.get(f"{url}/healthz", trust_env=False)


def test_a_missing_binary_says_where_to_put_one():
    script = "import tensor_topics as tt; tt.fit('counts.csv')"
    environment = os.environ | {"TENSOR_TOPICS_BINARY": "/no/such/program"}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True, check=False)
    assert "no program /no/such/program" in done.stderr and "[no_binary]" in done.stderr

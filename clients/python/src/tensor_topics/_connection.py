"""Requests to a server, retried where that is safe, and waiting for its jobs."""

import contextlib
import os
import sys
import time
import uuid
import weakref
from collections.abc import Mapping
from typing import Any

import httpx
from tqdm import tqdm

from . import _private
from ._errors import Problem
from ._inputs import Form, as_texts

Json = dict[str, Any]

_PAUSES = (0.25, 0.5, 1.0, 2.0, 4.0, 8.0)
_LONGEST_PAUSE = 60.0
_TRY_AGAIN = (429, 502, 503, 504)


class Connection:
    def __init__(self, server: str | None, key: str | None) -> None:
        is_private = server is None
        if server is None:
            server, key = _private.address_and_key()
        key = key or os.environ.get("TENSOR_TOPICS_KEY")
        self._client = httpx.Client(
            base_url=server if "://" in server else f"http://{server}",
            headers={"Authorization": f"Bearer {key}"} if key else {},
            # Reading a large upload takes as long as it takes.
            timeout=httpx.Timeout(None, connect=10),
            # A proxy of the environment must not see the private server's key or data.
            trust_env=not is_private,
        )
        weakref.finalize(self, self._client.close)

    @property
    def address(self) -> str:
        return str(self._client.base_url)

    def request(
        self,
        method: str,
        path: str,
        query: Mapping[str, Any] | None = None,
        body: Json | Form | None = None,
        wait: int = 0,
    ) -> httpx.Response:
        """Every attempt has the same idempotency key, so the work is done once however many arrive."""
        headers = {"Prefer": f"wait={wait}"} if wait else {}
        if method == "POST":
            headers["Idempotency-Key"] = str(uuid.uuid4())
        pauses = iter(_PAUSES)
        while True:
            pause = next(pauses, None)
            try:
                response = self._send(method, path, as_texts(query or {}), body, headers)
            except httpx.TransportError as error:
                if pause is None:
                    detail = f"{self._client.base_url} does not answer ({error}): check the address and the server"
                    raise Problem("unreachable", detail) from error
            else:
                if response.is_success:
                    return response
                if pause is None or response.status_code not in _TRY_AGAIN:
                    raise _problem_of(response)
                asked = response.headers.get("Retry-After", "")
                pause = min(float(asked), _LONGEST_PAUSE) if asked.isdigit() else pause
            time.sleep(pause)

    def _send(
        self, method: str, path: str, query: dict[str, list[str]], body: Json | Form | None, headers: dict[str, str]
    ) -> httpx.Response:
        if not isinstance(body, Form):
            return self._client.request(method, path, params=query, json=body, headers=headers)
        with contextlib.ExitStack() as stack:
            opened = [(field, file, stack.enter_context(file.open("rb"))) for field, file in body.files]
            files = [(field, (body.names.get(file, file.name), content)) for field, file, content in opened]
            return self._client.request(method, path, params=query, data=body.fields, files=files, headers=headers)

    def get(self, path: str, **query: Any) -> Any:
        return self.request("GET", path, query).json()

    def run(self, body: Json | Form, progress: bool | None) -> Json:
        """Submits a job, and returns it once it has succeeded. An interrupt cancels it."""
        job: Json = self.request("POST", "v1/jobs", body=body).json()
        try:
            return self.wait_for(job, progress)
        except KeyboardInterrupt:
            with contextlib.suppress(httpx.TransportError):
                self._client.post(f"v1/jobs/{job['id']}/cancel", timeout=5)
            raise

    def wait_for(self, job: Json, progress: bool | None) -> Json:
        if progress is None:
            progress = sys.stderr.isatty() or "ipykernel" in sys.modules
        layout = "{desc:20} {bar:30} {elapsed}"
        with tqdm(total=1.0, disable=not progress, leave=False, bar_format=layout) as bar:
            while job["status"] in ("queued", "running"):
                bar.n = job["progress"]["fraction"]
                bar.set_description_str(job["progress"]["stage"].replace("_", " "))
                job = self.request("GET", f"v1/jobs/{job['id']}", wait=1 if progress else 20).json()
        if job["status"] != "succeeded":
            raise Problem(**(job["error"] or {"code": "cancelled", "detail": f"job {job['id']} was cancelled"}))
        return job


def _problem_of(response: httpx.Response) -> Problem:
    if response.headers.get("Content-Type") == "application/problem+json":
        found = response.json()
        return Problem(found["code"], found["detail"], response.status_code)
    detail = f"{response.url.host} answered {response.status_code} {response.reason_phrase}: check `server` and `key`"
    return Problem("gateway_error", detail, response.status_code)

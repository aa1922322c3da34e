"""A server of this process's own, on loopback and behind a key that nobody else has."""

import atexit
import json
import os
import shutil
import subprocess
import threading
from pathlib import Path

from ._errors import Problem

_lock = threading.Lock()
_running: "tuple[subprocess.Popen[bytes], str, str] | None" = None


def find_binary() -> str:
    own = Path(__file__).with_name("bin") / "tensor-topics"
    named = os.environ.get("TENSOR_TOPICS_BINARY")
    found = shutil.which(named or (own if own.exists() else "tensor-topics"))
    if found is None:
        raise Problem(
            "no_binary",
            f"there is no program {named or 'tensor-topics'}: install the wheel that holds it, put it on the PATH, "
            "set TENSOR_TOPICS_BINARY to its path, or pass server=",
        )
    return found


def address_and_key() -> tuple[str, str]:
    """Starts the server, unless it is running."""
    global _running
    with _lock:
        if _running is None or _running[0].poll() is not None:
            _running = _start()
        return _running[1:]


def _start() -> "tuple[subprocess.Popen[bytes], str, str]":
    binary = find_binary()
    # The server stops when its standard input closes, as it does however this process ends. A session of its own
    # keeps Ctrl-C from reaching it.
    process = subprocess.Popen(
        [binary, "private-server"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True
    )
    atexit.register(_stop, process)
    line = process.stdout.readline() if process.stdout else b""
    if not line:
        raise Problem("no_server", f"`{binary} private-server` ended with status {process.wait()}: see its message")
    announced = json.loads(line)
    return process, announced["url"], announced["key"]


def _stop(process: "subprocess.Popen[bytes]") -> None:
    try:
        process.communicate(timeout=10)
    except subprocess.TimeoutExpired:
        process.terminate()


def _let_go() -> None:
    """A forked child must not hold the server's input open, or the server would outlive its owner."""
    global _lock, _running
    atexit.unregister(_stop)
    if _running is not None and _running[0].stdin is not None:
        _running[0].stdin.close()
    _lock, _running = threading.Lock(), None


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_let_go)

"""Runs the examples of the README and the manual as they are written. Those in Rust are doctests."""

import json
import os
import re
import shutil
import subprocess
import sys
import urllib.request
from pathlib import Path

import pytest
import stand_ins

ROOT = Path(__file__).parents[2]
BINARY = Path(os.environ.get("TENSOR_TOPICS_BINARY", ROOT / "target/debug/tensor-topics"))
PAGES = {path.name: path.read_text() for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}

# An example that has one of these is not run here.
LEFT_OUT = {
    "make install": "it builds the project",
    "tar -xzf": "`make try-package` runs it",
    "tensor-topics serve": "it never ends, and every page has a server",
    "docker compose": "it needs Docker",
    "postgres://": "`make test-postgres` copies databases",
    "pip install": "it fetches data, for which there is a stand-in",
    "table=@FILE": "it is a pattern",
}
FILES = {
    "inputs.md": [stand_ins.write_inputs],
    "guide.md": [stand_ins.write_gut],
    "paper.md": [stand_ins.write_vaginal, stand_ins.write_baskets],
}
# A refusal, or a field that is not there, ends the script.
STRICT = """set -euo pipefail; shopt -s inherit_errexit
curl() { command curl --fail-with-body --noproxy '*' "$@"; }
jq() { command jq --exit-status "$@"; }
"""


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[page], re.MULTILINE | re.DOTALL)


def to_run(page):
    return [block for block in blocks(page, "sh") if not any(words in block for words in LEFT_OUT)]


def first_fit():
    """Pages take a `$job` for granted, since the README has shown how to make one."""
    return next(block for block in to_run("README.md") if block.startswith("job="))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{BINARY.parent}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("TENSOR_TOPICS_BINARY", str(BINARY))
    return tmp_path


@pytest.fixture
def address(folder):
    command = [BINARY, "serve", "--listen", "127.0.0.1:0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=os.environ | {"RUST_LOG": "info"}) as server:
        yield next(found[0] for line in server.stderr if (found := re.search(r"127\.0\.0\.1:\d+", line)))
        server.kill()


def run(command, script):
    done = subprocess.run(command, input=script, text=True, capture_output=True, timeout=600, check=False)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    return done.stdout


def in_shell(examples, address):
    return run(["bash", "-c", (STRICT + "".join(examples)).replace("localhost:8080", address)], "")


@pytest.mark.parametrize("page", [page for page in PAGES if to_run(page)])
def test_shell(page, folder, address):
    for write in FILES.get(page, []):
        write(folder)
    examples = "".join(to_run(page))
    if "keys create" in examples:
        # That page hands over one tensor and then the rest, and no request is answered without a key afterwards.
        tensor = "tensor=$(curl -s localhost:8080/v1/jobs/$job | jq -r .tensor_id)\n"
        in_shell([first_fit(), first_fit(), tensor, examples.replace("--tensor ID", "--tensor $tensor")], address)
    else:
        all_succeeded = """curl -s localhost:8080/v1/jobs | jq '[.items[].status == "succeeded"] | all'"""
        in_shell([first_fit(), examples, all_succeeded], address)


def test_the_readme_prints_what_it_shows(folder, address):
    command, request = to_run("README.md")
    shown = [line.removesuffix(", ...") for line in blocks("README.md", "text")[0].splitlines()]
    printed = in_shell([command], address).splitlines()
    assert [line[: len(start)] for line, start in zip(printed, shown, strict=False)] == shown
    assert in_shell([request], address).strip() == "Bacteroides uniformis"


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "json")])
def test_requests(page, folder, address):
    fit = in_shell([first_fit(), "echo $job"], address).split()[-1]
    for block in blocks(page, "json"):
        body = block.replace('"fit_id": "..."', f'"fit_id": "{fit}"').encode()
        request = urllib.request.Request(f"http://{address}/v1/jobs", body, {"Prefer": "wait=300"})
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as answer:
            assert json.load(answer)["status"] == "succeeded"


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")])
def test_python(page, folder):
    assert "The model has 4 topics" in run([sys.executable, "-"], "".join(blocks(page, "python")))


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "r")])
def test_r(page, folder, monkeypatch):
    run(["R", "CMD", "INSTALL", f"--library={folder}", ROOT / "clients/r"], "")
    monkeypatch.setenv("R_LIBS", str(folder))
    assert "The model has 4 topics" in run(["Rscript", "-"], "".join(blocks(page, "r")))


def test_every_reason_to_leave_an_example_out_still_applies():
    examples = "".join(block for page in PAGES for block in blocks(page, "sh"))
    assert [words for words in LEFT_OUT if words not in examples] == []


def test_every_flag_and_variable_that_the_manual_names_is_taken():
    commands = "serve", "worker", "fit", "analyse", "predict", "backup", "restore", "copy", "check"
    commands += "keys create", "keys assign"
    helps = "".join(run([BINARY, *command.split(), "--help"], "") for command in commands)
    manual = "".join(PAGES[page] for page in ("README.md", "operations.md", "clients.md"))
    named = set(re.findall(r"`(--[a-z][a-z0-9-]+|TENSOR_TOPICS_[A-Z_]+)", manual))
    of_clients = {"TENSOR_TOPICS_BINARY", "TENSOR_TOPICS_KEY"}
    assert len(named) > 20
    assert {name for name in named if not re.search(rf"{name}\b", helps)} == of_clients


def test_every_link_leads_somewhere():
    def anchors(path):
        text = re.sub(r"(?ms)^```.*?^```", "", path.read_text())
        return {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in re.findall(r"(?m)^#+ (.*)", text)}

    dead = []
    for page in [ROOT / "README.md", ROOT / "CHANGELOG.md", *ROOT.glob("docs/*.md")]:
        for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / file if file else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                dead.append(f"{page.name}: {file}#{anchor}")
    assert dead == []

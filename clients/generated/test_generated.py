"""An upload, a fit and some reads through clients that are generated from openapi.yaml."""

import importlib
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
COUNTS, SAMPLES = (ROOT / "examples" / name for name in ("counts.csv", "samples.csv"))
BINARY = os.environ.get("TENSOR_TOPICS_BINARY", ROOT / "target/debug/tensor-topics")


def run(*words, **options):
    # The generators call the tools that were installed beside them.
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(
        words, env=os.environ | {"PATH": path}, capture_output=True, text=True, check=False, **options
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def generate(language, folder):
    run("openapi-generator-cli", "generate", "-i", ROOT / "openapi.yaml", "-g", language, "-o", folder)


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with subprocess.Popen([BINARY, "private-server"], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        yield json.loads(process.stdout.readline())


def test_openapi_python_client(server, tmp_path, monkeypatch):
    run("openapi-python-client", "generate", "--fail-on-warning", "--path", ROOT / "openapi.yaml", cwd=tmp_path)
    monkeypatch.syspath_prepend(tmp_path / "tensor-topics-client")

    def module(name):
        return importlib.import_module(f"tensor_topics_client.{name}")

    client = module("client").AuthenticatedClient(server["url"], token=server["key"])
    models, file = module("models"), module("types").File
    with COUNTS.open("rb") as counts, SAMPLES.open("rb") as samples:
        files = {"table": file(counts, "counts.csv"), "metadata": file(samples, "samples.csv")}
        form = models.UploadForm(**files, mode1=["subject"], mode2=["day"])
        tensor = module("api.tensors.upload_tensor").sync(client=client, body=form)
    submit, read = module("api.jobs.submit_job").sync, module("api.results.get_result").sync
    fit = submit(client=client, body=models.FitRequest(tensor.id, [2, 3, 4]), prefer="wait=60")
    topics = module("api.results.get_topics").sync(fit.id, client=client).topics
    assert topics[1].top_tokens[0].token == "Escherichia coli" and read(fit.id, client=client).ranks == [2, 3, 4]
    request = {"kind": "associations", "fit_id": str(fit.id), "covariates": ["diet"]}
    test = submit(client=client, body=models.AssociationsRequest.from_dict(request), prefer="wait=60")
    assert read(test.id, client=client).overall[0].p_value < 0.01
    assert module("api.exports.get_archive").sync(fit.id, client=client).payload.read(2) == b"PK"


def test_openapi_generator_for_python(server, tmp_path, monkeypatch):
    generate("python", tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    api = importlib.import_module("openapi_client")
    client = api.ApiClient(api.Configuration(server["url"], access_token=server["key"]))
    # Where a route also takes JSON, this generator prefers that unless it is told.
    form = {"_content_type": "multipart/form-data"}
    files = {"table": str(COUNTS), "metadata": str(SAMPLES)}
    tensor = api.TensorsApi(client).upload_tensor(**files, mode1=["subject"], mode2=["day"], **form)
    jobs, results = api.JobsApi(client), api.ResultsApi(client)
    fit = jobs.submit_job(tensor_id=tensor.id, ranks="2,3,auto", prefer="wait=60", **form)
    assert results.get_topics(fit.id).actual_instance.topics[1].top_tokens[0].token == "Escherichia coli"
    assert results.get_result(fit.id).to_dict()["ranks"] == [2, 3, 4]
    test = jobs.submit_job(kind=api.Kind.ASSOCIATIONS, fit_id=fit.id, covariates="diet", prefer="wait=60", **form)
    assert results.get_result(test.id).to_dict()["overall"][0]["p_value"] < 0.01


def test_openapi_generator_for_typescript(server, tmp_path):
    generate("typescript-fetch", tmp_path / "client")
    shutil.copy(Path(__file__).with_name("user.ts"), tmp_path)
    compiler = ROOT / "web/node_modules/.bin/tsc"
    run(compiler, "--strict", "--target", "es2022", "--module", "node16", "--outDir", "out", "user.ts", cwd=tmp_path)
    arguments = json.dumps([server["url"], server["key"], COUNTS.read_text(), SAMPLES.read_text()])
    found = run("node", "-e", f"require('./out/user.js').use(...{arguments}).then(console.log)", cwd=tmp_path)
    assert found == "2,3,4: Escherichia coli\n"

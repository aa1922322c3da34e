import json
import os
import subprocess
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).parents[3]
os.environ.setdefault("TENSOR_TOPICS_BINARY", str(ROOT / "target/debug/tensor-topics"))


@pytest.fixture(scope="session")
def examples():
    return ROOT / "examples"


@pytest.fixture(scope="session")
def wide(examples):
    return pd.read_csv(examples / "counts.csv", index_col=0)


@pytest.fixture(scope="session")
def samples(examples):
    return pd.read_csv(examples / "samples.csv", index_col=0)


@pytest.fixture(scope="session")
def long(wide, samples):
    rows = wide.rename_axis(columns="taxon").stack().rename("reads").reset_index()
    return rows.merge(samples.reset_index()).query("reads > 0")


@pytest.fixture
def server():
    """The address and key of another server than the package's own."""
    command = [os.environ["TENSOR_TOPICS_BINARY"], "private-server"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        yield json.loads(process.stdout.readline())

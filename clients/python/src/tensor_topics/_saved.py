"""Results as files: topics to give to a job, and folders to import."""

import contextlib
import json
import os
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ._connection import Connection
from ._inputs import Form, plain

_OF_A_RESULT = ("manifest.json", "model.npz", "fitted-data.npz", "result.json")


@contextlib.contextmanager
def given_topics(source: Any, connection: Connection) -> Iterator[str | Path | None]:
    """As a job on that connection takes them: an id, or a file that lasts until the block ends."""
    with tempfile.TemporaryDirectory(prefix="tensor-topics-") as folder:
        if isinstance(source, pd.DataFrame):
            source.to_csv(file := Path(folder, "topics.csv"), index=not isinstance(source.index, pd.RangeIndex))
            yield file
        elif hasattr(source, "job") and source._origin.connection.address == connection.address:
            yield source.job["id"]
        elif hasattr(source, "job"):
            source.save_archive(file := Path(folder, "fit.zip"), counts=False)
            yield file
        elif isinstance(source, os.PathLike) or (isinstance(source, str) and Path(source).expanduser().exists()):
            path = Path(source).expanduser()
            yield path / "model.npz" if path.is_dir() else path
        else:
            yield source


def with_topics(form: Form, topics: str | Path | None) -> Form:
    if isinstance(topics, Path):
        form.files.append(("topics_from", topics))
    elif topics is not None:
        form.fields["topics_from"] = [topics]
    return form


def as_form(fields: Mapping[str, Any]) -> Form:
    """The fields of a job, for a request that also has a file."""
    texts = {name: own if isinstance(own, str) else json.dumps(own) for name, own in plain(fields).items()}
    return Form([], {name: [text] for name, text in texts.items()})


def form_of_result(path: Path) -> Form:
    """An archive, or those files of a folder that hold its results."""
    if not path.is_dir():
        return Form([("result", path)], {})
    files = [file for name in _OF_A_RESULT for pattern in (name, f"analyses/*/{name}") for file in path.glob(pattern)]
    if path / "manifest.json" not in files:
        raise FileNotFoundError(f"{path} has no manifest.json: give the folder of a result, or its archive")
    return Form([("result", file) for file in files], {}, {file: file.relative_to(path).as_posix() for file in files})

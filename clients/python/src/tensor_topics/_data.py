"""The ways in: fitting data, uploading it to fit more than once, and opening an earlier result."""

import dataclasses
import json
import os
import urllib.parse
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ._connection import Connection, Json
from ._errors import pass_on
from ._inputs import Labels, form_of, plain
from ._results import Analysis, Fit, Ordination, Origin, Outcome
from ._saved import form_of_result, given_topics, with_topics

Rank = int | str
Ranks = str | Sequence[Rank | Sequence[Rank]]


def fit(
    data: Any,
    *,
    ranks: Ranks = "auto",
    topics_from: Any = None,
    metadata: Any = None,
    taxonomy: Any = None,
    measurements: Any = None,
    labels: Labels | None = None,
    server: str | None = None,
    key: str | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Fit:
    """Finds the topics in some counts.

    Args:
        data: A path or a list of them, a pandas or Polars frame, a NumPy or SciPy array, an AnnData or a BIOM table.
        ranks: The numbers of groups in modes 1 and 2 and of topics. Any or all of them can be "auto".
        topics_from: Topics to hold fixed, or with `topics_move=True` to start from: a `Fit`, the path of a result or
            of a table, a frame with a row for each token, or the id of a fit on the server.
        metadata: A path or a frame with a row for each sample. Its other columns become covariates.
        taxonomy: A path or a frame with a lineage for each token.
        measurements: A path or a frame of other numbers for the same samples, such as metabolites, to test later.
        labels: For an array, the labels along each axis. A matrix has samples in rows and tokens in columns.
        server: The address of a service. Without one, a private one runs until Python ends.
        key: The API key for that service. The default is the environment's TENSOR_TOPICS_KEY.
        progress: Whether to show a bar. The default is to do so on a terminal and in a notebook.
        **options: Any option of an upload or field of a fit, such as `mode1="subject"` or `holdout=0.1`.

    Raises:
        Problem: If the data or an option is refused, or the fit fails.
    """
    connection = Connection(server, key)
    spelled = ranks if isinstance(ranks, str) else json.dumps(plain(ranks))
    if "seed_tokens" in options and not isinstance(options["seed_tokens"], str | None):
        options["seed_tokens"] = json.dumps(plain(options["seed_tokens"]))
    with (
        form_of(data, (metadata, taxonomy, measurements), labels, options | {"ranks": spelled}) as form,
        given_topics(topics_from, connection) as topics,
    ):
        job = connection.run(with_topics(form, topics), progress)
    return Fit(Origin(connection, job["tensor_id"], progress, form.numeric_columns), job)


class Dataset:
    """Counts that a server holds, for any number of fits."""

    def __init__(self, origin: Origin, description: Json) -> None:
        self._origin = origin
        #: With its `id`, its `modes` and its `covariates`.
        self.description = description
        self.warnings = pass_on(description["warnings"])

    def __repr__(self) -> str:
        return "<Dataset: " + " x ".join(f"{mode['size']} {mode['name']}" for mode in self.description["modes"]) + ">"

    def fit(self, ranks: Ranks = "auto", **fields: Any) -> Fit:
        """With any field of a fit."""
        return Fit(self._origin, self._origin.run("fit", {"ranks": ranks, **fields}))

    def ordination(self, **fields: Any) -> Ordination:
        """Who is like whom, without a topic model."""
        return Ordination(self._origin, self._origin.run("ordination", fields))

    def outcome(self, outcome: str, **fields: Any) -> Outcome:
        """Whether the samples predict a column of the metadata, or of a frame given as `data`."""
        return Outcome._learn(self._origin, outcome, fields)

    def analyse(self, kind: str, **fields: Any) -> Analysis:
        """Runs a `rank_search`, an `alignment`, a `comparison` or a `resolution`."""
        return Analysis(self._origin, self._origin.run(kind, fields))

    def add_rows(self, data: Any, *, labels: Labels | None = None, **options: Any) -> "Dataset":
        """A new data set with these rows too. They are read with this one's options, unless others are given.

        It takes `metadata`, `taxonomy` and `measurements`. A cell that is there already needs `repeated="replace"`
        or `repeated="add"`.
        """
        beside = [options.pop(name, None) for name in ("metadata", "taxonomy", "measurements")]
        with form_of(data, beside, labels, options) as form:
            path = f"v1/tensors/{self._origin.tensor_id}/rows"
            description = self._origin.connection.request("POST", path, body=form).json()
        return Dataset(dataclasses.replace(self._origin, tensor_id=description["id"]), description)

    def delete(self) -> None:
        """Removes it from the server, with all its results."""
        self._origin.connection.request("DELETE", f"v1/tensors/{self._origin.tensor_id}", {"cascade": True})


def upload(
    data: Any,
    *,
    metadata: Any = None,
    taxonomy: Any = None,
    measurements: Any = None,
    labels: Labels | None = None,
    server: str | None = None,
    key: str | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Dataset:
    """Sends counts once. It takes the arguments of `fit`, but none of a fit's own fields."""
    connection = Connection(server, key)
    with form_of(data, (metadata, taxonomy, measurements), labels, options) as form:
        description = connection.request("POST", "v1/tensors", body=form).json()
    return Dataset(Origin(connection, description["id"], progress, form.numeric_columns), description)


def open_job(job_id: str, *, server: str, key: str | None = None, progress: bool | None = None) -> Analysis:
    """A job on a shared server, once it has ended. It is a `Fit`, an `Ordination` or an `Outcome`, by its kind.

    `"@NAME"` is the newest of your fits with that name.
    """
    connection = Connection(server, key)
    job = connection.get(f"v1/jobs/{urllib.parse.quote(str(job_id), safe='')}")
    return _by_kind(connection, connection.wait_for(job, progress), progress)


def load(
    path: str | os.PathLike[str], *, server: str | None = None, key: str | None = None, progress: bool | None = None
) -> Any:
    """Opens the folder or the archive of a `Fit`, an `Ordination` or an `Outcome` again, wherever it was made.

    With a `server`, it is stored there.
    """
    connection = Connection(server, key)
    job = connection.request("POST", "v1/imports", body=form_of_result(Path(path).expanduser())).json()
    return _by_kind(connection, job, progress)


def _by_kind(connection: Connection, job: Json, progress: bool | None) -> Analysis:
    kinds: dict[str, type[Analysis]] = {"fit": Fit, "ordination": Ordination, "outcome": Outcome}
    return kinds.get(job["kind"], Analysis)(Origin(connection, job["tensor_id"], progress), job)

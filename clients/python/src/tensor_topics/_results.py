"""Finished jobs. The service's manual explains each table, figure and field that is named here."""

import datetime
import functools
import os
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from ._connection import Connection, Json
from ._errors import DataWarning, pass_on
from ._figure import Figure
from ._inputs import Labels, form_of, plain
from ._saved import as_form, given_topics, with_topics


def _as_lists(fields: Mapping[str, Any]) -> dict[str, Any]:
    return {name: [own] if isinstance(own, str) else own for name, own in fields.items()}


@dataclass(frozen=True)
class Origin:
    """What all the results on one tensor share."""

    connection: Connection
    tensor_id: str
    progress: bool | None = None
    numeric_columns: set[str] = field(default_factory=set)

    def run(self, kind: str, fields: Mapping[str, Any]) -> Json:
        source = {} if "fit_id" in fields else {"tensor_id": self.tensor_id}
        body = {"kind": kind, **source, **fields}
        with given_topics(body.pop("topics_from", None), self.connection) as topics:
            if isinstance(topics, Path):
                return self.connection.run(with_topics(as_form(body), topics), self.progress)
            return self.connection.run(plain(body | {"topics_from": topics}), self.progress)

    def index(self, labels: Sequence[str], name: str) -> "pd.Index[Any]":
        """Labels are text, unless they came from a column of numbers."""
        numbers = pd.Index(pd.to_numeric(list(labels), errors="coerce"), name=name)
        is_numeric = name in self.numeric_columns and not numbers.hasnans and numbers.is_unique
        return numbers if is_numeric else pd.Index(labels, name=name)


class Analysis:
    """The result of a job of any kind."""

    def __init__(self, origin: Origin, job: Json) -> None:
        self._origin = origin
        self._path = f"v1/jobs/{job['id']}"
        #: As the service describes it, with its `id` and its `params`.
        self.job = job
        self.warnings: list[DataWarning] = pass_on(job["warnings"])

    def _get(self, route: str, **query: Any) -> Any:
        return self._origin.connection.get(f"{self._path}/{route}", **query)

    @functools.cached_property
    def result(self) -> Json:
        """All of it as plain data, with the names of its `tables` and `figures`."""
        return dict(self._get("result"))

    def table(self, name: str | None = None) -> pd.DataFrame:
        """One of `result["tables"]`, or the first."""
        return pd.DataFrame(self._get("result", format="records", table=name))

    def figure(self, name: str | None = None, **choices: Any) -> Figure:
        """One of `result["figures"]`, or the first, with choices such as `covariate="diet"`."""
        return Figure(self._origin.connection, f"{self._path}/figures/{name or self.result['figures'][0]}", choices)

    def save_report(self, path: str | os.PathLike[str]) -> None:
        """Writes one HTML file that needs nothing else."""
        Path(path).write_bytes(self._origin.connection.request("GET", f"{self._path}/report.html").content)

    def save_archive(self, path: str | os.PathLike[str], *, counts: bool = True) -> None:
        """Writes a zip file that `load` opens again. A private server keeps nothing once Python ends.

        That of a fit also holds its counts and metadata. With `counts=False` it tells of no single sample.
        """
        answer = self._origin.connection.request("GET", f"{self._path}/archive.zip", {"counts": counts})
        Path(path).write_bytes(answer.content)

    def __repr__(self) -> str:
        contents = f"tables {', '.join(self.result['tables'])}; figures {', '.join(self.result['figures'])}"
        return f"<{self.job['kind']}: {contents}>\n{textwrap.fill(self.result.get('finding', ''), 100)}".strip()

    def _predict(self, route: str, data: Any, options: dict[str, Any]) -> Json:
        files = [options.pop(name, None) for name in ("metadata", "taxonomy", "labels")]
        part = options.pop("part", None)
        with form_of(data, (files[0], files[1], None), files[2], {"as_before": True} | options) as form:
            path = f"{self._path}/predictions/{route}"
            found: Json = self._origin.connection.request("POST", path, {"part": part}, form).json()
        pass_on(found["warnings"])
        return found

    def _associations(self, covariates: str | Sequence[str], fields: dict[str, Any]) -> "Analysis":
        lists = _as_lists(
            {"covariates": covariates} | {name: fields.pop(name, []) for name in ("smooth", "categorical")}
        )
        return Analysis(self._origin, self._origin.run("associations", {"fit_id": self.job["id"], **lists, **fields}))


class Ordination(Analysis):
    """Who is like whom: a point for each label of mode 1."""

    @property
    def scores(self) -> pd.DataFrame:
        return self._frame(self.result)

    def _frame(self, found: Json) -> pd.DataFrame:
        columns = [one["component"] for one in self.result["components"]]
        return pd.DataFrame(found["scores"], self._origin.index(found["labels"], self.result["modes"][0]), columns)

    def associations(self, covariates: str | Sequence[str], **fields: Any) -> Analysis:
        """Tests the scores against columns of the metadata."""
        return self._associations(covariates, fields)

    def predict_scores(self, data: Any, **options: Any) -> pd.DataFrame:
        """The scores of new subjects. It takes the same `data`, `metadata` and options as `fit`."""
        return self._frame(self._predict("scores", data, options))


class Outcome(Analysis):
    """A predictor of an outcome. Its `result` has the `auc` or the `variance_explained`, and the `p_value`."""

    @classmethod
    def _learn(cls, origin: Origin, outcome: str, fields: dict[str, Any]) -> "Outcome":
        lists = _as_lists({name: fields.pop(name, []) for name in ("covariates", "categorical")})
        if isinstance(until := fields.get("until"), datetime.date):
            fields["until"] = until.isoformat()
        return cls(origin, origin.run("outcome", {"outcome": outcome, **lists, **fields}))

    def predict_outcomes(self, data: Any, **options: Any) -> pd.DataFrame:
        """For each new subject, the probability of each class, or a `value` with `lower` and `upper`.

        It takes the same `data`, `metadata` and options as `fit`.
        """
        items = self._predict("outcomes", data, options)["items"]
        rows = [one.get("probabilities") or {name: one[name] for name in ("value", "lower", "upper")} for one in items]
        name = self._origin.connection.get(f"v1/tensors/{self._origin.tensor_id}")["modes"][0]["name"]
        return pd.DataFrame(rows, self._origin.index([one["label"] for one in items], name))


class Fit(Analysis):
    """A fitted model. Modes are numbered 1, 2 and 3, as in the paper, so `factors[0]` is mode 1."""

    def _frame(self, found: Json, name: str) -> pd.DataFrame:
        return pd.DataFrame(found["values"], self._origin.index(found["labels"], name), found["components"])

    @functools.cached_property
    def factors(self) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
        """The memberships of modes 1 and 2, whose rows sum to 1, and the topics, whose columns do."""
        first, second, topics = (self._frame(found, found["name"]) for found in self._get("factors")["factors"])
        return first, second, topics

    def memberships(self, mode: int = 1, part: str | None = None) -> pd.DataFrame:
        """Those of a mode, or with ranks by part, of one of its columns."""
        found = self._get(f"factors/{mode}", part=part)
        return self._frame(found, found["name"])

    @property
    def core(self) -> pd.DataFrame:
        """The topic mixture of each pair of groups."""
        first, second, topics = self.factors
        pairs = pd.MultiIndex.from_product([first.columns, second.columns], names=["mode1_group", "mode2_group"])
        return pd.DataFrame([row for rows in self._get("core")["values"] for row in rows], pairs, topics.columns)

    @property
    def errors(self) -> Json:
        """How well it fits, such as `deviance_explained`."""
        return dict(self.result["errors"])

    def topics(self, top: int = 10, rank_by: str | None = None, lambda_: float | None = None) -> pd.DataFrame:
        """Each topic's top tokens, by `weight`, `relevance` or `frex`."""
        return pd.DataFrame(self._get("topics", format="records", top=top, rank_by=rank_by, **{"lambda": lambda_}))

    def summary(self) -> dict[str, str]:
        """In sentences: `found`, `explains`, `trust` and `next`, and `methods` for a paper."""
        return dict(self._get("summary"))

    def __repr__(self) -> str:
        summary = self.summary()
        return "\n\n".join(textwrap.fill(summary[part], 100) for part in ("found", "explains", "trust", "next"))

    def rename(
        self,
        topics: Mapping[str, str | None] | None = None,
        mode1: Mapping[str, str | None] | None = None,
        mode2: Mapping[str, str | None] | None = None,
    ) -> None:
        """Names components, as in `topics={"topic_2": "Bloom"}`, for all later figures and tables."""
        names = {"topics": dict(topics or {}), "mode1": dict(mode1 or {}), "mode2": dict(mode2 or {})}
        self.job = self._origin.connection.request("PATCH", self._path, body={"names": names}).json()

    def predict(self, mode1: Any = None, mode2: Any = None) -> pd.DataFrame:
        """The topic mixture that the model expects in a cell, in a row of them, or in all. `mode2` can be any time."""
        return pd.DataFrame(self._get("predictions/cells", format="records", mode1=mode1, mode2=mode2))

    def predict_tokens(self, mode1: Any, mode2: Any, *, top: int = 10, personal: bool = True) -> "pd.Series[float]":
        """The likeliest tokens of one cell. A `personal` prediction also draws on the subject's other cells."""
        [cell] = self._get("predictions/cells", mode1=mode1, mode2=mode2, top=top, personal=personal)["items"]
        if "repeats" in cell:
            detail = f"{mode2} lies beyond the fitted times, so the model repeats {cell['repeats']}"
            pass_on([{"code": "times_outside_fit", "detail": detail}])
        return pd.Series({one["token"]: one["weight"] for one in cell["top_tokens"]}, name="weight")

    def predict_memberships(
        self, data: Any, mode: int = 1, *, labels: Labels | None = None, **options: Any
    ) -> pd.DataFrame:
        """The groups of new subjects, or of new times. It takes the same `data`, `metadata` and options as `fit`."""
        name = options.get("part") or str(self.factors[mode - 1].index.name)
        return self._frame(self._predict(f"memberships/{mode}", data, options | {"labels": labels}), name)

    def predict_mixtures(self, data: Any, **options: Any) -> pd.DataFrame:
        """The own mixture of each new sample."""
        found = self._predict("mixtures", data, options)
        cells = pd.DataFrame(found["items"])
        index = pd.MultiIndex.from_frame(cells.filter(["mode1", "mode2", "sample"]))
        return pd.DataFrame(cells["mixture"].tolist(), index, found["components"])

    def stability(self, **fields: Any) -> Analysis:
        """Whether each topic stands out from noise, and intervals on the estimates."""
        return Analysis(self._origin, self._origin.run("stability", {"fit_id": self.job["id"], **fields}))

    def associations(self, covariates: str | Sequence[str], **fields: Any) -> Analysis:
        """Tests columns of the metadata, such as `["diet", "day", "diet:day"]`."""
        return self._associations(covariates, fields)

    def outcome(self, outcome: str, **fields: Any) -> Outcome:
        """Whether the samples predict a column of the metadata. This fit's topics describe the predictor."""
        return Outcome._learn(self._origin, outcome, {"fit_id": self.job["id"], **fields})

    def replication(self, other: Any) -> Analysis:
        """Whether its topics are those of another `Fit`, or of anything else that `topics_from` takes."""
        return Analysis(self._origin, self._origin.run("replication", {"fit_id": self.job["id"], "topics_from": other}))

    def _refit(self, kind: str, shared: Sequence[str], fields: dict[str, Any]) -> Analysis:
        earlier = {name: self.job["params"][name] for name in ("cell_length", "seed", *shared)}
        return Analysis(self._origin, self._origin.run(kind, earlier | fields))

    def alignment(self, **fields: Any) -> Analysis:
        """How the topics split as their number rises to that of this fit, or of `ranks`."""
        return self._refit("alignment", ("ranks", "method", "vertex_hunting", "threshold"), fields)

    def comparison(self, **fields: Any) -> Analysis:
        """The methods on held-out cells, at these ranks."""
        return self._refit("comparison", ("ranks", "vertex_hunting", "threshold"), fields)

    def resolution(self, **fields: Any) -> Analysis:
        """How repeatable each method's topics are."""
        return self._refit("resolution", ("ranks",), fields)

    def rank_search(self, **fields: Any) -> Analysis:
        """Cross-validates the ranks of this method."""
        return self._refit("rank_search", ("method", "vertex_hunting", "threshold"), fields)

    def ordination(self, **fields: Any) -> Ordination:
        """That of the data behind this fit."""
        return Ordination(self._origin, self._origin.run("ordination", fields))

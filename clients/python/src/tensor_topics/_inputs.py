"""Python's containers of counts as files that the service reads.

Other libraries are known by their attributes, so that none of them has to be installed.
"""

import contextlib
import csv
import json
import os
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

Labels = Sequence[Sequence[Any]]
#: The service reads durations in days.
_DAY = pd.Timedelta(days=1)


@dataclass
class Form:
    files: list[tuple[str, Path]]
    fields: dict[str, list[str]]
    #: What a file is sent as, where that is not its own name.
    names: dict[Path, str] = field(default_factory=dict)
    #: Columns that held numbers, so that labels from them can be numbers again.
    numeric_columns: set[str] = field(default_factory=set)


def as_texts(options: Mapping[str, Any]) -> dict[str, list[str]]:
    """A list repeats its option, and a mapping such as `where` has NAME=VALUE for each of its values."""

    def texts(value: Any) -> list[str]:
        if isinstance(value, Mapping):
            return [f"{name}={text}" for name, own in value.items() for text in texts(own)]
        if isinstance(value, (bool, np.bool_)):
            return [str(value).lower()]
        return [str(item) for item in value] if pd.api.types.is_list_like(value) else [str(value)]

    return {name: texts(value) for name, value in options.items() if value is not None}


def plain(value: Any) -> Any:
    """As JSON can hold it."""
    if isinstance(value, pd.DataFrame):
        return json.loads(value.to_json(orient="records", date_format="iso", double_precision=15))
    if isinstance(value, Mapping):
        return {name: plain(own) for name, own in value.items() if own is not None}
    if pd.api.types.is_list_like(value):
        return [plain(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value


@contextlib.contextmanager
def form_of(data: Any, beside: Sequence[Any], labels: Labels | None, options: Mapping[str, Any]) -> Iterator[Form]:
    """Its files last until the block ends. `beside` has the metadata, the taxonomy and the measurements."""
    with tempfile.TemporaryDirectory(prefix="tensor-topics-") as folder:
        writer = _Writer(Path(folder), dict(options))
        writer.add_counts(data, labels)
        for name, table in zip(("metadata", "taxonomy", "measurements"), beside, strict=True):
            writer.add_table(name, table)
        yield Form(writer.files, as_texts(writer.options), numeric_columns=writer.numeric_columns)


def _is_path(value: Any) -> bool:
    return isinstance(value, (str, os.PathLike))


def _is_polars(value: Any) -> bool:
    return type(value).__module__.startswith("polars.")


def _storable(frame: pd.DataFrame) -> pd.DataFrame:
    """With only the types that AnnData can write: numbers, flags, text and categories."""

    def stored(values: Any) -> Any:
        if pd.api.types.is_timedelta64_dtype(values):
            return values / _DAY
        if pd.api.types.is_numeric_dtype(values):
            return values
        texts = values.astype(str).astype(object).where(values.notna(), "")
        if not isinstance(values.dtype, pd.CategoricalDtype):
            return texts
        levels = pd.Index([str(level) for level in values.cat.categories], dtype=object)
        return values.cat.rename_categories(levels)

    columns = {str(name): stored(values) for name, values in frame.items()}
    return pd.DataFrame(columns, frame.index).set_axis(frame.index.astype(object))


def _declaration(kind: Any) -> str:
    """A column's field in the row that tells the service of categories."""
    if not isinstance(kind, pd.CategoricalDtype):
        return "#levels:"
    levels = [str(level) for level in kind.categories]
    return "#levels:" + json.dumps({"levels": levels, "ordered": bool(kind.ordered)})


class _Writer:
    def __init__(self, folder: Path, options: dict[str, Any]) -> None:
        self.folder = folder
        self.options = options
        self.files: list[tuple[str, Path]] = []
        self.numeric_columns: set[str] = set()
        self.has_numbered_samples = False

    def new_file(self, field: str, name: str) -> Path:
        self.files.append((field, self.folder / name))
        return self.folder / name

    def add_counts(self, data: Any, labels: Labels | None) -> None:
        is_array = isinstance(data, np.ndarray) or hasattr(data, "tocoo")
        if labels is not None and not is_array:
            raise TypeError("`labels` is only for an array: leave it out")
        if is_array:
            self.add_array(data, labels)
        elif hasattr(data, "obs_names"):
            self.add_anndata(data)
        elif hasattr(data, "matrix_data"):
            # Its own JSON would round the values to six decimals.
            notes = [data.metadata(axis=axis) for axis in ("sample", "observation")]
            self.add_matrix(data.matrix_data.T, data.ids("sample"), data.ids("observation"), notes)
        elif isinstance(data, (list, tuple)) and data and all(map(_is_path, data)):
            self.files += [("table", Path(path).expanduser()) for path in data]
        else:
            self.add_table("table", data)

    def add_anndata(self, data: Any) -> None:
        """As its own kind of file, so that it is read as one. What the service does not read stays behind."""
        import anndata  # type: ignore[import-untyped]

        layer = self.options.get("layer")
        data = data.to_memory() if data.isbacked else data
        # Until one is chosen, a refusal must be able to list them all.
        is_chosen = layer in ("X", "raw") or layer is not None and layer in data.layers
        slim = anndata.AnnData(
            X=data.X if layer in (None, "X") else None,
            obs=_storable(data.obs),
            var=_storable(data.var),
            layers={name: data.layers[name] for name in data.layers if layer == name or not is_chosen},
        )
        if data.raw is not None and layer in (None, "raw"):
            slim.raw = anndata.AnnData(X=data.raw.X, obs=slim.obs[[]], var=_storable(data.raw.var))
        slim.write_h5ad(self.new_file("table", "table.h5ad"))
        self.numeric_columns |= {str(name) for name in data.obs.select_dtypes("number")}

    def add_table(self, field: str, table: Any) -> None:
        if _is_path(table):
            self.files.append((field, Path(table).expanduser()))
        elif isinstance(table, pd.DataFrame):
            self.add_frame(field, table)
        elif _is_polars(table):
            table = table.collect() if hasattr(table, "collect") else table
            table.write_parquet(self.new_file(field, f"{field}.parquet"))
            self.numeric_columns |= {name for name, kind in table.schema.items() if kind.is_numeric()}
        elif table is not None or field == "table":
            raise TypeError(
                f"the {field} is a {type(table).__name__}: give a path or a pandas or Polars frame, or for the "
                "counts also an array, an AnnData or a BIOM table"
            )

    def add_frame(self, field: str, table: pd.DataFrame) -> None:
        """As pandas writes CSV, with a row for the categories that it would lose."""
        index = table.index
        is_unnamed = index.names == [None]
        is_numbered = is_unnamed and pd.api.types.is_integer_dtype(index)
        is_default = is_numbered and index.equals(pd.RangeIndex(len(index)))
        if is_unnamed and (self.has_numbered_samples and field in ("metadata", "measurements") or not is_numbered):
            index = index.rename("sample" if "sample" not in table else "row_id")
        # An index that is also a column is not written twice.
        if index.names != [None] and not set(index.names) <= set(table.columns) or is_numbered and not is_default:
            names = ["" if name is None else name for name in index.names]
            table = table.set_axis(index.set_names(names)).reset_index(allow_duplicates=True)
        table = table.reset_index(drop=True)
        for at, kind in enumerate(table.dtypes):
            if pd.api.types.is_timedelta64_dtype(kind):
                table.isetitem(at, (pd.TimedeltaIndex(table.iloc[:, at]) / _DAY).to_numpy())
        with self.new_file(field, f"{field}.csv").open("w", encoding="utf-8", newline="") as file:
            table.head(0).to_csv(file, index=False)
            if any(isinstance(kind, pd.CategoricalDtype) for kind in table.dtypes):
                csv.writer(file).writerow(map(_declaration, table.dtypes))
            table.to_csv(file, header=False, index=False)
        self.numeric_columns |= {str(name) for name in table.select_dtypes("number")}

    def add_array(self, array: Any, labels: Labels | None) -> None:
        if labels is not None and [len(own) for own in labels] != list(array.shape):
            raise ValueError(f"`labels` needs one list for each axis, of the lengths {array.shape}")
        if array.ndim == 2:
            if labels is None:
                raise ValueError("a matrix of samples by tokens needs labels=[sample_ids, tokens], and `metadata`")
            self.add_matrix(array, *labels)
        elif labels is None and isinstance(array, np.ndarray):
            np.save(self.new_file("table", "table.npy"), np.ma.filled(array.astype(float), np.nan))
        else:
            indexes, values = _nonzeros(array)
            names = {} if labels is None else {"labels": [[str(label) for label in own] for own in labels]}
            content = {"shape": array.shape, "indices": indexes.tolist(), "values": values.tolist(), **names}
            self.new_file("table", "table.json").write_text(json.dumps(content))

    def add_matrix(
        self, counts: Any, samples: Sequence[Any], tokens: Sequence[Any], notes: Sequence[Any] = (None, None)
    ) -> None:
        """As BIOM, which leaves no doubt about which way round it is. `notes` describe the samples and the tokens."""
        indexes, values = _nonzeros(counts)
        content = {
            "format": "Biological Observation Matrix 1.0.0",
            "matrix_type": "sparse",
            "rows": _items(tokens, notes[1]),
            "columns": _items(samples, notes[0]),
            "data": list(zip(indexes[:, 1].tolist(), indexes[:, 0].tolist(), values.tolist(), strict=True)),
        }
        self.new_file("table", "table.biom").write_text(json.dumps(content, default=str))
        self.has_numbered_samples = all(isinstance(sample, (int, np.integer)) for sample in samples)


def _items(ids: Sequence[Any], notes: Sequence[Any] | None) -> list[dict[str, Any]]:
    return [{"id": str(own), "metadata": plain(notes[at]) if notes else None} for at, own in enumerate(ids)]


def _nonzeros(array: Any) -> tuple[np.ndarray[Any, Any], np.ndarray[Any, Any]]:
    """With a row of indexes for each. A cell that is all NaN is missing, and any other NaN is refused."""
    if hasattr(array, "tocoo"):
        sparse = array.tocoo()
        coordinates = sparse.coords if hasattr(sparse, "coords") else (sparse.row, sparse.col)
        indexes, values = np.column_stack(coordinates), sparse.data.astype(float)
    else:
        dense: np.ndarray[Any, Any] = np.asarray(np.ma.filled(np.ma.asarray(array, dtype=float), np.nan))
        is_kept = (dense != 0) & ~np.isnan(dense).all(axis=-1, keepdims=True)
        indexes, values = np.argwhere(is_kept), dense[is_kept]
    if not np.isfinite(values).all():
        place = indexes[~np.isfinite(values)][0].tolist()
        raise ValueError(f"the value at {place} is not a count: make it 0, or make its whole cell NaN")
    return indexes, values

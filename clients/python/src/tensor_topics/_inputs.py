"""Python's containers of counts as files that the service reads.

Other libraries are known by their attributes, so that none of them has to be installed.
"""

import contextlib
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


@dataclass
class Form:
    files: list[tuple[str, Path]]
    fields: dict[str, list[str]]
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
def form_of(
    data: Any, metadata: Any, taxonomy: Any, labels: Labels | None, options: Mapping[str, Any]
) -> Iterator[Form]:
    """Its files last until the block ends."""
    with tempfile.TemporaryDirectory(prefix="tensor-topics-") as folder:
        writer = _Writer(Path(folder), dict(options))
        own_metadata = writer.add_counts(data, labels, metadata)
        writer.add_table("metadata", own_metadata if metadata is None else metadata)
        writer.add_table("taxonomy", taxonomy)
        yield Form(writer.files, as_texts(writer.options), writer.numeric_columns)


def _is_path(value: Any) -> bool:
    return isinstance(value, (str, os.PathLike))


def _is_polars(value: Any) -> bool:
    return type(value).__module__.startswith("polars.")


def _has_row_numbers(frame: pd.DataFrame) -> bool:
    return frame.index.names == [None] and pd.api.types.is_integer_dtype(frame.index)


class _Writer:
    def __init__(self, folder: Path, options: dict[str, Any]) -> None:
        self.folder = folder
        self.options = options
        self.files: list[tuple[str, Path]] = []
        self.numeric_columns: set[str] = set()
        self.keeps_row_numbers = False

    def new_file(self, field: str, name: str) -> Path:
        self.files.append((field, self.folder / name))
        return self.folder / name

    def add_counts(self, data: Any, labels: Labels | None, metadata: Any) -> pd.DataFrame | None:
        """Returns the sample metadata that the data has in itself."""
        is_array = isinstance(data, np.ndarray) or hasattr(data, "tocoo")
        if labels is not None and not is_array:
            raise TypeError("`labels` is only for an array: leave it out")
        if is_array:
            self.add_array(data, labels)
        elif hasattr(data, "obs_names"):
            layer = self.options.pop("layer", None)
            source = data.raw if layer == "raw" else data
            counts = source.X if layer in (None, "raw") else data.layers[layer]
            self.add_matrix(counts, data.obs_names, source.var_names)
            return data.obs if len(data.obs.columns) else None
        elif hasattr(data, "matrix_data"):
            with self.new_file("table", "table.biom").open("w", encoding="utf-8") as file:
                data.to_json("tensor-topics", direct_io=file)
        elif isinstance(data, (list, tuple)) and data and all(map(_is_path, data)):
            self.files += [("table", Path(path).expanduser()) for path in data]
        else:
            # Row numbers are sample ids only where nothing else could be, in a table of nothing but counts.
            self.keeps_row_numbers = (
                isinstance(data, pd.DataFrame)
                and metadata is not None
                and self.options.get("token") is None
                and not isinstance(data.index, pd.RangeIndex)
                and all(map(pd.api.types.is_numeric_dtype, data.dtypes))
            )
            self.add_table("table", data)
        return None

    def add_table(self, field: str, table: Any) -> None:
        if _is_path(table):
            self.files.append((field, Path(table).expanduser()))
        elif isinstance(table, pd.DataFrame):
            has_ids = self.keeps_row_numbers or not _has_row_numbers(table)
            if has_ids and table.index.names == [None]:
                table = table.rename_axis("sample" if "sample" not in table else "row_id")
            # An index that is also a column is not written twice.
            has_ids = has_ids and not set(table.index.names) <= set(table.columns)
            table.to_csv(self.new_file(field, f"{field}.csv"), index=has_ids)
            self.numeric_columns |= {str(name) for name in table.select_dtypes("number")}
            self.keep_order(table)
        elif _is_polars(table):
            table = table.collect() if hasattr(table, "collect") else table
            table.write_csv(self.new_file(field, f"{field}.csv"))
            self.numeric_columns |= {name for name, kind in table.schema.items() if kind.is_numeric()}
        elif table is not None or field == "table":
            raise TypeError(
                f"the {field} is a {type(table).__name__}: give a path or a pandas or Polars frame, or for the "
                "counts also an array, an AnnData or a BIOM table"
            )

    def keep_order(self, table: pd.DataFrame) -> None:
        """An ordered categorical knows the order of its labels, which a file would lose."""
        name = self.options.get("mode2")
        kind = table.dtypes.get(name) if isinstance(name, str) else None
        if isinstance(kind, pd.CategoricalDtype) and kind.ordered and self.options.get("mode2_order") is None:
            self.options["mode2_order"] = list(table[name].cat.remove_unused_categories().cat.categories)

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

    def add_matrix(self, counts: Any, samples: Sequence[Any], tokens: Sequence[Any]) -> None:
        """As BIOM, which leaves no doubt about which way round it is."""
        indexes, values = _nonzeros(counts)
        content = {
            "format": "Biological Observation Matrix 1.0.0",
            "matrix_type": "sparse",
            "rows": [{"id": str(token)} for token in tokens],
            "columns": [{"id": str(sample)} for sample in samples],
            "data": list(zip(indexes[:, 1].tolist(), indexes[:, 0].tolist(), values.tolist(), strict=True)),
        }
        self.new_file("table", "table.biom").write_text(json.dumps(content))
        self.keeps_row_numbers = all(isinstance(sample, (int, np.integer)) for sample in samples)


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

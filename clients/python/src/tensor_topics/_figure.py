"""A figure that shows itself in a notebook."""

import os
from pathlib import Path
from typing import Any

import pandas as pd

from ._connection import Connection


class Figure:
    """One figure of a result. In a notebook, leave it as the last line of a cell to see it."""

    def __init__(self, connection: Connection, stem: str, choices: dict[str, Any]) -> None:
        self._connection = connection
        self._stem = stem
        self._choices = choices
        self.svg: str = connection.request("GET", f"{stem}.svg", choices).text

    def _repr_svg_(self) -> str:
        return self.svg

    def __repr__(self) -> str:
        return f"<Figure {self._stem.rsplit('/', 1)[-1]}>"

    def table(self) -> pd.DataFrame:
        """The numbers behind it."""
        return pd.DataFrame(self._connection.get(f"{self._stem}.json", **self._choices))

    def save(self, path: str | os.PathLike[str], *, dpi: int | None = None, caption: bool = True) -> None:
        """Writes SVG, PNG, PDF or CSV, as the name says. Pictures are 180 mm wide."""
        query = self._choices | {"dpi": dpi, "caption": caption}
        answer = self._connection.request("GET", self._stem + Path(path).suffix.lower(), query)
        Path(path).write_bytes(answer.content)

"""What the service refuses, and what it warns of."""

import inspect
import warnings
from collections.abc import Iterable, Mapping


class Problem(Exception):
    """A refused request or a failed job. `code` is stable, and `detail` says what to do.

    `status` is the HTTP status, if there was one.
    """

    def __init__(self, code: str, detail: str, status: int | None = None) -> None:
        super().__init__(code, detail, status)
        self.code = code
        self.detail = detail
        self.status = status

    def __str__(self) -> str:
        return f"{self.detail} [{self.code}]"


class DataWarning(UserWarning):
    """Something that was dropped or merged. Read these before you publish."""

    def __init__(self, code: str, detail: str) -> None:
        super().__init__(code, detail)
        self.code = code
        self.detail = detail

    def __str__(self) -> str:
        return f"{self.detail} [{self.code}]"


def pass_on(notes: Iterable[Mapping[str, str]]) -> list[DataWarning]:
    """Issues each as a warning about the user's own line."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    found = [DataWarning(note["code"], note["detail"]) for note in notes]
    for warning in found:
        warnings.warn(warning, stacklevel=level)
    return found

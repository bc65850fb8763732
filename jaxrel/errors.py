"""The errors that jaxrel raises on purpose. Anything else is a bug."""

import difflib
from collections.abc import Iterable

__all__ = ["JaxrelError", "LimitError", "ModelError"]


class JaxrelError(Exception):
    """A cause in plain words, with the file and the place in it (a line or a key) where known."""

    def __init__(self, cause: str, file: str | None = None, place: str | None = None) -> None:
        super().__init__(cause)
        self.cause = cause
        self.file = file
        self.place = place

    def __str__(self) -> str:
        return ": ".join(part for part in (self.file, self.place, self.cause) if part)


class ModelError(JaxrelError, ValueError):
    """The input is malformed, or the question does not apply to it."""


class LimitError(JaxrelError):
    """The input is valid, but the work would pass a stated limit."""


class _located:
    """A context that says where an error arose, unless code nearer to the cause has said so.

    A class, as each model passes dozens of these, and a generator costs three times as much.
    """

    def __init__(self, file: str | None = None, place: str | None = None) -> None:
        self._file, self._place = file, place

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        if isinstance(error, JaxrelError) and error.file is None:
            error.file, error.place = self._file, error.place or self._place


def _unknown(what: str, name: str, known: Iterable[str]) -> str:
    """The words for a name that does not exist, with the nearest one that does."""
    known = list(known)
    if nearest := difflib.get_close_matches(name, known, n=1):
        return f"unknown {what} {name!r}; did you mean {nearest[0]!r}?"
    return f"unknown {what} {name!r}" + (f"; known: {_some(known)}" if known else "")


def _some(names: Iterable[str], most: int = 12) -> str:
    """A list of names that is short enough for a message."""
    names = list(names)
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest

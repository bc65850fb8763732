"""What the models of all kinds share."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

from jaxrel._text import html_table

DEFAULT_TIME = 8760.0
DEFAULT_TRIALS = 100_000

Listing = tuple[Sequence[str], Iterable[Sequence[object]]]  # a header, and rows


class Settings(NamedTuple):
    """How a model is to be run. With no `analyses`, it gets its kind's defaults."""

    name: str | None = None
    analyses: tuple[str, ...] = ()
    trials: int = DEFAULT_TRIALS
    seed: int = 0
    node_limit: int | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Model:
    """A problem, apart from any file or solver. `notes` say what was assumed or passed over."""

    kind: ClassVar[str]

    settings: Settings = field(default_factory=Settings)
    notes: tuple[str, ...] = ()

    def _repr_html_(self) -> str:
        return html_table(repr(self).strip("<>"), *self._listing())

    def _listing(self) -> Listing:
        """Its parts with their data."""
        raise NotImplementedError

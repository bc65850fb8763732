"""What the models of all kinds share."""

from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

DEFAULT_TIME = 8760.0
DEFAULT_TRIALS = 100_000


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

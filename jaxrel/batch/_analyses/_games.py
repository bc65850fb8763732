"""The analyses of a system as a game."""

from collections.abc import Callable
from typing import Any

from jaxrel.batch._analyses._results import by_name
from jaxrel.formats._system import System
from jaxrel.measures._power import banzhaf, shapley


def _index(measure: Callable) -> Callable[[System], Any]:
    return lambda system: by_name(system.structure.names, measure(system.structure))


ANALYSES: dict[str, Callable[[System], Any]] = {
    "shapley": _index(shapley),
    "banzhaf": _index(banzhaf),
}

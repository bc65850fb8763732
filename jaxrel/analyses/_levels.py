"""The analyses of a system's levels and signatures, and those that honour `dependence`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from jaxrel.analyses._lifetimes import lifetimes
from jaxrel.analyses._results import by_name
from jaxrel.formats._system import System
from jaxrel.measures._levels import level_distribution
from jaxrel.measures._mixed_lifetime import mean_lifetime
from jaxrel.measures._signatures import (
    maximal_signature,
    minimal_signature,
    signature,
    survival_signature,
)
from jaxrel.structures._monotone import check_monotone


def _level_distribution(system: System) -> np.ndarray:
    """Rows of a level and its probability; such a table for each time or scenario."""
    p, q = system.p, system.q
    levels, law = level_distribution(system.structure, p, q=q, copula=system.copula)
    return np.stack(np.broadcast_arrays(levels, law), -1)


def _survival_signature(system: System) -> dict[str, Any]:
    types, table = survival_signature(system.structure, system._types)
    return {"types": types, "table": [[*counts, level] for counts, level in np.ndenumerate(table)]}


def _mean_lifetime(system: System) -> Any:
    laws = lifetimes(system)
    return mean_lifetime(system.structure, laws, copula=system.copula)


def _mttf(system: System) -> Any:
    check_monotone(system.structure)
    return _mean_lifetime(system)


def _coupled(method: str) -> Callable[[System], Any]:
    return lambda system: getattr(system.copula, method)(system.structure, p=system.p, q=system.q)


ANALYSES: dict[str, Callable[[System], Any]] = {
    "level_distribution": _level_distribution,
    "mean_lifetime": _mean_lifetime,
    "signature": lambda system: signature(system.structure),
    "minimal_signature": lambda system: minimal_signature(system.structure),
    "maximal_signature": lambda system: maximal_signature(system.structure),
    "survival_signature": _survival_signature,
}

DEPENDENT: dict[str, Callable[[System], Any]] = {
    "reliability": _coupled("reliability"),
    "unreliability": _coupled("unreliability"),
    "birnbaum": lambda system: by_name(system.structure.names, _coupled("birnbaum")(system)),
    "level_distribution": _level_distribution,
    "mean_lifetime": _mean_lifetime,
    "mttf": _mttf,
}

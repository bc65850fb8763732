"""The analyses of a system's levels, its mean life and its signatures."""

import numpy as np

from jaxrel.analyses._games import structural
from jaxrel.analyses._results import Each, Group, Items, Table
from jaxrel.analyses._table import analysis
from jaxrel.measures import _levels, _signatures
from jaxrel.models._system import System

_LAW = ("level", "probability")


@analysis(System, dependence="honoured", title="Distribution of the level")
def level_distribution(system: System) -> Table | Each:
    p, q = system.p, system.q
    levels, law = _levels.level_distribution(system.structure, p, q=q, copula=system.copula)
    rows = np.stack(np.broadcast_arrays(levels, law), -1)
    if rows.ndim == 2:
        return Table(rows, _LAW, plot=_LAW)
    return Each(Table(at_point, _LAW, plot=_LAW) for at_point in rows)


@structural(title="Signature")
def signature(system: System) -> Table:
    return _by_k(_signatures.signature(system.structure), "failure", "probability")


@structural(title="Minimal signature")
def minimal_signature(system: System) -> Table:
    return _by_k(_signatures.minimal_signature(system.structure), "size", "coefficient")


@structural(title="Maximal signature")
def maximal_signature(system: System) -> Table:
    return _by_k(_signatures.maximal_signature(system.structure), "size", "coefficient")


def _by_k(values: object, k: str, column: str) -> Table:
    return Table(values, [column], numbered=k, plot=(k, column))


@structural(title="Survival signature")
def survival_signature(system: System) -> Group:
    types, table = _signatures.survival_signature(system.structure, system.types)
    rows = [[*counts, level] for counts, level in np.ndenumerate(table)]
    return Group({"types": Items(types), "table": Table(rows, [*types, "level"])})

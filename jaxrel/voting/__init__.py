"""Weighted voting systems: exact reliability, simulation, and weights optimized by gradient.

The model is that of Ramirez-Marquez, "Holistic reliability analysis of weighted voting systems
from a multi-state perspective". A `Panel` holds the units' error rates, a `Rule` their weights,
and a `Log` their past votes.
"""

from jaxrel.voting._descent import descend
from jaxrel.voting._fit import fit
from jaxrel.voting._heuristic import heuristic
from jaxrel.voting._log import Log
from jaxrel.voting._optimum import optimum
from jaxrel.voting._panel import Panel
from jaxrel.voting._reliability import bounds, q00, q11, reliability, unreliability
from jaxrel.voting._rule import Rule
from jaxrel.voting._simulation import simulation
from jaxrel.voting._vectors import inclusion_exclusion, min_cut_vectors, min_path_vectors

__all__ = [
    "Log",
    "Panel",
    "Rule",
    "bounds",
    "descend",
    "fit",
    "heuristic",
    "inclusion_exclusion",
    "min_cut_vectors",
    "min_path_vectors",
    "optimum",
    "q00",
    "q11",
    "reliability",
    "simulation",
    "unreliability",
]

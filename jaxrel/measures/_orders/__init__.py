"""Stochastic orders between two systems, each with a proof or a counterexample.

The propositions cited are those of Navarro and Spizzichino, "Aggregation and signature based
comparisons of multi-state systems via decompositions of fuzzy measures".
"""

from jaxrel.measures._orders._discrete import exchangeable_order, signature_order, state_order
from jaxrel.measures._orders._free import free_order
from jaxrel.measures._orders._iid import iid_order
from jaxrel.measures._orders._pair import level_order
from jaxrel.measures._orders._schur import schur_order
from jaxrel.measures._orders._verdict import Verdict

__all__ = [
    "Verdict",
    "exchangeable_order",
    "free_order",
    "iid_order",
    "level_order",
    "schur_order",
    "signature_order",
    "state_order",
]

"""A defender and an attacker who contest the components of a structure.

The game is that of Hausken, "Game theoretic analysis of two-period-dependent degraded multistate
reliability systems", on any structure and over any number of periods. Numbers in brackets refer
to that paper's equations.
"""

from jaxrel.contest._contest import Contest
from jaxrel.contest._equilibrium import Equilibrium, MixedEquilibrium

__all__ = ["Contest", "Equilibrium", "MixedEquilibrium"]

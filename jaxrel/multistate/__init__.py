"""Multi-state systems and optimal redundancy by the universal generating function."""

from jaxrel.multistate._levels import harmonic
from jaxrel.multistate._redundancy import Design, Redundancy
from jaxrel.multistate._subsystem import Subsystem
from jaxrel.multistate._system import System
from jaxrel.multistate._ufunction import UFunction, compose

__all__ = ["Design", "Redundancy", "Subsystem", "System", "UFunction", "compose", "harmonic"]

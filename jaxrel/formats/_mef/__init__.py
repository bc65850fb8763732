"""Fault trees and event trees in the Open-PSA Model Exchange Format (MEF)."""

from jaxrel.formats._mef._event_trees import UnevaluatedError
from jaxrel.formats._mef._model import Contents, MefModel, read_mef

__all__ = ["Contents", "MefModel", "UnevaluatedError", "read_mef"]

"""Fault trees and event trees in the Open-PSA Model Exchange Format (MEF)."""

from jaxrel.formats._mef._model import read_mef

__all__ = ["read_mef"]

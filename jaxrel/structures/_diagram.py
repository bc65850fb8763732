"""The diagram's former home."""

from jaxrel.structures._structure import Diagram as Diagram

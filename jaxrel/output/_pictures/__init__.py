"""Pictures of a model, as SVG."""

from jaxrel.output._pictures._draw import Picture, draw, picture_of

__all__ = ["Picture", "draw", "picture_of"]

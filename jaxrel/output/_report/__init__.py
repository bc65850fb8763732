"""A batch as one HTML page that needs no network."""

from jaxrel.output._report._page import open_report

__all__ = ["open_report"]

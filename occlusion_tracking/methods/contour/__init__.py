"""The `contour` method: Ingeaua, Ingeaua and Udristoiu, "Real Time Object Tracking"."""

from .method import ContourMethod

__all__ = ["ContourMethod"]

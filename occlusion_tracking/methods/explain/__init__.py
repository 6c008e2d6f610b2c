"""Ryoo and Aggarwal's observe-and-explain."""

from .method import ExplainMethod

__all__ = ["ExplainMethod"]

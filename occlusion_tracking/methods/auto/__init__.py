"""The default method."""

from .method import AutoMethod

__all__ = ["AutoMethod"]

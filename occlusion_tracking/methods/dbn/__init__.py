"""The `dbn` method: Wu, Yu and Hua, "Tracking Appearances with Occlusions"."""

from .method import DbnMethod

__all__ = ["DbnMethod"]

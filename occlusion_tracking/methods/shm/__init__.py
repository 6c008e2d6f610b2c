"""The `shm` method: Wang, Tan and Loe, "Joint Region Tracking with Switching Hypothesized
Measurements", 2003."""

from .method import ShmMethod

__all__ = ["ShmMethod"]

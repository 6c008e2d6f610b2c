"""The `jlf` method: Rasmussen, "Joint Likelihood Methods for Mitigating Visual Tracking
Disturbances"."""

from .method import JlfMethod

__all__ = ["JlfMethod"]

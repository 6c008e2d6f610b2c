"""Occlusion-aware visual tracking: poses, contours and depth order."""

from .config import Config
from .errors import InputError
from .geometry.camera import Camera
from .scene import Pose, Scene, State, Track
from .tracker import Tracker

__all__ = ["Camera", "Config", "InputError", "Pose", "Scene", "State", "Track", "Tracker"]

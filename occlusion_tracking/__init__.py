"""Occlusion-aware visual tracking: poses, contours and depth order."""

from .config import Config
from .detections import Detections
from .errors import InputError
from .geometry.camera import Camera
from .scene import Pose, Revision, Scene, State, Track
from .tracker import Tracker

__all__ = [
    "Camera",
    "Config",
    "Detections",
    "InputError",
    "Pose",
    "Revision",
    "Scene",
    "State",
    "Track",
    "Tracker",
]

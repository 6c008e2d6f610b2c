"""Occlusion-aware visual tracking: poses, contours and depth order."""

# The names load on first use, so that a command can take over Ctrl-C before NumPy's slow import,
# and a launch file does not bring OpenCV into the robot's launch.
TYPE_CHECKING = False  # as typing's, without its import

_MODULES = {
    "Camera": "geometry.camera",
    "Config": "config",
    "Detections": "detections",
    "InputError": "errors",
    **dict.fromkeys(("Pose", "Revision", "Scene", "State", "Track"), "scene"),
    "Tracker": "tracker",
}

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

if TYPE_CHECKING:
    from .config import Config
    from .detections import Detections
    from .errors import InputError
    from .geometry.camera import Camera
    from .scene import Pose, Revision, Scene, State, Track
    from .tracker import Tracker
else:

    def __getattr__(name: str) -> object:
        from importlib import import_module, util

        if name in _MODULES:
            globals()[name] = getattr(import_module(f".{_MODULES[name]}", __name__), name)
            return globals()[name]
        if name.isidentifier() and name != "__main__" and util.find_spec(f".{name}", __name__):
            return import_module(f".{name}", __name__)
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})

"""How every command starts and ends: one line for bad input, and no traceback on a signal."""

import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Event

import cv2

from ..errors import InputError

ROS_MODULES = (
    "rclpy",
    "sensor_msgs",
    "geometry_msgs",
    "std_msgs",
    "std_srvs",
    "diagnostic_msgs",
    "visualization_msgs",
)
NO_ROS = 'source your ROS 2 installation, or install its wheels with pip install ".[ros]"'
_REMEDIES = {
    **dict.fromkeys(ROS_MODULES, NO_ROS),
    "trackeval": 'MOTChallenge scores need pip install ".[eval]"',
    "rosbags": "bags need pip install rosbags",
    **dict.fromkeys(("tkinter", "_tkinter"), "--select needs it: apt install python3-tk"),
}


def warn(message: str) -> None:
    print(f"warning: {message}", file=sys.stderr)


@contextmanager
def stop_on_signals() -> Iterator[Event]:
    """Ctrl-C and SIGTERM set the event, so that work ends between two frames."""
    stop, signals = Event(), (signal.SIGINT, signal.SIGTERM)
    previous = [signal.signal(number, lambda *_: stop.set()) for number in signals]
    try:
        yield stop
    finally:
        for number, handler in zip(signals, previous, strict=True):
            # A launcher repeats its signal, which must not break the way out.
            signal.signal(number, signal.SIG_IGN if stop.is_set() else handler)


def guarded(command: Callable[[], None]) -> int:
    """Runs a command and returns its exit code."""
    # OpenCV and FFmpeg would print their own account of a file that we refuse.
    os.environ.setdefault("OPENCV_FFMPEG_LOGLEVEL", "-8")
    if "OPENCV_LOG_LEVEL" not in os.environ:
        getattr(getattr(cv2.utils, "logging", cv2), "setLogLevel", lambda level: None)(0)
    try:
        command()
    except (InputError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except ModuleNotFoundError as error:
        if error.name not in _REMEDIES:
            raise
        print(f"error: {error.name} is not installed; {_REMEDIES[error.name]}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        pass
    return 0

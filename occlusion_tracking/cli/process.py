"""How every command starts and ends: one line for bad input, and no traceback on a signal.

Until `guarded` runs, a signal kills the process, so this module imports only what loads at once.
"""

import os
import signal
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from threading import Event
from types import FrameType

from ..errors import InputError

SIGNALS = (signal.SIGINT, signal.SIGTERM)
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
    "rosbags": "bags need pip install rosbags",
    **dict.fromkeys(("tkinter", "_tkinter"), "--select needs it: apt install python3-tk"),
}


def warn(message: str) -> None:
    print(f"warning: {message}", file=sys.stderr)


@contextmanager
def stop_on_signals() -> Iterator[Event]:
    """Ctrl-C and SIGTERM set the event, so that work ends between two frames."""
    stop = Event()
    previous = [signal.signal(number, lambda *_: stop.set()) for number in SIGNALS]
    try:
        yield stop
    finally:
        for number, handler in zip(SIGNALS, previous, strict=True):
            # A launcher repeats its signal, which must not break the way out.
            signal.signal(number, signal.SIG_IGN if stop.is_set() else handler)


def guarded(command: Callable[[], None], owns_process: bool = False, is_node: bool = False) -> int:
    """Runs a command and returns its exit code.

    A signal is the usual end of a node. Any other command has failed if one cuts it short.
    If it `owns_process`, signals are ignored from then on, while Python shuts down.
    """
    previous = [signal.getsignal(number) for number in SIGNALS]
    try:
        for number in SIGNALS:
            signal.signal(number, partial(_interrupt, is_node))
        code = _exit_code(command)
        _ignore_signals()
        return code
    except KeyboardInterrupt as interruption:
        return _interrupted(is_node, *interruption.args)
    finally:
        for number, handler in zip(SIGNALS, previous, strict=True):
            signal.signal(number, signal.SIG_IGN if owns_process else handler)


def _interrupted(is_node: bool, number: int = signal.SIGINT) -> int:
    """The exit code, as a shell gives it."""
    if is_node:
        return 0
    print("error: interrupted before there was a result", file=sys.stderr, flush=True)
    return 128 + number


def _interrupt(is_node: bool, number: int, frame: FrameType | None) -> None:
    _ignore_signals()
    while frame:
        # An import would swallow the exception, or report a broken installation.
        if frame.f_code.co_filename.startswith("<frozen importlib"):
            os._exit(_interrupted(is_node, number))
        frame = frame.f_back
    raise KeyboardInterrupt(number)


def _ignore_signals() -> None:
    for number in SIGNALS:
        signal.signal(number, lambda *_: None)  # SIG_IGN would report one that is already pending


def _silence_opencv() -> None:
    """OpenCV and FFmpeg would print their own account of a file that we refuse."""
    import cv2

    os.environ.setdefault("OPENCV_FFMPEG_LOGLEVEL", "-8")
    if "OPENCV_LOG_LEVEL" not in os.environ:
        getattr(getattr(cv2.utils, "logging", cv2), "setLogLevel", lambda level: None)(0)


def _exit_code(command: Callable[[], None]) -> int:
    _silence_opencv()
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: warn(str(message))
            command()
    except (InputError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except MemoryError:
        print("error: too little memory for this input; see docs/limits.md", file=sys.stderr)
        return 1
    except ModuleNotFoundError as error:
        if error.name not in _REMEDIES:
            raise
        print(f"error: {error.name} is not installed; {_REMEDIES[error.name]}", file=sys.stderr)
        return 1
    return 0

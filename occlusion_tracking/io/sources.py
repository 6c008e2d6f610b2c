"""Videos, image folders, cameras and the simulator, as one stream of stamped frames."""

import configparser
import math
import os
import re
import time
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import cv2
import numpy as np

from ..errors import InputError
from ..geometry.camera import Camera
from ..images import read_image
from ..simulation import disturbances, scenes

DEMO = "sim:demo"
SIMULATIONS = {DEMO: scenes.demo, "sim:arm": disturbances.arm}
DEFAULT_FPS = 30.0
IMAGE_SUFFIXES = {".bmp", ".jpeg", ".jpg", ".pgm", ".png", ".ppm", ".tif", ".tiff", ".webp"}

Frames = Iterator[tuple[np.ndarray, float]]


@dataclass
class Source:
    frames: Frames  # with stamps in seconds from the first
    fps: float
    length: int | None = None  # as far as it is known beforehand
    camera: Camera | None = None
    live: bool = False


def open_source(name: str, fps: float | None = None) -> Source:
    """`fps` overrides the rate of a recording. A number or /dev/video* is a camera."""
    if fps is not None and not 1e-3 <= fps <= 1e4:
        raise InputError(f"the frame rate must be from 0.001 to 10000, not {fps:g}")
    if not name:
        raise InputError("no input is given: name a video, a folder of images or a camera")
    if name in SIMULATIONS:
        demo = SIMULATIONS[name](0)
        rate = fps or demo.fps
        frames = ((demo.render(index), index / rate) for index in range(demo.frames))
        return Source(frames, rate, demo.frames, demo.camera)
    path = Path(os.path.expanduser(name))
    if re.match(r"/dev/(video|v4l)|rtsp://", name) or (name.isdecimal() and not path.exists()):
        return _camera(name)
    if path.is_dir():
        return _folder(path, fps)
    if not path.exists():
        raise InputError(f"{name} does not exist")
    return _video(path, fps)


def natural_key(path: Path) -> tuple[list[int | str], str]:
    """Sorts frame2 before frame10."""
    parts = re.split(r"(\d+)", path.name.lower())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], path.name


def _folder(folder: Path, fps: float | None) -> Source:
    for place in (folder / "img", folder / "img1", folder):  # OTB's and MOTChallenge's layouts
        files = [p for p in place.glob("*") if p.suffix.lower() in IMAGE_SUFFIXES]
        if paths := sorted((p for p in files if not p.name.startswith(".")), key=natural_key):
            rate = fps or _sequence_rate(folder / "seqinfo.ini")
            frames = ((read_image(path), index / rate) for index, path in enumerate(paths))
            return Source(frames, rate, len(paths))
    raise InputError(f"{folder} holds no images ({', '.join(sorted(IMAGE_SUFFIXES))})")


def _sequence_rate(path: Path) -> float:
    info = configparser.ConfigParser()
    try:
        info.read(path, encoding="utf-8-sig")
        rate = info.getfloat("Sequence", "frameRate", fallback=DEFAULT_FPS)
    except (configparser.Error, ValueError):
        rate = math.nan
    if not 0 < rate < 1e4:
        raise InputError(f"cannot read frameRate in {path}; give the frame rate yourself")
    return rate


def _rate(capture: cv2.VideoCapture) -> float:
    rate = capture.get(cv2.CAP_PROP_FPS)
    return rate if 0 < rate < 1e4 else DEFAULT_FPS


def _video(path: Path, fps: float | None) -> Source:
    capture = cv2.VideoCapture(str(path.resolve()))
    # FFmpeg would draw a text file as pictures of its lines.
    if path.suffix.lower() in (".txt", ".nfo") or not capture.grab():
        raise InputError(f"{path} is not a video that OpenCV can decode")
    rate, start = fps or _rate(capture), capture.get(cv2.CAP_PROP_POS_MSEC)

    def frames() -> Frames:
        stamp = -1 / rate
        for index in count():
            decoded, frame = capture.retrieve()
            if not decoded:
                raise InputError(f"{path}: frame {index} is damaged")
            # The container's own times keep a variable frame rate right.
            recorded = (capture.get(cv2.CAP_PROP_POS_MSEC) - start) / 1000
            stamp = index / fps if fps else recorded if recorded > stamp else stamp + 1 / rate
            yield frame, stamp
            if not capture.grab():
                return

    length = int(capture.get(cv2.CAP_PROP_FRAME_COUNT))
    return Source(frames(), rate, length if length > 0 else None)


def _camera(name: str) -> Source:
    capture = cv2.VideoCapture(int(name) if name.isdecimal() and len(name) < 4 else name)
    if not capture.isOpened():
        raise InputError(f"cannot open camera {name}: is it connected, free and readable?")
    return Source(live_frames(capture, name), _rate(capture), live=True)


def live_frames(capture: cv2.VideoCapture, name: str) -> Frames:
    """Stamped on arrival."""
    start = None
    while capture.grab():
        now = time.monotonic()
        start = now if start is None else start
        decoded, frame = capture.retrieve()
        if decoded:
            yield frame, now - start
    raise InputError(f"camera {name} stopped sending frames")

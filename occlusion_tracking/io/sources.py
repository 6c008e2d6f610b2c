"""Videos, image folders, bags, cameras and the simulator, as one stream of stamped frames."""

import os
import re
import time
import warnings
from collections.abc import Callable, Iterator
from itertools import count, starmap
from pathlib import Path

import cv2
import numpy as np

from ..errors import InputError
from ..images import check_file_size, check_size
from ..simulation import disturbances, scenes
from .bags.files import BAG_SUFFIXES as BAG_SUFFIXES
from .bags.files import bag_parts
from .bit_depth import BitDepth
from .encodings import to_eight_bits
from .folders import open_folder, open_stack
from .image_files import (
    COMMON_SUFFIXES,
    IMAGE_SUFFIXES,
    RAW_SUFFIXES,
    STACK_SUFFIXES,
    read_frames,
    unreadable,
)
from .series import natural_key as natural_key
from .stream import DEFAULT_FPS, BagChoice, Shot, Source
from .video import open_video

DEMO = "sim:demo"
SIMULATIONS = {DEMO: scenes.demo, "sim:arm": disturbances.arm}
_GREY_16 = int.from_bytes(b"Y1\0\x10", "little")  # FFmpeg's tag for gray16le
_NO_CHOICE = BagChoice()


def open_source(
    name: str,
    fps: float | None = None,
    choice: BagChoice = _NO_CHOICE,
    warn: Callable[[str], None] = warnings.warn,
) -> Source:
    """`fps` overrides the rate of a recording. A number or /dev/video* is a camera."""
    if fps is not None and not 1e-3 <= fps <= 1e4:
        raise InputError(f"the frame rate must be from 0.001 to 10000, not {fps:g}")
    if not name:
        raise InputError("no input is given: name a video, a folder of images, a bag or a camera")
    path = Path(os.path.expanduser(name))
    if parts := bag_parts(path, warn):
        from .bags.reading import open_bag  # its library is slow to load, and optional on a robot

        return open_bag(parts, fps, choice, warn)
    if path.is_dir() and name not in SIMULATIONS:
        return open_folder(path, fps, choice, warn)
    if (choice.topic or choice.depth_topic not in (None, "", "none")) and path.exists():
        raise InputError(f"{name} is not a bag, so it has no topics")
    if name in SIMULATIONS:
        demo = SIMULATIONS[name](0)
        rate = fps or demo.fps
        shots = (Shot(demo.render(i), i / rate, demo.camera) for i in range(demo.frames))
        return Source(shots, rate, demo.frames, demo.camera)
    if re.match(r"/dev/(video|v4l)|rtsp://", name) or (name.isdecimal() and not path.exists()):
        return _camera(name)
    if not path.exists():
        raise InputError(f"{name} does not exist")
    if path.is_file():
        check_file_size(path)  # FFmpeg would decode an image that is too large
        if _is_stack(path):
            return open_stack(path, fps, warn)
    return _video(path, fps)


def _is_stack(path: Path) -> bool:
    """Whether it is an image file that FFmpeg would not read in full. Others may be animations."""
    suffix = path.suffix.lower()
    if suffix in COMMON_SUFFIXES - STACK_SUFFIXES:
        return next(read_frames(path)).dtype != np.uint8
    return suffix in IMAGE_SUFFIXES - {".avif"}


def _rate(capture: cv2.VideoCapture) -> float:
    rate = capture.get(cv2.CAP_PROP_FPS)
    return rate if 0 < rate < 1e4 else DEFAULT_FPS


def _video(path: Path, fps: float | None) -> Source:
    capture = open_video(path)
    width, height = capture.get(cv2.CAP_PROP_FRAME_WIDTH), capture.get(cv2.CAP_PROP_FRAME_HEIGHT)
    check_size(int(width), int(height), str(path))
    if capture.get(cv2.CAP_PROP_CODEC_PIXEL_FORMAT) == _GREY_16:
        capture.set(cv2.CAP_PROP_CONVERT_RGB, 0)  # which would keep only the upper 8 bits
    # FFmpeg would draw a text file as pictures of its lines.
    if path.suffix.lower() in (".txt", ".nfo") or not capture.grab():
        if path.suffix.lower() in RAW_SUFFIXES:
            raise unreadable(path)
        raise InputError(f"{path} is not a video that OpenCV can decode")
    rate, start = fps or _rate(capture), capture.get(cv2.CAP_PROP_POS_MSEC)

    def shots() -> Iterator[Shot]:
        stamp, bit_depth = -1 / rate, BitDepth()
        for index in count():
            decoded, frame = capture.retrieve()
            if not decoded:
                raise InputError(f"{path}: frame {index} is damaged")
            # The container's own times keep a variable frame rate right.
            recorded = (capture.get(cv2.CAP_PROP_POS_MSEC) - start) / 1000
            stamp = index / fps if fps else recorded if recorded > stamp else stamp + 1 / rate
            yield Shot(to_eight_bits(frame, bit_depth), stamp)
            if not capture.grab():
                return

    length = int(capture.get(cv2.CAP_PROP_FRAME_COUNT))
    return Source(shots(), rate, length if length > 0 else None)


def _camera(name: str) -> Source:
    capture = cv2.VideoCapture(int(name) if name.isdecimal() and len(name) < 4 else name)
    if not capture.isOpened():
        raise InputError(f"cannot open camera {name}: is it connected, free and readable?")
    return Source(starmap(Shot, live_frames(capture, name)), _rate(capture), live=True)


def live_frames(capture: cv2.VideoCapture, name: str) -> Iterator[tuple[np.ndarray, float]]:
    """Stamped on arrival."""
    start = None
    while capture.grab():
        now = time.monotonic()
        start = now if start is None else start
        decoded, frame = capture.retrieve()
        if decoded:
            yield frame, now - start
    raise InputError(f"camera {name} stopped sending frames")

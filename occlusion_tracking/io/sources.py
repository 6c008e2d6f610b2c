"""Videos, image folders, bags, cameras and the simulator, as one stream of stamped frames."""

import configparser
import math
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
from ..images import read_image
from ..simulation import disturbances, scenes
from .stream import DEFAULT_FPS, BagChoice, Shot, Source
from .video import open_video

DEMO = "sim:demo"
SIMULATIONS = {DEMO: scenes.demo, "sim:arm": disturbances.arm}
IMAGE_SUFFIXES = {".bmp", ".jpeg", ".jpg", ".pgm", ".png", ".ppm", ".tif", ".tiff", ".webp"}
BAG_SUFFIXES = (".bag", ".db3", ".mcap")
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
    if parts := _bag_parts(path):
        from .bags.reading import open_bag  # its library is slow to load, and optional on a robot

        return open_bag(parts, fps, choice, warn)
    if (choice.topic or choice.depth_topic) and path.exists():
        raise InputError(f"{name} is not a bag, so it has no topics")
    if name in SIMULATIONS:
        demo = SIMULATIONS[name](0)
        rate = fps or demo.fps
        shots = (Shot(demo.render(i), i / rate, demo.camera) for i in range(demo.frames))
        return Source(shots, rate, demo.frames, demo.camera)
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


def _bag_parts(path: Path) -> list[Path]:
    if path.name == "metadata.yaml" and path.is_file():
        return [path.parent]
    if not path.is_dir():
        return [path] if path.suffix in BAG_SUFFIXES and path.exists() else []
    files = sorted(path.iterdir(), key=natural_key)
    if (path / "metadata.yaml").is_file() and any({*p.suffixes} & {*BAG_SUFFIXES} for p in files):
        return [path]
    # A recorder that was cut off leaves NAME_0.db3, NAME_1.db3 and no metadata.
    parts = [p for p in files if re.fullmatch(r".+_\d+\.(db3|mcap)", p.name)]
    alone = not any(p.suffix.lower() in IMAGE_SUFFIXES for p in files)
    return parts if alone and len({p.stem.rpartition("_")[0] for p in parts}) == 1 else []


def _folder(folder: Path, fps: float | None) -> Source:
    for place in (folder / "img", folder / "img1", folder):  # OTB's and MOTChallenge's layouts
        files = [p for p in place.glob("*") if p.suffix.lower() in IMAGE_SUFFIXES]
        if paths := sorted((p for p in files if not p.name.startswith(".")), key=natural_key):
            rate = fps or _sequence_rate(folder / "seqinfo.ini")
            shots = (Shot(read_image(path), index / rate) for index, path in enumerate(paths))
            return Source(shots, rate, len(paths))
    if bags := sorted(p for p in folder.iterdir() if p.suffix in BAG_SUFFIXES):
        raise InputError(f"{folder} is not itself a bag; name one in it, such as {bags[0]}")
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
    capture = open_video(path)
    # FFmpeg would draw a text file as pictures of its lines.
    if path.suffix.lower() in (".txt", ".nfo") or not capture.grab():
        raise InputError(f"{path} is not a video that OpenCV can decode")
    rate, start = fps or _rate(capture), capture.get(cv2.CAP_PROP_POS_MSEC)

    def shots() -> Iterator[Shot]:
        stamp = -1 / rate
        for index in count():
            decoded, frame = capture.retrieve()
            if not decoded:
                raise InputError(f"{path}: frame {index} is damaged")
            # The container's own times keep a variable frame rate right.
            recorded = (capture.get(cv2.CAP_PROP_POS_MSEC) - start) / 1000
            stamp = index / fps if fps else recorded if recorded > stamp else stamp + 1 / rate
            yield Shot(frame, stamp)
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

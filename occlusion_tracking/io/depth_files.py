"""The depth images that were saved beside a folder's pictures."""

import json
import math
from bisect import bisect_left
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ..errors import InputError
from .file_times import Times, number_columns
from .image_files import count_frames, read_frames
from .series import Series

MAX_LAG_NS = 20_000_000  # as in the node
SCALE_FILE = "depth_scale.txt"
_TUM_SCALE = 5000.0  # counts a metre
_MAX_RANGE_M = 100  # floats that are mostly beyond it are millimetres


class DepthFiles:
    """Raises InputError if the series does not hold ranges for pictures of that `shape`."""

    def __init__(self, series: Series, shape: tuple[int, ...], warn: Callable[[str], None]) -> None:
        self.series, self._shape, self._warn = series, shape[:2], warn
        self._partners: list[int | None] = []
        self._failed = False
        if count_frames(series.folder / series.names[0]) > 1:
            raise InputError(f"{series.names[0]} is a stack")
        self.scale, self.basis = _scale(series.folder, self._read(0))

    def pair(self, pictures: Series, taken: Times | None, times: Times | None) -> int:
        """Finds each picture's depth by time, or else by number. Returns how many have none."""
        if taken and times:
            self._partners = [_nearest(times.ns, time) for time in taken.ns]
        else:
            places = {key: index for index, key in enumerate(_numbers(self.series))}
            self._partners = [places.get(key) for key in _numbers(pictures)]
        missing = self._partners.count(None)
        if missing == len(self._partners):
            raise InputError("no file has a picture's number, or is within 20 ms of one")
        return missing

    def metres(self, picture: int) -> np.ndarray | None:
        if (index := self._partners[picture]) is None:
            return None
        try:
            samples = self._read(index)
        except InputError as error:
            if not self._failed:
                self._warn(f"frames go without depth from {self.series.label}: {error}")
            self._failed = True
            return None
        depth = np.multiply(samples, 1 / self.scale, dtype=np.float32)
        if samples.dtype == np.uint16:
            depth[samples == 0xFFFF] = 0  # the other common mark for no reading
        return depth

    def _read(self, index: int) -> np.ndarray:
        name = self.series.names[index]
        samples = next(read_frames(self.series.folder / name))
        if samples.ndim == 3 and samples.dtype.kind == "f":  # renderers repeat it in each channel
            samples = samples[:, :, 2]
        if samples.ndim == 3 or samples.itemsize == 1:
            raise InputError(f"{name} is a picture of depth, not 16-bit or float ranges")
        if samples.shape != self._shape:
            sizes = "{1}x{0}, and the pictures are {3}x{2}".format(*samples.shape, *self._shape)
            raise InputError(f"{name} is {sizes}")
        return samples


def _nearest(times: list[int], time: int) -> int | None:
    after = bisect_left(times, time)
    index = min(max(after - 1, 0), min(after, len(times) - 1), key=lambda i: abs(times[i] - time))
    return index if abs(times[index] - time) <= MAX_LAG_NS else None


def _numbers(series: Series) -> list[tuple[float, ...]]:
    """Those that change from name to name, or else the last."""
    columns = number_columns(series.stems)
    varying = [column for column in columns if len(set(column)) > 1] or columns[-1:]
    rows = zip(*varying, strict=True) if varying else [()] * len(series.names)
    return [tuple(int(text) if text.isdecimal() else float(text) for text in row) for row in rows]


def _scale(folder: Path, first: np.ndarray) -> tuple[float, str]:
    """Counts a metre, and what says so."""
    folder = folder.resolve()
    for place in (folder, folder.parent):
        if (path := place / SCALE_FILE).is_file():
            return _stated(path, float), f"as {SCALE_FILE} says"
    if first.dtype.kind == "f":
        readings = first[np.isfinite(first) & (first > 0)]
        far = len(readings) and np.median(readings) > _MAX_RANGE_M
        return 1000.0 if far else 1.0, "an assumption"
    if (path := folder.parent / "scene_camera.json").is_file():
        return _stated(path, _bop_scale), f"as {path.name} says"
    tum = ("depth.txt", "associations.txt")
    if folder.name == "depth" and any((folder.parent / name).is_file() for name in tum):
        return _TUM_SCALE, "as is assumed for TUM RGB-D's layout"
    return 1000.0, "an assumption"


def _bop_scale(text: str) -> float:
    """BOP gives millimetres a count, for each frame."""
    (millimetres,) = {frame["depth_scale"] for frame in json.loads(text).values()}
    return 1000 / millimetres


def _stated(path: Path, parse: Callable[[str], float]) -> float:
    try:
        scale = parse(path.read_text(encoding="utf-8-sig"))
    except (ValueError, LookupError, TypeError, AttributeError, ZeroDivisionError):
        scale = math.nan
    if not 0 < scale < math.inf:
        raise InputError(f"{path} does not give one positive depth scale")
    return scale

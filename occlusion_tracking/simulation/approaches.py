"""A camera closes in on a picture, backs off, rolls or orbits, with the true position of a mark."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import cv2
import numpy as np

from ..geometry.camera import Camera
from ..geometry.pose import rotation
from ..scene import Box
from ..tracker import Tracker

CAMERA = Camera(640, 480, 520, 520, 319.5, 239.5)
WIDTH_M, HEIGHT_M = 0.14, 0.11  # of the mark
_PICTURE_M = 1.0  # the picture's width

# From the share of the way: the mark's range in metres, its roll and its tilt in degrees.
Path = Callable[[float], tuple[float, float, float]]
MOTIONS: dict[str, Path] = {
    "closing": lambda s: (1 - 0.75 * s, 0, 0),
    "backing off": lambda s: (0.3 + 0.9 * s, 0, 0),
    "closing and rolling": lambda s: (1 - 0.65 * s, 90 * s, 0),
    "orbiting": lambda s: (0.6, 0, 50 * s),
}


class Shot(NamedTuple):
    frame: np.ndarray
    position: np.ndarray  # of the mark's centre, in the optical frame
    box: Box  # the mark, while the picture faces the camera upright


def approach(picture: np.ndarray, motion: str, seed: int, frames: int = 120) -> Iterator[Shot]:
    """The seed picks the mark on the picture, the axis of the tilt, and a drift off the centre."""
    rng = np.random.default_rng(seed)
    size = np.array(picture.shape[1::-1])
    pitch = _PICTURE_M / size[0]
    left, top = -pitch * size * rng.uniform(0.35, 0.65, 2)
    to_metres = np.array([[pitch, 0, left], [0, pitch, top], [0, 0, 1]])
    heading, drift = rng.uniform(0, math.tau), rng.uniform(-0.15, 0.15, 2)
    axis = np.array([math.cos(heading), math.sin(heading), 0])
    for share in np.linspace(0, 1, frames):
        z, roll, tilt = MOTIONS[motion](share)
        turn = rotation(math.radians(tilt) * axis) @ rotation(np.radians([0, 0, roll]))
        position = z * np.array([*drift * math.sin(math.pi * share / 2), 1])
        warp = CAMERA.matrix @ np.column_stack([turn[:, :2], position]) @ to_metres
        # Blurred by what one camera pixel covers, as a lens would.
        source = cv2.GaussianBlur(picture, (0, 0), 0.5 * z / CAMERA.fx / pitch)
        frame = cv2.warpPerspective(
            source, warp, (CAMERA.width, CAMERA.height), borderMode=cv2.BORDER_REFLECT
        )
        noise = rng.integers(-3, 4, frame.shape, np.int8)
        x, y = CAMERA.project(position[None, :2] / z)[0]
        w, h = CAMERA.fx * WIDTH_M / z, CAMERA.fy * HEIGHT_M / z
        box = x + 0.5 - w / 2, y + 0.5 - h / 2, w, h
        yield Shot(cv2.add(frame, noise, dtype=cv2.CV_8U), position, box)


def pose_errors(
    shots: Iterable[Shot], config: Mapping[str, Any] | None = None
) -> list[tuple[float, float]]:
    """For each frame: the position's error over the range, and its NEES for each axis.

    A frame without a pose has an endless error, and no NEES.
    """
    tracker, errors = Tracker(config=config, camera=CAMERA), []
    for index, (frame, position, box) in enumerate(shots):
        if not index:
            tracker.add_target(box, "mark", width_m=WIDTH_M)
        pose = tracker.update(frame, index / 30)["mark"].pose
        if pose is None:
            errors.append((math.inf, math.nan))
            continue
        miss = pose.position - position
        nees = miss @ np.linalg.solve(pose.covariance[:3, :3], miss) / 3
        errors.append((math.hypot(*miss) / math.hypot(*position), float(nees)))
    return errors

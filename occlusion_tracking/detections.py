"""Boxes from an outside detector."""

import reprlib
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from .errors import InputError

MAX_DETECTIONS = 2000
MAX_COORDINATE = 1e5


@dataclass(frozen=True, eq=False, init=False)
class Detections:
    """What a detector found in one frame. With no boxes, it looked and found nothing.

    `boxes` are rows of x, y, w, h, and may end in a score. Scores may be on any scale on which
    more is surer. `stamp` is that of the frame, where it is an earlier one than the current.
    Boxes without area are dropped.
    """

    boxes: np.ndarray  # (n, 4)
    scores: np.ndarray | None
    stamp: float | None

    def __init__(self, boxes: Any, scores: Any = None, stamp: float | None = None) -> None:
        rows = _numbers(boxes, "detections")
        rows = rows.reshape(0, 4) if rows.shape[:1] == (0,) else np.atleast_2d(rows)
        if rows.ndim != 2 or rows.shape[1] not in (4, 5):
            raise InputError(
                f"detections must be rows of x, y, w, h and an optional score, not {rows.shape}"
            )
        if len(rows) > MAX_DETECTIONS:
            raise InputError(f"there are {len(rows)} detections; the limit is {MAX_DETECTIONS}")
        if np.any(np.abs(rows[:, :4]) > MAX_COORDINATE):
            raise InputError(f"detections must be within {MAX_COORDINATE:.0f} pixels")
        if np.any(rows[:, 2:4] < 0):
            raise InputError("a detection's width or height is negative; boxes are x, y, w, h")
        if scores is not None:
            scores = _numbers(scores, "scores").ravel()
            if len(scores) != len(rows):
                raise InputError(f"there are {len(rows)} detections but {len(scores)} scores")
        elif rows.shape[1] == 5:
            scores = rows[:, 4]
        if stamp is not None and not (isinstance(stamp, Real) and -1e18 < stamp < 1e18):
            raise InputError(f"the detections' stamp must be a number of seconds, not {stamp!r}")
        solid = rows[:, 2:4].min(axis=1) > 0
        object.__setattr__(self, "boxes", rows[solid, :4])
        object.__setattr__(self, "scores", None if scores is None else scores[solid])
        object.__setattr__(self, "stamp", None if stamp is None else float(stamp))


def as_batches(given: Any) -> list[Detections]:
    """Whatever `Tracker.update` accepts as detections, as one batch for each frame."""
    if given is None:
        return []
    if isinstance(given, Detections):
        return [given]
    if isinstance(given, list | tuple) and given and all(isinstance(d, Detections) for d in given):
        return list(given)
    return [Detections(given)]


def _numbers(values: Any, name: str) -> np.ndarray:
    try:
        numbers = np.array(values, float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be rows of numbers, not {reprlib.repr(values)}") from None
    if not np.isfinite(numbers).all():
        raise InputError(f"{name} hold a value that is not a number")
    return numbers

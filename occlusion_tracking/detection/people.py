"""People in a foreground mask: each peak of a blob's outline may be a head."""

from bisect import insort
from operator import itemgetter

import cv2
import numpy as np

from ..scene import Box
from .perspective import HeightByRow

ASPECT = 0.38  # a walker's width over their height
MIN_HEIGHT = 10  # pixels of the mask
_MAX_BLOBS = 200
_LEAST_FILL = 0.3
_BY_GAIN = itemgetter(0, 1)


def find_people(mask: np.ndarray, factor: float, sizes: HeightByRow) -> np.ndarray:
    """Rows of x, y, w, h and a score, in pixels `factor` times the mask's.

    Blobs with the shape of one person teach `sizes`, and `sizes` splits the others.
    """
    _, labels, stats, _ = cv2.connectedComponentsWithStats(mask, ltype=cv2.CV_16U)
    rows, columns = mask.shape
    found: list[tuple[float, ...]] = []
    proposals: list[Box] = []
    for label in np.argsort(-stats[1:, cv2.CC_STAT_AREA])[:_MAX_BLOBS] + 1:
        x, y, w, h, area = stats[label].tolist()
        if area < 0.2 * MIN_HEIGHT**2:
            break
        inside = x > 0 and y > 0 and x + w < columns and y + h < rows
        upright = inside and h >= MIN_HEIGHT and 0.22 < w / h < 0.6 and area > 0.35 * w * h
        if upright:
            sizes.observe((y + h) * factor, h * factor)
        expected = sizes.at_foot((y + h) * factor)
        if expected is None:
            found += [(x, y, w, h, area / (w * h))] * upright
        elif _is_one_thing(w, h, area, expected / factor):
            found.append((x, y, w, h, area / (w * h)))
        else:
            blob = labels[y : y + h, x : x + w] == label
            proposals += _proposals(blob, x, y, expected / factor, factor, sizes)
    found += _explain(mask, proposals)
    return np.reshape(found, (-1, 5)) * (factor, factor, factor, factor, 1)


def _is_one_thing(width: int, height: int, area: int, expected: float) -> bool:
    """A solid blob that no row of people makes: a vehicle, or somebody far nearer than expected."""
    lying = width > 1.6 * height and height > 0.6 * expected and area > 0.55 * width * height
    return lying or (height > 1.55 * expected and area > 0.35 * width * height)


def _proposals(
    blob: np.ndarray, left: int, top: int, expected: float, factor: float, sizes: HeightByRow
) -> list[Box]:
    height, width = blob.shape
    if 0.8 < height / expected < 1.2 and width < 0.6 * height:
        profile = blob.sum(axis=0)
        middle = left + float(profile @ np.arange(width) / profile.sum()) + 0.5
        span = (ASPECT * height + width) / 2
        return [(middle - span / 2, top, span, height)]
    boxes: list[Box] = []
    reach = max(round(0.12 * expected), 1)
    for column, row in _peaks(blob, reach):
        tall = (sizes.at_head((top + row) * factor) or expected * factor) / factor
        boxes.append((left + column - ASPECT * tall / 2, top + row, ASPECT * tall, tall))
    # The nearer of two people has their head inside the blob, but their feet at its bottom.
    for column, row in _peaks(blob[::-1], 2 * reach):
        tall = (sizes.at_foot((top + height - row) * factor) or expected * factor) / factor
        boxes.append(
            (left + column - ASPECT * tall / 2, top + height - row - tall, ASPECT * tall, tall)
        )
    return boxes


def _peaks(blob: np.ndarray, reach: int) -> list[tuple[float, int]]:
    """The column and row of each part of the upper outline that is highest within `reach`."""
    tops = blob.argmax(axis=0).astype(np.float32)
    highest = cv2.erode(tops[None], np.ones((1, 2 * reach + 1), np.uint8))[0]
    runs: list[list[int]] = []  # the first and last column of each
    for column in (tops == highest).nonzero()[0].tolist():
        if runs and column - runs[-1][1] <= reach:
            runs[-1][1] = column
        else:
            runs.append([column, column])
    return [((first + last) / 2 + 0.5, int(tops[first])) for first, last in runs]


def _explain(mask: np.ndarray, proposals: list[Box]) -> list[tuple[float, ...]]:
    """Takes the boxes that are fullest of foreground, while they explain enough that is new."""
    left_over = mask.copy()
    taken: list[tuple[float, ...]] = []

    def cells(box: Box, inset: float) -> tuple[slice, slice]:
        x, y, w, h = box
        return (
            slice(max(round(y), 0), max(round(y + h), 0)),
            slice(max(round(x + inset * w), 0), max(round(x + w - inset * w), 0)),
        )

    def rated(box: Box, core: np.ndarray) -> tuple[float, Box, float, np.ndarray]:
        """Large boxes go first, or a near person would be read as several far ones."""
        fill = np.count_nonzero(core) / (0.7 * box[2] * box[3])
        return (fill - _LEAST_FILL) * box[3], box, fill, core

    tall = (box for box in proposals if box[3] >= MIN_HEIGHT)
    waiting = sorted((rated(box, left_over[cells(box, 0.15)]) for box in tall), key=_BY_GAIN)
    while waiting:
        gain, box, fill, _ = now = rated(*waiting.pop()[1::2])
        if gain <= 0:
            continue
        if waiting and gain < waiting[-1][0]:
            insort(waiting, now, key=_BY_GAIN)
            continue
        taken.append((*box, fill))
        left_over[cells(box, -0.05)] = 0
    return taken

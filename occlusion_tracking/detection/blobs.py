"""The connected parts of a foreground mask, and the peaks of their outlines."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

_MAX_BLOBS = 200


@dataclass(eq=False)
class Blob:
    x: int
    y: int
    width: int
    height: int
    area: float  # with its holes
    middle: float  # the x of its centroid
    contour: np.ndarray

    @property
    def fill(self) -> float:
        return self.area / (self.width * self.height)

    @property
    def window(self) -> tuple[slice, slice]:
        return slice(self.y, self.y + self.height), slice(self.x, self.x + self.width)

    @cached_property
    def pixels(self) -> np.ndarray:
        inside = np.zeros((self.height, self.width), np.uint8)
        cv2.drawContours(inside, [self.contour], 0, 1, cv2.FILLED, offset=(-self.x, -self.y))
        return inside.view(bool)

    @cached_property
    def tops(self) -> np.ndarray:
        """The y of its upper outline in each of its columns."""
        return (self.y + self.pixels.argmax(axis=0)).astype(np.float32)

    @cached_property
    def bottoms(self) -> np.ndarray:
        return (self.y + self.height - self.pixels[::-1].argmax(axis=0)).astype(np.float32)


def find_blobs(mask: np.ndarray, min_area: float) -> list[Blob]:
    """The largest first."""
    blobs = []
    # Following outlines takes a tenth of the time of labelling every pixel.
    for contour in cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]:
        within = cv2.contourArea(contour)
        area = within + len(contour) / 2 + 1  # in pixels, by Pick's theorem
        if within and area >= min_area:
            x, y, w, h = cv2.boundingRect(contour)
            blobs.append(
                Blob(x, y, w, h, area, cv2.moments(contour)["m10"] / within + 0.5, contour)
            )
    return sorted(blobs, key=lambda blob: -blob.area)[:_MAX_BLOBS]


def peaks(outline: np.ndarray, reach: int) -> list[tuple[int, int]]:
    """The first and last column of each part of an outline that is least within `reach`."""
    least = cv2.erode(outline[None], np.ones((1, 2 * reach + 1), np.uint8))[0]
    runs: list[tuple[int, int]] = []
    for column in (outline == least).nonzero()[0].tolist():
        if runs and column - runs[-1][1] <= reach:
            runs[-1] = runs[-1][0], column
        else:
            runs.append((column, column))
    return runs


def count_bumps(outline: np.ndarray, width: float, rise: float) -> int:
    """The parts of an upper outline that are narrower than `width`, and stand out by `rise`."""
    span = np.ones((1, 2 * round(width / 2) + 1), np.uint8)
    raised = cv2.morphologyEx(outline[None], cv2.MORPH_BLACKHAT, span)[0] > max(rise, 1)
    return int(np.count_nonzero(raised[1:] > raised[:-1]))

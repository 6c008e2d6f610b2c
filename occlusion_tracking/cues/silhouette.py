"""Ryoo and Aggarwal's elementary tracker: a mean image M and a foreground probability W."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .. import _native
from ..scene import Box

COLUMNS, ROWS = 16, 32
COLOUR_SIGMA = 20.0  # grey levels at which a pixel half matches
NEUTRAL = 0.45  # the match of a masked pixel
ON_BACKGROUND = 0.3  # what a pixel loses where the background shows
Cover = tuple[Box, np.ndarray]  # opacities stretched over a box


def _upright_shape() -> np.ndarray:
    y, x = np.meshgrid(np.linspace(-1, 1, ROWS), np.linspace(-1, 1, COLUMNS), indexing="ij")
    radius = np.abs(x / 0.72) ** 2 + np.abs(y / 1.0) ** 4
    return (1 / (1 + np.exp(5 * (radius - 1)))).astype(np.float32)


UPRIGHT = _upright_shape()  # W before anything is known


@dataclass(frozen=True, eq=False)
class Picture:
    """A frame and its foreground. Either may be reduced; boxes are in full-size pixels."""

    bounds: Box
    image: np.ndarray
    image_scale: float
    foreground: np.ndarray | None
    foreground_scale: float

    def cut(
        self, box: Box, columns: int, rows: int, covers: Sequence[Cover]
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
        """The colours, the uncovered share and the foreground share of each cell."""
        colours = _native.resample(self.image, _scaled(box, self.image_scale), columns, rows, 3, 2)
        clear = _native.clear_share(box, columns, rows, self.bounds, covers)
        if self.foreground is None:
            return colours, clear, None
        small = _scaled(box, self.foreground_scale)
        return colours, clear, _native.resample(self.foreground, small, columns, rows, 1, 1)[0]


def _scaled(box: Box, k: float) -> Box:
    return box[0] * k, box[1] * k, box[2] * k, box[3] * k


class Look:
    """What a box holds in one picture."""

    def __init__(self, picture: Picture, box: Box, covers: Sequence[Cover]) -> None:
        self.colours, self.clear, self.foreground = picture.cut(box, COLUMNS, ROWS, covers)
        weight = UPRIGHT * self.clear
        total = float(weight.sum())
        self.visibility = total / _UPRIGHT_AREA
        self.foreground_share: float | None = None
        if self.foreground is not None:
            self.foreground_share = float(np.vdot(weight, self.foreground)) / (total + 1e-6)
            weight *= 0.15 + 0.85 * self.foreground
        self.palette = _native.band_histograms(self.colours, weight)


_UPRIGHT_AREA = float(UPRIGHT.sum())


class Match(NamedTuple):
    box: Box
    margin: float  # the mean match of the uncovered pixels, above neutral
    visibility: float


class Silhouette:
    def __init__(self, look: Look) -> None:
        self.mean, self.weight, self.palette = look.colours.copy(), UPRIGHT.copy(), look.palette
        self._on_foreground = look.foreground_share or 0.0  # little, for one who never moved
        self._looks = 1
        self._learn_shape(look, 0.5)

    @property
    def stands_out(self) -> bool:
        """Whether background subtraction can vouch for it."""
        return self._on_foreground > 0.4

    @property
    def opacity(self) -> np.ndarray:
        return np.minimum(1.5 * self.weight, 1)

    def search(
        self, picture: Picture, box: Box, spread: tuple[float, float], covers: Sequence[Cover]
    ) -> Match:
        """The best place near a predicted box, whose standard deviations are `spread`."""
        x, y, w, h = box
        cell_x, cell_y = w / COLUMNS, h / ROWS
        across = min(max(int(3 * spread[0] / cell_x), 2), 16)
        down = min(max(int(3 * spread[1] / cell_y), 2), 8)
        columns, rows = COLUMNS + 2 * across, ROWS + 2 * down
        window = (x - across * cell_x, y - down * cell_y, columns * cell_x, rows * cell_y)
        colours, clear, foreground = picture.cut(window, columns, rows, covers)
        if foreground is None:
            neutral = np.full_like(clear, NEUTRAL)
        else:
            loss = ON_BACKGROUND * min(self._on_foreground / 0.6, 1)
            neutral = (NEUTRAL + 0.75 * loss) - loss * foreground
        scores = _native.match_silhouette(
            self.mean, self.weight, colours, clear, neutral, COLOUR_SIGMA
        )
        area = float(self.weight.sum()) + 1e-6
        pull = 0.01 * area
        posterior = scores - _SQUARES[16 - across : 17 + across] * (
            pull * (cell_x / spread[0]) ** 2
        )
        posterior -= _SQUARES[16 - down : 17 + down, None] * (pull * (cell_y / spread[1]) ** 2)
        row, column = divmod(int(posterior.argmax()), 2 * across + 1)
        seen = float(np.vdot(self.weight, clear[row : row + ROWS, column : column + COLUMNS]))
        x += (_peak(scores[row], column) - across) * cell_x
        y += (_peak(scores[:, column], row) - down) * cell_y
        return Match((x, y, w, h), float(scores[row, column]) / (seen + 1e-6), seen / area)

    def agreement(self, picture: Picture, box: Box) -> np.ndarray:
        """Each cell's match above neutral, times W, with nothing masked."""
        colours = picture.cut(box, COLUMNS, ROWS, ())[0] - self.mean
        squares = np.einsum("cij,cij->ij", colours, colours)
        return self.weight * (1 / (1 + squares / (3 * COLOUR_SIGMA**2)) - NEUTRAL)

    def learn(self, look: Look, rate: float, palette_rate: float) -> None:
        """Blends in the uncovered pixels. The first looks count for more."""
        self._looks += 1
        rate, palette_rate = max(rate, 1 / self._looks), max(palette_rate, 1 / self._looks)
        self.mean += rate * look.clear * (look.colours - self.mean)
        self.palette = self.palette + palette_rate * look.visibility**2 * (
            look.palette - self.palette
        )
        if look.foreground_share is not None:
            self._on_foreground += palette_rate * (look.foreground_share - self._on_foreground)
        self._learn_shape(look, rate / 2)

    def _learn_shape(self, look: Look, rate: float) -> None:
        if look.foreground is not None and (look.foreground_share or 0) > 0.4:
            shape = (0.25 + 0.75 * look.foreground) * np.sqrt(UPRIGHT)
            self.weight += rate * look.clear * (shape - self.weight)


_SQUARES = np.arange(-16, 17, dtype=np.float32) ** 2


def _peak(values: np.ndarray, at: int) -> float:
    if not 0 < at < len(values) - 1:
        return at
    left, middle, right = values[at - 1 : at + 2].tolist()
    bend = 2 * middle - left - right
    return at + (min(max((right - left) / (2 * bend), -0.5), 0.5) if bend > 1e-6 else 0)


def likeness(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Bhattacharyya coefficients of two stacks of palettes, over the bands that both show."""
    overlap = np.sqrt(first).reshape(len(first), -1) @ np.sqrt(second).reshape(len(second), -1).T
    return overlap / (np.sqrt(first.sum(axis=2)) @ np.sqrt(second.sum(axis=2)).T + 1e-6)

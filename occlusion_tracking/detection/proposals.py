"""Where people may stand in blobs of foreground, and how likely each size is there."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .blobs import Blob, peaks
from .perspective import HeightByRow

MIN_HEIGHT = 10  # pixels of the mask
WIDEST_WALKER = 0.6  # in heights, as are the next four
_WIDEST_LONER = 0.45
_HEAD_REACH = 0.07  # how far to each side a head is the highest point
_SHIFTS = (0, -0.05, 0.05)  # of a body from its head or foot
_STATURES = (0.9, 1, 1.1)
_SPECK_AREA = 0.03  # in square heights: too little of a person to place the rest by
_MAX_PROPOSALS = 3000

# Costs are taken from a figure's fit, of which a perfect silhouette has 1.
_STATURE_COST = 10.0  # times the squared log of a height over the usual one in its row
# A silhouette that shows its own height can overrule its row, the more easily the more pixels it
# has. A short one must show more, because fragments are short.
_ODD_COST, _ODD_COST_PX, _SHORT_FACTOR = 0.2, 12.0, 1.5
_UNCHECKED_COST = 0.35  # while no heights are known

_Place = tuple[float, float, float, bool]


class Heights(NamedTuple):
    """The usual heights of people, in the pixels of a mask that is `factor` times smaller."""

    sizes: HeightByRow
    factor: float

    def at_foot(self, row: float) -> float | None:
        height = self.sizes.at_foot(row * self.factor)
        return height and height / self.factor

    def at_head(self, row: float) -> float | None:
        height = self.sizes.at_head(row * self.factor)
        return height and height / self.factor

    def observe(self, foot: float, height: float) -> None:
        self.sizes.observe(foot * self.factor, height * self.factor)


class Proposals(NamedTuple):
    """An entry of each array for each figure."""

    middle: np.ndarray
    top: np.ndarray
    height: np.ndarray
    measured: np.ndarray  # whether its height is from its blob's outline, rather than its row
    blob: np.ndarray  # an index

    def place(self, index: int) -> tuple[float, float, float]:
        return self.middle.item(index), self.top.item(index), self.height.item(index)

    def best_of_each_blob(self, among: np.ndarray, merit: np.ndarray) -> list[int]:
        """Of the indices `among`, the best first. `merit` is for a unit of a figure's area."""
        ranked = among[np.argsort(-merit[among] * self.height[among] ** 2, kind="stable")]
        best: dict[int, int] = {}
        for blob, index in zip(self.blob[ranked].tolist(), ranked.tolist(), strict=True):
            best.setdefault(blob, index)
        return list(best.values())


def propose(blobs: Sequence[Blob], heights: Heights) -> Proposals:
    rows = [
        (*place, index)
        for index, blob in enumerate(blobs)
        for place in _places(blob, heights)
        if place[2] >= MIN_HEIGHT
    ]
    middle, top, height, measured, blob = np.array(rows[:_MAX_PROPOSALS]).reshape(-1, 5).T
    middle = (middle + np.multiply.outer(_SHIFTS, height)).ravel()
    others = (np.concatenate([v] * len(_SHIFTS)) for v in (top, height, measured > 0, blob))
    top, height, measured, blob = others
    return Proposals(middle, top, height, measured, blob.astype(int))


def size_cost(proposals: Proposals, heights: Heights, least_whole: float) -> np.ndarray:
    """With no heights to go by, figures under `least_whole` are taken for fragments."""
    _, top, height, measured, _ = proposals
    if heights.sizes.line is None:
        return np.where(height >= least_whole, _UNCHECKED_COST, np.inf)
    slope, intercept = heights.sizes.line
    oddness = np.log(height / np.maximum(slope * (top + height) + intercept / heights.factor, 1))
    most = (_ODD_COST + _ODD_COST_PX / height) * np.where(oddness < 0, _SHORT_FACTOR, 1)
    return np.minimum(_STATURE_COST * oddness**2, np.where(measured, most, np.inf))


def _places(blob: Blob, heights: Heights) -> Iterator[_Place]:
    if blob.width < WIDEST_WALKER * blob.height:
        yield blob.middle, blob.y, blob.height, True
    usual = heights.at_foot(blob.y + blob.height) or 0
    if blob.area > _SPECK_AREA * usual**2 and not _is_loner(blob, usual):
        reach = max(round(_HEAD_REACH * blob.height), 2)
        yield from _under_heads(blob, reach, heights)
        yield from _over_feet(blob, 2 * reach, heights)


def _is_loner(blob: Blob, usual: float) -> bool:
    """Slim and of the usual height, so that nothing else need be tried."""
    is_slim = blob.width < _WIDEST_LONER * blob.height
    return is_slim and min(_STATURES) * usual < blob.height < max(_STATURES) * usual


def _under_heads(blob: Blob, reach: int, heights: Heights) -> Iterator[_Place]:
    for first, last in peaks(blob.tops, reach):
        middle, top = blob.x + (first + last + 1) / 2, blob.tops.item(first)
        column = (first + last) // 2
        beneath = blob.bottoms[max(column - 2 * reach, 0) : column + 2 * reach + 1]
        yield middle, top, float(beneath.max()) - top, True
        if usual := heights.at_head(top):
            yield from ((middle, top, share * usual, False) for share in _STATURES)


def _over_feet(blob: Blob, reach: int, heights: Heights) -> Iterator[_Place]:
    """The nearer of two people has their head inside the blob, but their feet at its bottom."""
    for first, last in peaks(-blob.bottoms, reach):
        middle, foot = blob.x + (first + last + 1) / 2, blob.bottoms.item(first)
        if usual := heights.at_foot(foot):
            yield from ((middle, foot - share * usual, share * usual, False) for share in _STATURES)

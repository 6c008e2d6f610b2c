"""People in a foreground mask: the few upright figures that explain it best."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..geometry.polygons import intersection
from ..scene import Box
from .blobs import Blob, count_bumps, find_blobs
from .figures import Figures
from .perspective import HeightByRow
from .proposals import MIN_HEIGHT, WIDEST_WALKER, Heights, Proposals, propose, size_cost

# Lengths are in a person's heights, unless they are named as pixels of the mask.
ASPECT = 0.38  # a walker's width
_MIN_AREA_PX = 20
_HEAD_ROOM = 0.03  # a figure explains this much more above and below itself

# A vehicle is wide and solid, and has too few heads to be a row of people.
_VEHICLE_WIDTH, _VEHICLE_HEIGHT, _VEHICLE_FILL = 0.75, 0.5, 0.4
_HEAD_WIDTH, _HEAD_RISE, _HEAD_SPACING = 0.28, 0.07, 1.5

# A figure may be a fragment if it is under this share of the tallest blob, and these pixels.
_FRAGMENT_SHARE, _FRAGMENT_PX = 0.5, 36
# One that stands alone is much of its blob, and has little foreground near above or below it.
_OWN_SHARE, _CLEARANCE, _STRAY_SHARE = 0.45, 0.4, 0.15

# Fits, of which a perfect silhouette has 1.
_LEAST_FIT, _CLEAR_FIT = 0.2, 0.6
_AREA_COST = 0.15  # or a large figure would win by covering two small ones
_SCORE_BASE, _SCORE_SLOPE = 0.25, 0.6  # from a fit to a score on the scale of the cascades'

_Found = tuple[float, float, float, float, float]  # a box and its fit


def find_people(mask: np.ndarray, factor: float, sizes: HeightByRow) -> np.ndarray:
    """Rows of x, y, w, h and a score, in pixels `factor` times the mask's.

    People who stand alone teach `sizes`, and `sizes` splits groups and joins fragments. A vehicle
    is one row.
    """
    heights = Heights(sizes, factor)
    blobs = find_blobs(mask, _MIN_AREA_PX)
    tallest = max((blob.height for blob in blobs), default=0)
    vehicles = [b for b in blobs if _is_vehicle(b, heights.at_foot(b.y + b.height) or tallest)]
    others = [
        blob for blob in blobs if blob not in vehicles and not _is_undecided(blob, mask.shape[1])
    ]
    found: list[_Found] = [
        (blob.x, blob.y, blob.width, blob.height, blob.fill) for blob in vehicles
    ]
    found += _people(others, _without(vehicles, mask), heights)
    rows = np.array(found, float).reshape(-1, 5)
    return rows * (factor, factor, factor, factor, _SCORE_SLOPE) + (0, 0, 0, 0, _SCORE_BASE)


def _is_vehicle(blob: Blob, usual: float) -> bool:
    """`usual` is the height of people there. Heads are sought at its own scale too."""
    width, height = blob.width, blob.height
    is_wide = width > _VEHICLE_WIDTH * max(height, usual)
    is_tall = height > max(_VEHICLE_HEIGHT * usual, MIN_HEIGHT)
    if not (is_wide and is_tall and blob.fill > _VEHICLE_FILL):
        return False
    return all(
        count_bumps(blob.tops, _HEAD_WIDTH * tall, _HEAD_RISE * tall) < width / tall / _HEAD_SPACING
        for tall in {height, min(usual, height)}
    )


def _is_undecided(blob: Blob, columns: int) -> bool:
    """Cut by a side of the image before a head shows: the front of a car looks like this."""
    is_cut = blob.x == 0 or blob.x + blob.width == columns
    tall = blob.height
    return is_cut and not count_bumps(blob.tops, _HEAD_WIDTH * tall, _HEAD_RISE * tall)


def _without(blobs: Sequence[Blob], mask: np.ndarray) -> np.ndarray:
    rest = mask.copy()
    for blob in blobs:
        rest[blob.window][blob.pixels] = 0
    return rest


def _people(blobs: Sequence[Blob], mask: np.ndarray, heights: Heights) -> Iterator[_Found]:
    proposals = propose(blobs, heights)
    if not len(proposals.blob):
        return
    figures = Figures(mask, proposals.middle, proposals.top, proposals.height)
    least_whole = min(_FRAGMENT_SHARE * max(blob.height for blob in blobs), _FRAGMENT_PX)
    cost = size_cost(proposals, heights, least_whole)
    clear = proposals.measured & (proposals.height >= least_whole) & (figures.fit > _CLEAR_FIT)
    for index in proposals.best_of_each_blob(np.flatnonzero(clear), figures.fit):
        middle, top, height = proposals.place(index)
        if _stands_alone(middle, top, height, blobs[proposals.blob[index]], mask):
            heights.observe(top + height, height)
    for index, fit in _select(proposals, figures, cost, mask):
        yield *_box(*proposals.place(index), blobs[proposals.blob[index]]), fit


def _stands_alone(middle: float, top: float, height: float, blob: Blob, mask: np.ndarray) -> bool:
    """Wholly in view, and no part of something taller."""
    left, top, width, height = body = _around(middle, top, height, 0)
    if min(left, top, mask.shape[1] - left - width, mask.shape[0] - top - height) <= 0:
        return False
    own = np.count_nonzero(mask[_window(body)])
    stray = np.count_nonzero(mask[_window(_around(middle, top, height, _CLEARANCE))]) - own
    return bool(own > _OWN_SHARE * blob.area and stray < _STRAY_SHARE * own)


def _select(
    proposals: Proposals, figures: Figures, cost: np.ndarray, mask: np.ndarray
) -> Iterator[tuple[int, float]]:
    """Takes the figures that explain most, while they explain enough that is new, with their fits.

    A round takes one from each blob, so that few rounds are needed.
    """
    unexplained, fit, cost = mask.copy(), figures.fit.copy(), cost.copy()
    while len(waiting := np.flatnonzero(fit - cost > _LEAST_FIT)):
        claims: list[Box] = []
        for index in proposals.best_of_each_blob(waiting, fit - cost - _AREA_COST):
            claim = _around(*proposals.place(index), _HEAD_ROOM)
            if not any(intersection(claim, other) for other in claims):
                claims.append(claim)
                unexplained[_window(claim)], cost[index] = 0, np.inf
                yield index, fit.item(index)
        fit[waiting] = figures.refit(unexplained, waiting)


def _box(middle: float, top: float, height: float, blob: Blob) -> Box:
    """A blob that is all one person also tells their middle and their stride."""
    width = ASPECT * height
    if blob.width < WIDEST_WALKER * height and blob.height > 0.8 * height:
        middle, width = blob.middle, (width + blob.width) / 2
    return middle - width / 2, top, width, height


def _around(middle: float, top: float, height: float, margin: float) -> Box:
    width = ASPECT * height
    return middle - width / 2, top - margin * height, width, (1 + 2 * margin) * height


def _window(box: Box) -> tuple[slice, slice]:
    x, y, w, h = box
    left, top, right, bottom = (int(v + 0.5) if v > 0 else 0 for v in (x, y, x + w, y + h))
    return slice(top, bottom), slice(left, right)

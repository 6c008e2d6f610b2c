"""How well upright human figures explain a foreground mask."""

import cv2
import numpy as np

# A figure is a grid of cells. Lengths are in heights, from the top of its head.
_ROWS = np.array([0, 0.15, 0.55, 1])  # the head, the trunk and the legs
_COLUMNS = np.array([-0.16, -0.1, -0.05, 0.05, 0.1, 0.16])
# The chance that a pixel is foreground in each cell, and where there is nobody.
_OCCUPANCY = np.array(
    [
        [0.07, 0.35, 0.70, 0.35, 0.07],
        [0.50, 0.85, 0.92, 0.85, 0.50],
        [0.30, 0.68, 0.82, 0.68, 0.30],
    ]
)
_CLUTTER = 0.1

_AREAS = np.outer(np.diff(_ROWS), np.diff(_COLUMNS))
_FOR, _AGAINST = np.log(_OCCUPANCY / _CLUTTER), np.log((1 - _OCCUPANCY) / (1 - _CLUTTER))
_PERFECT = (_AREAS * _FOR)[_OCCUPANCY > 0.5].sum()
_CORNER_X, _CORNER_Y = (v.ravel().astype(np.float32) for v in np.meshgrid(_COLUMNS, _ROWS))


def _by_corner(cells: np.ndarray) -> np.ndarray:
    """Weights on an integral image's values at the corners, from weights on the cells' sums."""
    return np.diff(np.diff(np.pad(cells, 1), axis=0), axis=1).astype(np.float32).ravel()


_FOREGROUND, _BACKGROUND = _by_corner(_FOR / _PERFECT), _by_corner(_AGAINST / _PERFECT)


class Figures:
    """Figures laid on a mask, by their middles, tops and heights.

    A `fit` is the log likelihood ratio of a figure against clutter, as a share of that of a perfect
    silhouette. What lies off the image counts for nothing.
    """

    def __init__(
        self, mask: np.ndarray, middle: np.ndarray, top: np.ndarray, height: np.ndarray
    ) -> None:
        middle, top, height = np.array([middle, top, height], np.float32)[..., None]
        self._x, self._y = middle + height * _CORNER_X, top + height * _CORNER_Y
        self._squares = height[:, 0] ** 2
        foreground = _integral(mask, self._x, self._y)
        everything = self._x.clip(0, mask.shape[1]) * self._y.clip(0, mask.shape[0])
        self._against = (everything - foreground) @ _BACKGROUND
        self.fit: np.ndarray = (foreground @ _FOREGROUND + self._against) / self._squares

    def refit(self, unexplained: np.ndarray, chosen: np.ndarray) -> np.ndarray:
        """The `chosen` figures' fit when only this part of the foreground speaks for them."""
        foreground = _integral(unexplained, self._x[chosen], self._y[chosen])
        return (foreground @ _FOREGROUND + self._against[chosen]) / self._squares[chosen]


def _integral(mask: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The foreground above and to the left of each point."""
    sums = cv2.integral(mask, sdepth=cv2.CV_32F)
    return cv2.remap(sums, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)

"""Where to look next for a missing target."""

from collections.abc import Callable, Iterator
from itertools import cycle

import numpy as np

from ...geometry.oriented_box import OrientedBox

GROWTH = 0.3  # in log size and in radians: a step too large to be measured from where it was
_FRESH_VIEWS = 24  # after a loss, in which every other view is of another form in the same place
_FORM_INTERVAL = 7  # views between those, later
_RIM = 0.1  # the share of a view that is tapered away
_MAX_TILES = 12  # to each side: a small target's sweep of a large image stays near
NEIGHBOURS = 9  # a tile and those around it


class Sweep:
    """Half of the views go round the nearest places, and half cover the image at changing sizes.

    Between them come other sizes and angles in the same place.
    """

    def __init__(
        self,
        reach: Callable[[OrientedBox], tuple[float, float]],
        marked: OrientedBox,
        image: tuple[int, int],
        turns: bool,
    ) -> None:
        self._reach, self._marked, self._image = reach, marked, image
        forms = [(0, 1), (0, -1), (1, 0), (-1, 0), (0, 2), (0, -2)]
        self._forms = cycle([form for form in forms if turns or not form[1]])
        self._suggested = self._round = 0
        self.suggestions: list[list[float]] = []  # centres of detections
        self.restart()

    def restart(self) -> None:
        self._taken = self._views = self._far = 0

    def next_views(
        self, expected: OrientedBox, current: OrientedBox, count: int
    ) -> Iterator[OrientedBox]:
        if self.suggestions:
            self._suggested += 1
            yield expected.at(*self.suggestions.pop(self._suggested % len(self.suggestions)))
        for _ in range(count):
            self._taken += 1
            if self._taken % (2 if self._taken < _FRESH_VIEWS else _FORM_INTERVAL) == 1:
                growth, turn = next(self._forms)
                yield current.changed(growth * GROWTH, growth * GROWTH, turn * GROWTH)
                continue
            self._views += 1
            yield self._near(expected) if self._views % 2 else self._anywhere(expected)

    def _near(self, expected: OrientedBox) -> OrientedBox:
        tiles = self.tiles(expected)[1:NEIGHBOURS].tolist() or [expected[:2]]
        return expected.at(*tiles[self._views // 2 % len(tiles)])

    def _anywhere(self, expected: OrientedBox) -> OrientedBox:
        growth = GROWTH * (0, 0, -1, 0, 1)[self._round % 5]
        guess = expected.changed(growth, growth, -expected.angle * (self._round % 3 == 1))
        if self._round % 5 == 1:  # its size may have drifted before it was lost
            guess = self._marked.at(expected.x, expected.y)
        tiles = self.tiles(guess)
        guess = guess.at(*tiles[self._far % len(tiles)].tolist())
        self._far += 1
        if self._far >= len(tiles):
            self._far, self._round = 0, self._round + 1
        return guess

    def tiles(self, box: OrientedBox) -> np.ndarray:
        """Centres of views that between them hold every place in the image, nearest first."""
        axes = []
        for reach, side, centre, length in zip(
            self._reach(box), box[2:4], box[:2], self._image, strict=True
        ):
            step = max((1 - _RIM) * reach - side, side / 2)
            first = min(max(round((side / 4 - centre) / step), -_MAX_TILES), 0)
            last = max(min(round((length - side / 4 - centre) / step), _MAX_TILES), 0)
            axes.append(np.arange(first, last + 1) * step)
        offsets = (axes[0] + 1j * axes[1][:, None]).ravel()
        centres = offsets[np.argsort(np.abs(offsets), kind="stable")] + complex(box.x, box.y)
        return centres.view(float).reshape(-1, 2)

"""Finds targets again by their appearance, after a break in the stream of frames."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from ..methods.base import Estimate, Place
from .clock import Size
from .pictures import is_blank
from .snapshot import Candidate, Snapshot

_SNAPSHOT_INTERVAL_S = 1.0
_MIN_VISIBILITY = 0.7  # for a snapshot
_UNCHANGED = 0.85  # a correlation that the background in a snapshot cannot give alone
_AMBIGUOUS = 0.1  # a difference in correlation that does not tell two places apart
_NEAR = 0.5  # sizes: how far a target may be from a place, and count as being there
_STILL = 0.06  # sizes: likewise, and count as not having moved
_MAX_SEARCHES = 4  # of the whole frame, in one frame
_BACKOFF, _MAX_WAIT_S = 0.25, 1.0  # the wait for another search, as a share of the time so far


@dataclass(eq=False)
class _Reference:
    snapshot: Snapshot
    image: Size  # of its frame

    @classmethod
    def of(cls, frame: np.ndarray, estimate: Estimate) -> "_Reference":
        return cls(Snapshot(frame, estimate), _size(frame))

    @property
    def centre(self) -> tuple[float, float]:
        return self.snapshot.place.centre

    def is_at(
        self, frame: np.ndarray, centre: tuple[float, float], sizes: float, score: float = 0.0
    ) -> bool:
        """Whether it fits best within this many `sizes` of a place, and at least this well."""
        size = self.snapshot.size
        found = self.snapshot.search(frame, 1.0, centre, size) if self.image == _size(frame) else []
        return any(
            candidate.score >= max(score, found[0].score - _AMBIGUOUS)
            and math.dist(candidate.place.centre, centre) < max(sizes * size, 1)
            for candidate in found
        )

    def scales(self, image: Size) -> set[float]:
        """A camera's other mode keeps the width of its view, or the height, or the pixel."""
        return {image[0] / self.image[0], image[1] / self.image[1], 1.0}


@dataclass
class _Search:
    expected: Place
    spent_s: float = 0.0
    next_s: float = 0.0


class Reacquisition:
    """Keeps each marked target's first and latest snapshot, and searches for them after a break.

    It only proposes places. The method decides, by all that it has learnt, whether the target is
    there. Nothing is ever learnt from the new frames at a target's old place.
    """

    def __init__(self) -> None:
        self._first: dict[int, _Reference] = {}
        self._latest: dict[int, _Reference] = {}
        self.searches: dict[int, _Search] = {}  # by target, until it is measured again
        self.due_s = 0.0  # until the next snapshots

    def remember(self, frame: np.ndarray, estimates: Mapping[int, Estimate]) -> None:
        """Ends the searches for targets that are measured, and takes the snapshots that are due."""
        is_due = self.due_s < 0
        if is_due:
            self.due_s = _SNAPSHOT_INTERVAL_S
        for number, estimate in estimates.items():
            if estimate.measured:
                self.searches.pop(number, None)
            is_clear = estimate.measured and estimate.visibility >= _MIN_VISIBILITY
            if number not in self._first or (is_due and is_clear):
                self._latest[number] = _Reference.of(frame, estimate)
                self._first.setdefault(number, self._latest[number])

    def forget(self, number: int) -> None:
        for table in (self._first, self._latest, self.searches):
            table.pop(number, None)

    def begin(
        self, frame: np.ndarray, before: np.ndarray, last: Mapping[int, Estimate], was_blank: bool
    ) -> dict[int, Place]:
        """With the frames on both sides of a break. Returns where the displaced targets wait.

        A target that is still where it was goes on undisturbed. So does one that was hidden
        in a picture, whose method knows better than a snapshot what else looks like it.
        """
        size, displaced = _size(frame), {}
        across, down = size[0] / before.shape[1], size[1] / before.shape[0]
        is_intact = not np.may_share_memory(frame, before)  # a caller may reuse its buffer
        for number, estimate in last.items():
            latest = _Reference.of(before, estimate) if is_intact else self._latest[number]
            if (
                was_blank
                or size != _size(before)
                or (estimate.measured and not latest.is_at(frame, estimate.centre, _NEAR))
            ):
                x, y = estimate.centre
                displaced[number] = Place((x * across, y * down), estimate.width * across)
                self.searches[number] = _Search(displaced[number])
        return displaced

    def has_left(self, number: int, estimate: Estimate) -> bool:
        """Whether a target is measured away from where it first was."""
        first = self._first[number]
        apart = math.dist(estimate.centre, first.centre)
        return estimate.measured and apart > _NEAR * first.snapshot.size

    def have_stayed(self, frame: np.ndarray, targets: Collection[int]) -> bool:
        """Whether these targets are just where they first were, and look as they did."""
        firsts = (self._first[number] for number in targets)
        return all(first.is_at(frame, first.centre, _STILL, _UNCHANGED) for first in firsts)

    def propose(
        self, frame: np.ndarray, dt: float, last: Mapping[int, Estimate]
    ) -> dict[int, Place]:
        """Where the missing targets seem to be in this frame, as far as that is unambiguous."""
        for search in self.searches.values():
            search.spent_s += dt
        due = [n for n, search in self.searches.items() if search.next_s <= search.spent_s]
        taken = [e.centre for n, e in last.items() if e.measured and n not in self.searches]
        found = {}
        for number in sorted(due, key=lambda n: self.searches[n].next_s)[:_MAX_SEARCHES]:
            search = self.searches[number]
            if place := self._find(number, frame, search.expected, taken):
                found[number] = place
                taken.append(place.centre)
            elif is_blank(frame):  # the camera is still starting
                search.spent_s = 0.0
            search.next_s = search.spent_s + min(_BACKOFF * search.spent_s, _MAX_WAIT_S)
        return found

    def _find(
        self, number: int, frame: np.ndarray, expected: Place, taken: list[tuple[float, float]]
    ) -> Place | None:
        candidates = [
            candidate
            for reference in dict.fromkeys((self._latest[number], self._first[number]))
            for scale in reference.scales(_size(frame))
            for candidate in reference.snapshot.search(frame, scale, expected.centre)
            if not any(_is_near(candidate, centre) for centre in taken)
        ]
        if not candidates:
            return None
        best = max(candidates)
        rivals = [c for c in candidates if c.score > best.score - _AMBIGUOUS]
        if all(_is_near(rival, best.place.centre) for rival in rivals):
            return best.place
        stayed = [rival for rival in rivals if _is_near(rival, expected.centre)]
        return max(stayed).place if stayed else None


def _is_near(candidate: Candidate, centre: tuple[float, float]) -> bool:
    return math.dist(candidate.place.centre, centre) < _NEAR * candidate.place.width


def _size(frame: np.ndarray) -> Size:
    return frame.shape[1], frame.shape[0]

"""Finds targets again by their appearance, after a break in the stream of frames."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..methods.base import Estimate, Place
from .clock import Size
from .pictures import is_blank
from .snapshot import Candidate, Snapshot
from .texture import Texture

_SNAPSHOT_INTERVAL_S = 1.0
_MIN_VISIBILITY = 0.7  # for a snapshot
_UNCHANGED = 0.85  # a correlation that the background in a snapshot cannot give alone
_LASTING = 0.8  # the correlation of a texture with its earlier self, from which it is relied on
_SAME_TEXTURE = 0.6  # a correlation that another texture does not reach by chance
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

    def candidates_at(
        self, frame: np.ndarray, centre: tuple[float, float], sizes: float, score: float = 0.0
    ) -> list[Candidate]:
        """Its best fits, if they are within this many `sizes` of a place and at least this good."""
        size = self.snapshot.size
        found = self.snapshot.search(frame, 1.0, centre, size) if self.image == _size(frame) else []
        return [
            candidate
            for candidate in found
            if candidate.score >= max(score, found[0].score - _AMBIGUOUS)
            and math.dist(candidate.place.centre, centre) < max(sizes * size, 1)
        ]

    def scales(self, image: Size) -> set[float]:
        """A camera's other mode keeps the width of its view, or the height, or the pixel."""
        return {image[0] / self.image[0], image[1] / self.image[1], 1.0}


@dataclass
class _Search:
    expected: Place
    textures: Sequence[Texture]  # none if the target is plain, or its look keeps changing
    spent_s: float = 0.0
    next_s: float = 0.0

    def contradicts(self, frame: np.ndarray, place: Place, turned: bool = False) -> bool:
        """Whether a place shows none of its textures: upright, nor `turned` if that is allowed."""
        return bool(self.textures) and not any(
            texture.likeness(frame, np.array(place.centre), place.width, turn) >= _SAME_TEXTURE
            for turn in sorted({False, turned})
            for texture in self.textures
        )


class Reacquisition:
    """Keeps each marked target's first and latest snapshot, and searches for them after a break.

    It proposes places, and the method decides by all that it has learnt whether the target is
    there. Not every method knows a target's texture, so the snapshots may then refute it.
    """

    def __init__(self) -> None:
        self._first: dict[int, _Reference] = {}
        self._earlier: dict[int, _Reference] = {}  # the one before the latest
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
                reference = _Reference.of(frame, estimate)
                self._earlier[number] = self._latest.get(number, reference)
                self._latest[number] = reference
                self._first.setdefault(number, reference)

    def forget(self, number: int) -> None:
        for table in (self._first, self._earlier, self._latest, self.searches):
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
            is_new_view = was_blank or size != _size(before)
            if not (is_new_view or estimate.measured):
                continue
            x, y = estimate.centre
            expected = Place((x * across, y * down), estimate.width * across)
            search = _Search(
                expected, self._textures(number, latest if estimate.measured else None)
            )
            if is_new_view or not _has_stayed(frame, latest, search):
                displaced[number], self.searches[number] = expected, search
        return displaced

    def refute(self, frame: np.ndarray, estimates: dict[int, Estimate]) -> dict[int, Place]:
        """Takes back the finds that show another texture. Returns where those targets wait."""
        refuted = {}
        for number, search in self.searches.items():
            estimate = estimates[number]
            place = Place(estimate.centre, estimate.width)
            if estimate.measured and search.contradicts(frame, place, turned=True):
                estimates[number] = replace(
                    estimate, measured=False, visibility=0.0, confidence=0.0, past=()
                )
                refuted[number] = search.expected
        return refuted

    def has_left(self, number: int, estimate: Estimate) -> bool:
        """Whether a target is measured away from where it first was."""
        first = self._first[number]
        apart = math.dist(estimate.centre, first.centre)
        return estimate.measured and apart > _NEAR * first.snapshot.size

    def have_stayed(self, frame: np.ndarray, targets: Collection[int]) -> bool:
        """Whether these targets are just where they first were, and look as they did."""
        firsts = (self._first[number] for number in targets)
        return all(first.candidates_at(frame, first.centre, _STILL, _UNCHANGED) for first in firsts)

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
            if place := self._find(number, frame, search, taken):
                found[number] = place
                taken.append(place.centre)
            elif is_blank(frame):  # the camera is still starting
                search.spent_s = 0.0
            search.next_s = search.spent_s + min(_BACKOFF * search.spent_s, _MAX_WAIT_S)
        return found

    def _textures(self, number: int, last: _Reference | None) -> list[Texture]:
        """Those of its snapshots, newest first, if its texture has lately stayed the same."""
        earlier, latest = self._earlier[number].snapshot, self._latest[number].snapshot
        newest = dict.fromkeys((last.snapshot if last else latest, latest))
        later = [snapshot for snapshot in newest if snapshot is not earlier]
        if later and max(map(earlier.likeness, later)) < _LASTING:
            return []
        snapshots = dict.fromkeys((*newest, self._first[number].snapshot))
        return [snapshot.texture for snapshot in snapshots if snapshot.texture]

    def _find(
        self, number: int, frame: np.ndarray, search: _Search, taken: list[tuple[float, float]]
    ) -> Place | None:
        expected = search.expected
        candidates = [
            candidate
            for reference in dict.fromkeys((self._latest[number], self._first[number]))
            for scale in reference.scales(_size(frame))
            for candidate in reference.snapshot.search(frame, scale, expected.centre)
            if not any(_is_near(candidate, centre) for centre in taken)
        ]
        if not candidates:
            return None
        candidates = [c for c in candidates if not search.contradicts(frame, c.place)] or candidates
        best = max(candidates)
        rivals = [c for c in candidates if c.score > best.score - _AMBIGUOUS]
        if all(_is_near(rival, best.place.centre) for rival in rivals):
            return best.place
        stayed = [rival for rival in rivals if _is_near(rival, expected.centre)]
        return max(stayed).place if stayed else None


def _has_stayed(frame: np.ndarray, latest: _Reference, search: _Search) -> bool:
    """Whether a target is near where it was, and it is not just something of its shape."""
    nearby = latest.candidates_at(frame, search.expected.centre, _NEAR)
    return any(not search.contradicts(frame, c.place, turned=True) for c in nearby)


def _is_near(candidate: Candidate, centre: tuple[float, float]) -> bool:
    return math.dist(candidate.place.centre, centre) < _NEAR * candidate.place.width


def _size(frame: np.ndarray) -> Size:
    return frame.shape[1], frame.shape[0]

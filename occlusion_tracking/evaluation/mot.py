"""MOTChallenge's measures, equal to TrackEval's.

TrackEval keeps tables of every true id against every reported one, and the overlaps of every
frame. Here only the pairs of ids that meet are kept, so memory grows with the count of boxes.
"""

from array import array
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import connected_components, min_weight_full_bipartite_matching

from ..errors import InputError

MATCH_IOU = 0.5
_HOTA_IOUS = np.arange(0.05, 0.99, 0.05)
_EPSILON = np.finfo(float).eps
_CONTINUITY = 1000  # CLEAR's bonus for keeping a match, which outweighs any overlap
_BATCH = 1 << 16  # values that wait to be summed, at least
_GROUPS = 500


class MotScores(NamedTuple):
    mota: float
    idf1: float
    hota: float
    switches: int
    false_positives: int
    misses: int


def box_iou(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Of boxes along the last axis."""
    (ax, ay, aw, ah), (bx, by, bw, bh) = ([box[..., i] for i in range(4)] for box in (a, b))
    shared = np.maximum(np.minimum(ax + aw, bx + bw) - np.maximum(ax, bx), 0)
    shared *= np.maximum(np.minimum(ay + ah, by + bh) - np.maximum(ay, by), 0)
    return np.minimum(shared / np.maximum(aw * ah + bw * bh - shared, 1e-12), 1)


def score_rows(rows: np.ndarray, truth: np.ndarray) -> MotScores:
    """Both are rows of frame, id, x, y, w and h, with no id twice in a frame."""
    if not len(truth):
        raise InputError("the truth has no boxes")
    true, found = _Tracks(truth), _Tracks(rows)
    clear, matches, shares = _Clear(len(true.lengths)), _Sums(), _Sums()
    for frame in _common_frames(true, found):
        clear.add(frame)
        iou = frame.iou
        met = iou.nonzero()
        pairs, overlaps = frame.pairs[met], iou[met]
        rivals = iou.sum(axis=0)[met[1]] + iou.sum(axis=1)[met[0]] - overlaps
        shares.add(pairs, overlaps / rivals * (rivals > _EPSILON))
        matches.add(pairs, overlaps >= MATCH_IOU)
    false_positives = len(rows) - clear.matches
    return MotScores(
        mota=(clear.matches - false_positives - clear.switches) / len(truth),
        idf1=2 * _best_pairing(*matches.totals(), len(found.lengths)) / (len(truth) + len(rows)),
        hota=_hota(true, found, *shares.totals()),
        switches=clear.switches,
        false_positives=false_positives,
        misses=len(truth) - clear.matches,
    )


class _Tracks:
    """Boxes by frame, with their ids numbered from 0."""

    def __init__(self, rows: np.ndarray) -> None:
        self._rows = rows
        self._ids, self.lengths = np.unique(rows[:, 1], return_counts=True)
        self.frames, counts = np.unique(rows[:, 0], return_counts=True)
        self._starts = np.append(0, counts.cumsum())
        self._order = np.argsort(rows[:, 0], kind="stable")

    def at(self, index: int) -> tuple[np.ndarray, np.ndarray]:
        """The ids and boxes of `frames[index]`."""
        rows = self._rows[self._order[self._starts[index] : self._starts[index + 1]]]
        return self._ids.searchsorted(rows[:, 1]), rows[:, 2:6]


class _Frame(NamedTuple):
    """Its tables have a row for each true box, and a column for each reported one."""

    true_ids: np.ndarray
    found_ids: np.ndarray
    pairs: np.ndarray  # true id x the count of reported ids + reported id
    iou: np.ndarray


def _common_frames(true: _Tracks, found: _Tracks) -> Iterator[_Frame]:
    """The others hold only misses or false positives."""
    _, *indices = np.intersect1d(true.frames, found.frames, True, return_indices=True)
    for i, j in zip(*indices, strict=True):
        (true_ids, true_boxes), (found_ids, found_boxes) = true.at(i), found.at(j)
        pairs = true_ids[:, None] * len(found.lengths) + found_ids
        yield _Frame(true_ids, found_ids, pairs, box_iou(true_boxes[:, None], found_boxes))


class _Sums:
    """A total for each key that has been given a value."""

    def __init__(self) -> None:
        self._keys, self._values, self._room = array("q"), array("d"), _BATCH

    def add(self, keys: np.ndarray, values: np.ndarray) -> None:
        self._keys.frombytes(keys.astype(np.int64).tobytes())
        self._values.frombytes(values.astype(float).tobytes())
        if len(self._keys) > self._room:
            keys, values = self.totals()
            self._keys, self._values = array("q", keys.tobytes()), array("d", values.tobytes())
            self._room = 2 * len(keys) + _BATCH

    def totals(self) -> tuple[np.ndarray, np.ndarray]:
        """The keys in order, and their totals."""
        keys, places = np.unique(np.frombuffer(self._keys, np.int64), return_inverse=True)
        return keys, np.bincount(places, np.frombuffer(self._values))


class _Clear:
    """Counts the matches and identity switches of CLEAR MOT (Bernardin and Stiefelhagen, 2008)."""

    def __init__(self, true_ids: int) -> None:
        self.matches = self.switches = self._step = 0
        self._partner = np.full(true_ids, -1)  # at its latest match
        self._matched_at = np.full(true_ids, -1)

    def add(self, frame: _Frame) -> None:
        partners = self._partner[frame.true_ids]
        held = np.where(self._matched_at[frame.true_ids] == self._step, partners, -1)
        scores = _CONTINUITY * (held[:, None] == frame.found_ids) + frame.iou
        scores[frame.iou < MATCH_IOU - _EPSILON] = 0
        i, j = linear_sum_assignment(-scores)
        matched = scores[i, j] > 0
        ids, before, now = (
            frame.true_ids[i[matched]],
            partners[i[matched]],
            frame.found_ids[j[matched]],
        )
        self.matches += len(ids)
        self.switches += int(np.count_nonzero((before >= 0) & (before != now)))
        self._step += 1
        self._partner[ids], self._matched_at[ids] = now, self._step


def _best_pairing(pairs: np.ndarray, matches: np.ndarray, found_ids: int) -> int:
    """The most matches that ids paired one to one can have: IDF1's true positives."""
    true, found = np.divmod(pairs[matches > 0], found_ids)
    if not len(true):
        return 0
    matches, ids = matches[matches > 0], true.max() + 1 + found_ids
    links = sparse.coo_matrix((matches, (found, found_ids + true)), (ids, ids))
    # The solver's time is quadratic, so it gets a few groups of linked ids at a time.
    parts = connected_components(links, directed=False)[1][found] // _GROUPS
    order = np.argsort(parts)
    batches = np.split(order, np.flatnonzero(np.diff(parts[order])) + 1)
    return sum(_heaviest_matching(true[b], found[b], matches[b]) for b in batches)


def _heaviest_matching(rows: np.ndarray, columns: np.ndarray, weights: np.ndarray) -> int:
    rows, columns = (np.unique(ids, return_inverse=True)[1] for ids in (rows, columns))
    count = rows.max() + 1
    # The solver pairs every row, so each has a spare column. All gain 1, as 0 would be no edge.
    gains = sparse.csr_matrix((weights + 1, (rows, columns)))
    gains = sparse.hstack([gains, sparse.identity(count)], format="csr")
    return int(gains[min_weight_full_bipartite_matching(gains, maximize=True)].sum() - count)


def _hota(true: _Tracks, found: _Tracks, pairs: np.ndarray, shares: np.ndarray) -> float:
    """Luiten et al., 2021. `shares` count the frames in which each of the `pairs` overlaps."""
    true_ids, found_ids = np.divmod(pairs, len(found.lengths))
    lengths = true.lengths[true_ids] + found.lengths[found_ids]
    alignment, levels, sums = shares / (lengths - shares), len(_HOTA_IOUS) + 1, _Sums()
    for frame in _common_frames(true, found):
        scores, met = frame.iou.copy(), frame.iou.nonzero()
        scores[met] *= alignment[pairs.searchsorted(frame.pairs[met])]
        chosen = linear_sum_assignment(-scores)
        passed = (_HOTA_IOUS - _EPSILON).searchsorted(frame.iou[chosen], side="right")
        keys = pairs.searchsorted(frame.pairs[chosen]) * levels + passed
        sums.add(keys[passed > 0], np.ones(np.count_nonzero(passed)))
    keys, counts = sums.totals()
    places, passed = np.divmod(keys, levels)
    boxes, hotas = true.lengths.sum() + found.lengths.sum(), []
    for level in range(1, levels):
        matches = np.bincount(places[passed >= level], counts[passed >= level], len(pairs))
        association = (matches**2 / (lengths - matches)).sum()
        hotas.append(np.sqrt(association / (boxes - matches.sum())))
    return float(np.mean(hotas))

"""OTB's success AUC, and MOTChallenge's measures as TrackEval computes them."""

from collections.abc import Sequence

import numpy as np

from ..errors import InputError
from ..io.annotations import Boxes
from ..scene import Box
from .mot import MotScores, box_iou, score_rows

_THRESHOLDS = np.linspace(0, 1, 21)
_BLOCK_FRAMES = 1 << 14  # scored at once


def success_auc(boxes: Sequence[Box] | np.ndarray, truth: np.ndarray) -> float:
    """The share of frames above an IoU threshold, averaged over 21 thresholds.

    Frames whose truth is NaN are skipped. A box that is NaN, or missing at the end, fails.
    """
    given = np.reshape(boxes, (-1, 4))
    passed = labelled = 0
    for start in range(0, len(truth), _BLOCK_FRAMES):
        true, found = truth[start:][:_BLOCK_FRAMES], given[start : len(truth)][:_BLOCK_FRAMES]
        present = np.isfinite(true).all(axis=1) & (true[:, 2] > 0)
        overlaps = box_iou(np.nan_to_num(found), true[: len(found)])[present[: len(found)]]
        passed += int((overlaps[:, None] > _THRESHOLDS).sum())
        labelled += int(present.sum())
    if not labelled:
        raise InputError("the truth has no boxes")
    return passed / (labelled * len(_THRESHOLDS))


def mot_scores(boxes: Boxes, truth: Boxes) -> MotScores:
    """Both are by frame, then by id."""
    return score_rows(_as_rows(boxes), _as_rows(truth))


def _as_rows(boxes: Boxes) -> np.ndarray:
    rows = [(frame, n, *box) for frame, found in boxes.items() for n, box in found.items()]
    return np.array(rows, float).reshape(-1, 6)

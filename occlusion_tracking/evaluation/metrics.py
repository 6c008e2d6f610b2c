"""OTB's success AUC, and MOTChallenge's measures as TrackEval computes them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..io.annotations import Boxes
from ..scene import Box

MATCH_IOU = 0.5


class MotScores(NamedTuple):
    mota: float
    idf1: float
    hota: float
    switches: int
    false_positives: int
    misses: int


def _iou(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Of boxes along the last axis."""
    low = np.maximum(a[..., :2], b[..., :2])
    high = np.minimum(a[..., :2] + a[..., 2:], b[..., :2] + b[..., 2:])
    shared = np.clip(high - low, 0, None).prod(axis=-1)
    union = a[..., 2:].prod(axis=-1) + b[..., 2:].prod(axis=-1) - shared
    return np.minimum(shared / np.maximum(union, 1e-12), 1)


def success_auc(boxes: Sequence[Box] | np.ndarray, truth: np.ndarray) -> float:
    """The share of frames above an IoU threshold, averaged over 21 thresholds.

    Frames whose truth is NaN are skipped. A box that is NaN, or missing at the end, fails.
    """
    given = np.full(truth.shape, np.nan)
    given[: len(boxes)] = np.reshape(boxes, (-1, 4))[: len(truth)]
    present = np.isfinite(truth).all(axis=1) & (truth[:, 2] > 0)
    if not present.any():
        raise InputError("the truth has no boxes")
    overlaps = _iou(np.nan_to_num(given[present]), truth[present])
    return float(np.mean(overlaps[:, None] > np.linspace(0, 1, 21)))


def mot_scores(boxes: Boxes, truth: Boxes) -> MotScores:
    """Both are by frame, then by id. Needs the `eval` extra."""
    from trackeval import metrics

    if not any(truth.values()):
        raise InputError("the truth has no boxes")
    frames = sorted({*boxes, *truth})
    data: dict[str, Any] = {"num_timesteps": len(frames)}
    for side, source in (("gt", truth), ("tracker", boxes)):
        ids = sorted({number for frame in source.values() for number in frame})
        data[f"{side}_ids"] = [np.searchsorted(ids, list(source.get(f, ()))) for f in frames]
        data[f"num_{side}_ids"] = len(ids)
        data[f"num_{side}_dets"] = sum(map(len, source.values()))
    data["similarity_scores"] = [
        _iou(
            np.reshape(list(truth.get(frame, {}).values()), (-1, 1, 4)),
            np.reshape(list(boxes.get(frame, {}).values()), (1, -1, 4)),
        )
        for frame in frames
    ]
    settings = {"THRESHOLD": MATCH_IOU, "PRINT_CONFIG": False}
    clear = metrics.CLEAR(settings).eval_sequence(data)
    return MotScores(
        mota=float(clear["MOTA"]),
        idf1=float(metrics.Identity(settings).eval_sequence(data)["IDF1"]),
        hota=float(metrics.HOTA().eval_sequence(data)["HOTA"].mean()),
        switches=int(clear["IDSW"]),
        false_positives=int(clear["CLR_FP"]),
        misses=int(clear["CLR_FN"]),
    )

"""Clips with one labelled target, trackers' runs through them, and the scores of those runs."""

import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from occlusion_tracking import Track, Tracker
from occlusion_tracking.evaluation.metrics import success_auc
from occlusion_tracking.geometry.polygons import iou

from . import footage

FALSE_IOU = 0.1
LEGEND = "success AUC, blind, false"
NANO_FILES = ("nanotrack_backbone_sim.onnx", "nanotrack_head_sim.onnx")


class Clip(NamedTuple):
    frames: Sequence[np.ndarray]
    truth: np.ndarray  # NaN where the target is absent
    fps: float = 30.0
    first: np.ndarray | None = None  # the box to start from, if not the true one

    def cut(self, part: slice) -> "Clip":
        frames, truth = self.frames[part], self.truth[part]
        start = int(np.argmax(np.isfinite(truth[:, 0])))
        return Clip(frames[start:], truth[start:], self.fps / abs(part.step or 1))


class Score(NamedTuple):
    auc: float
    blind: float  # of the frames that show the target, the share not measured
    false: float  # of the measured frames, the share that is off the target

    @classmethod
    def mean(cls, scores: Sequence["Score"]) -> "Score":
        return cls(*np.mean(scores, axis=0))

    def __str__(self) -> str:
        return f"{self.auc:.3f}, {self.blind:.1%}, {self.false:.1%}"


class Run(NamedTuple):
    boxes: Sequence[Sequence[float]]
    measured: np.ndarray
    ms: float = 0.0  # of processor time for a frame, starting included
    tracks: Sequence[Track] = ()

    @classmethod
    def of(cls, tracks: Sequence[Track], ms: float = 0.0) -> "Run":
        return cls(
            [t.box for t in tracks], np.array([t.state.measured for t in tracks]), ms, tracks
        )

    def overlaps(self, truth: np.ndarray) -> np.ndarray:
        return np.nan_to_num([iou(*pair) for pair in zip(self.boxes, truth, strict=True)])

    def score(self, truth: np.ndarray) -> Score:
        false = self.measured & (self.overlaps(truth) < FALSE_IOU)
        blind = ~self.measured[np.isfinite(truth[:, 0])]
        return Score(
            success_auc(self.boxes, truth), blind.mean(), false.sum() / max(self.measured.sum(), 1)
        )


def sequences(folder: Path) -> Iterator[tuple[str, Clip]]:
    """One at a time, for together they take gigabytes. In alphabetical order."""
    for path in sorted(folder.glob("*/groundtruth_rect.txt"), key=lambda p: p.parent.name.lower()):
        yield path.parent.name, Clip(*footage.read_otb(path.parent))


def ours(clip: Clip, config: dict | None = None) -> Run:
    tracker = Tracker(config=config)
    target = tracker.add_target(clip.truth[0] if clip.first is None else clip.first)
    start = time.process_time()
    tracks = [tracker.update(f, i / clip.fps)[target] for i, f in enumerate(clip.frames)]
    return Run.of(tracks, 1e3 * (time.process_time() - start) / len(tracks))


def score(clip: Clip, config: dict | None = None) -> Score:
    return ours(clip, config).score(clip.truth)


def peer(tracker: cv2.Tracker, clip: Clip) -> Run:
    """One of OpenCV's trackers. It keeps its last box when it reports failure."""
    frames = [f if f.ndim == 3 else cv2.cvtColor(f, cv2.COLOR_GRAY2BGR) for f in clip.frames]
    boxes, measured = [tuple(round(v) for v in clip.truth[0])], [True]
    start = time.process_time()
    tracker.init(frames[0], boxes[0])
    for frame in frames[1:]:
        success, box = tracker.update(frame)
        boxes.append(box if success else boxes[-1])
        measured.append(success)
    return Run(boxes, np.array(measured), 1e3 * (time.process_time() - start) / len(frames))


def nano(weights: Path) -> cv2.Tracker:
    parameters = cv2.TrackerNano.Params()
    parameters.backbone, parameters.neckhead = (str(weights / name) for name in NANO_FILES)
    return cv2.TrackerNano.create(parameters)

"""Clips of real footage in which people cross, and their scores."""

from collections.abc import Callable, Iterator
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from occlusion_tracking import Tracker
from occlusion_tracking.evaluation.metrics import success_auc
from occlusion_tracking.geometry.polygons import intersection, iou
from occlusion_tracking.scene import Box

from . import footage

LEAD_S = 1.5  # tracked before and after a crossing


class Clip(NamedTuple):
    frames: list[np.ndarray]
    truth: np.ndarray  # (targets, frames, 4)
    fps: float


Follower = Callable[[Clip], list[list[Box]]]  # boxes by target, then frame


def jogging(data: Path) -> list[Clip]:
    (frames, first), (_, second) = (footage.read_otb(data / f"single/Jogging{n}") for n in (1, 2))
    return [Clip(frames, np.array([first, second]), 30)]


def crossings(folder: Path) -> Iterator[Clip]:
    """Each time two people who were apart come to overlap by 30% of the smaller box."""
    frames, people, fps = footage.read_mot(folder)
    lead = round(LEAD_S * fps)
    for a, b in combinations(people.values(), 2):
        shared = sorted(a.keys() & b.keys())
        overlap = np.array(
            [intersection(a[i], b[i]) / min(np.prod(a[i][2:]), np.prod(b[i][2:])) for i in shared]
        )
        edges = np.flatnonzero(np.diff(np.concatenate([[0], overlap > 0, [0]])))
        for start, end in edges.reshape(-1, 2):
            if start > 0 and overlap[start:end].max() > 0.3:
                low = max([start - lead, 0, *(np.flatnonzero(overlap[:start]) + 1)])
                span = shared[low : end + lead]
                yield Clip(
                    [frames[i] for i in span], np.array([[p[i] for i in span] for p in (a, b)]), fps
                )


def all_clips(data: Path) -> dict[str, list[Clip]]:
    walkers = {
        name: list(crossings(data / "multi" / name)) for name in ("PETS09-S2L1", "TUD-Campus")
    }
    return {"Jogging": jogging(data), **walkers}


def ours(method: str, config: dict | None = None) -> Follower:
    def follow(clip: Clip) -> list[list[Box]]:
        tracker = Tracker(method, config)
        ids = [tracker.add_target(boxes[0]) for boxes in clip.truth]
        scenes = [
            tracker.update(frame, index / clip.fps) for index, frame in enumerate(clip.frames)
        ]
        return [[scene[number].box for scene in scenes] for number in ids]

    return follow


def csrt(clip: Clip) -> list[list[Box]]:
    """One for each target. It keeps its last box when it reports failure."""
    results = []
    for boxes in clip.truth:
        tracker, found = cv2.TrackerCSRT.create(), [tuple(round(v) for v in boxes[0])]
        tracker.init(clip.frames[0], found[0])
        for frame in clip.frames[1:]:
            success, box = tracker.update(frame)
            found.append(box if success else found[-1])
        results.append(found)
    return results


def score(clips: list[Clip], follow: Follower) -> str:
    """The mean success AUC, and how many targets end with an IoU above 0.3."""
    pairs = [pair for clip in clips for pair in zip(follow(clip), clip.truth, strict=True)]
    auc = np.mean([success_auc(found, truth) for found, truth in pairs])
    kept = sum(iou(found[-1], tuple(truth[-1])) > 0.3 for found, truth in pairs)
    return f"{auc:.2f}, {kept} of {len(pairs)}"

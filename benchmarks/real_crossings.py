"""Clips of real footage in which people cross, and their scores."""

from collections.abc import Callable, Iterator
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from occlusion_tracking import Tracker
from occlusion_tracking.geometry.polygons import intersection

from . import clips, footage
from .clips import Run, Score

LEAD_S = 1.5  # tracked before and after a crossing
SHORT_LEAD = 5  # frames
KEPT_IOU = 0.3
JITTER = 2.0  # pixels, of a first box


class Clip(NamedTuple):
    frames: list[np.ndarray]
    truth: np.ndarray  # (targets, frames, 4)
    fps: float


Follower = Callable[[Clip], list[Run]]  # one for each target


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


def varied(crossed: list[Clip]) -> list[Clip]:
    """The clips, then each reversed, with its first boxes moved, and mirrored and cut short."""
    rng, versions = np.random.default_rng(0), list(crossed)
    for frames, truth, fps in crossed:
        if not intersection(*truth[:, -1]):
            versions.append(Clip(frames[::-1], truth[:, ::-1], fps))
    for frames, truth, fps in crossed:
        moved = truth.copy()
        moved[:, 0, :2] += rng.uniform(-JITTER, JITTER, (2, 2))
        versions.append(Clip(frames, moved, fps))
    for frames, truth, fps in crossed:
        touch = next(i for i, boxes in enumerate(truth.swapaxes(0, 1)) if intersection(*boxes))
        start = max(touch - SHORT_LEAD, 0)
        mirrored = truth[:, start:].copy()
        mirrored[..., 0] = frames[0].shape[1] - mirrored[..., 0] - mirrored[..., 2]
        versions.append(Clip([cv2.flip(frame, 1) for frame in frames[start:]], mirrored, fps))
    return versions


def all_clips(data: Path) -> dict[str, list[Clip]]:
    walkers = {
        name: list(crossings(data / "multi" / name)) for name in ("PETS09-S2L1", "TUD-Campus")
    }
    return {"Jogging": jogging(data), **walkers}


def ours(method: str, config: dict | None = None) -> Follower:
    def follow(clip: Clip) -> list[Run]:
        tracker = Tracker(method, config)
        ids = [tracker.add_target(boxes[0]) for boxes in clip.truth]
        scenes = [
            tracker.update(frame, index / clip.fps) for index, frame in enumerate(clip.frames)
        ]
        return [Run.of([scene[number] for scene in scenes]) for number in ids]

    return follow


def csrt(clip: Clip) -> list[Run]:
    return [
        clips.peer(cv2.TrackerCSRT.create(), clips.Clip(clip.frames, boxes)) for boxes in clip.truth
    ]


def apart(follow: Follower) -> Follower:
    """The same, but each target has a tracker of its own."""
    return lambda clip: [follow(clip._replace(truth=boxes[None]))[0] for boxes in clip.truth]


def outcomes(crossed: list[Clip], follow: Follower) -> np.ndarray:
    """For each target of each clip: its three scores, and whether it ends on its target."""
    pairs = [pair for clip in crossed for pair in zip(follow(clip), clip.truth, strict=True)]
    return np.array(
        [[*run.score(truth), run.overlaps(truth)[-1] > KEPT_IOU] for run, truth in pairs]
    )


def summary(rows: np.ndarray) -> str:
    return f"{Score(*rows[:, :3].mean(axis=0))}; {rows[:, 3].sum():.0f} of {len(rows)}"


def score(crossed: list[Clip], follow: Follower) -> str:
    return summary(outcomes(crossed, follow))

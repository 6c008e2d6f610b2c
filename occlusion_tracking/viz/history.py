"""What a report needs of a run, thinned out as the run grows."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..scene import Scene, State
from .palette import label

MAX_SAMPLES = 1000  # of each target
MAX_KEY_FRAMES = 9


class Sample(NamedTuple):
    time: float
    x: float
    y: float
    state: State
    visibility: float
    rank: int  # 0 is the nearest


@dataclass
class Spell:
    """Frames in a row with one state and one occluder."""

    start: float
    end: float  # the time of the frame after it
    state: State
    cover: int | None


@dataclass
class Life:
    id: int
    label: str
    frames: Counter[State] = field(default_factory=Counter)
    spells: list[Spell] = field(default_factory=list)
    samples: list[Sample] = field(default_factory=list)
    stride: int = 1

    def add(self, sample: Sample, cover: int | None, interval: float) -> None:
        if self.frames.total() % self.stride == 0:
            self.samples.append(sample)
        if len(self.samples) > MAX_SAMPLES:
            self.samples, self.stride = self.samples[::2], 2 * self.stride
        self.frames[sample.state] += 1
        last = self.spells[-1] if self.spells else None
        if last:
            last.end = sample.time
        if not last or (last.state, last.cover) != (sample.state, cover):
            self.spells.append(Spell(sample.time, 0, sample.state, cover))
        self.spells[-1].end = sample.time + interval


class KeyFrame(NamedTuple):
    occlusion: float
    frame: int
    scene: Scene
    image: np.ndarray


class History:
    """Times are in seconds from the first frame."""

    def __init__(self) -> None:
        self.lives: dict[int, Life] = {}
        self.frames, self.start, self.end = 0, 0.0, 0.0
        self._time = -1 / 30
        self._best: list[KeyFrame] = []
        self._stretch = 1

    @property
    def key_frames(self) -> list[KeyFrame]:
        """The first frame, then the most occluded one from each equal stretch of the run."""
        keys = self._best[:1]
        for key in sorted(self._best[1:], key=lambda key: -key.occlusion):
            # One occlusion can be the best of two stretches.
            if all(abs(key.frame - other.frame) > self._stretch / 4 for other in keys):
                keys.append(key)
        return sorted(keys, key=lambda key: key.frame)

    def add(self, scene: Scene, image: np.ndarray) -> None:
        self.start = self.start if self.frames else scene.stamp
        time = scene.stamp - self.start
        interval, self._time = time - self._time, time
        self.end = time + interval
        for rank, track in enumerate(scene):
            life = self.lives.setdefault(track.id, Life(track.id, label(track)))
            sample = Sample(time, *track.center, track.state, track.visibility, rank)
            life.add(sample, next(iter(track.occluded_by), None), interval)
        occlusion = sum(1 - track.visibility for track in scene if track.state is not State.LOST)
        self._consider(KeyFrame(occlusion, self.frames, scene, image))
        self.frames += 1

    def _consider(self, key: KeyFrame) -> None:
        if key.frame > MAX_KEY_FRAMES * self._stretch:
            self._stretch *= 2
        best: dict[int, KeyFrame] = {}
        for other in (*self._best, key):
            part = (other.frame - 1) // self._stretch
            if part not in best or other.occlusion >= best[part].occlusion:
                best[part] = other
        self._best = list(best.values())
